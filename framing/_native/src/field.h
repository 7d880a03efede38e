/* GF(256) as in codes/_algebra/field.py: modulo 0x11D, with alpha = x.
 *
 * Nearly all the work of a Reed-Solomon code is to evaluate a polynomial at many powers of alpha,
 * so that is what each path has tables for. A field is one allocation, and never changes.
 */
#ifndef FRAMING_FIELD_H
#define FRAMING_FIELD_H

#include "paths.h"

enum { ORDER = 255, POINTS = ORDER + 1 };

typedef struct {
    Path path;
    /* The logarithm of zero points into zeros at the end of `exp`, so products need no test. */
    uint16_t log[256];
    uint8_t exp[4 * ORDER + 1];
    void *tables; /* of the path, within `storage` */
    uint8_t storage[];
} Field;

/* Up to ORDER coefficients, from the lowest power up, that lie `stride` bytes apart. */
typedef struct {
    const uint8_t *lowest;
    ptrdiff_t stride;
    size_t count;
} Terms;

static inline uint8_t term_at(Terms terms, size_t degree) {
    return terms.lowest[(ptrdiff_t)degree * terms.stride];
}

/* `divisor` is not zero. */
static inline uint8_t field_divide(const Field *field, uint8_t dividend, uint8_t divisor) {
    return field->exp[field->log[dividend] + ORDER - field->log[divisor]];
}

Field *field_new(Path path);

/* The values at `count` powers of alpha from alpha**first on, where `first + count` is at most
 * POINTS. The rest of `values` may be overwritten too. */
void field_evaluate(const Field *field, const Terms *terms, size_t first, size_t count,
                    uint8_t values[POINTS]);

#ifdef FRAMING_X86
size_t gfni_field_bytes(void);
void gfni_field_tabulate(Field *field);
void gfni_field_evaluate(const Field *field, const Terms *terms, size_t first, size_t count,
                         uint8_t values[POINTS]);
#endif

#endif
