/* The field, and its portable evaluation: a sum of two rows of a table for each term.
 *
 * The table takes 8 kB for each degree, so it stops at BLOCK degrees. Horner's rule joins the
 * blocks of a longer polynomial.
 */
#include "field.h"

#include <stdlib.h>

enum { MODULUS = 0x11D, BLOCK = 32 };

/* Values that are summed at once. The long strip fits in the vector registers of any processor. */
enum { SHORT_STRIP = 32, LONG_STRIP = 128 };

/* [degree][low or high nibble][its value][i]: that term at alpha**i. A strip may run past the end
 * of its row, so the last row is followed by padding. */
enum { ROWS = BLOCK * 2 * 16, TABLE_BYTES = ROWS * POINTS + LONG_STRIP };

static inline uint8_t *row_of(const Field *field, size_t degree, size_t half, size_t nibble) {
    return (uint8_t *)field->tables + ((degree * 2 + half) * 16 + nibble) * POINTS;
}

static void tabulate(Field *field) {
    for (size_t degree = 0; degree < BLOCK; degree++) {
        for (size_t bit = 0; bit < 8; bit++) {
            size_t single = (size_t)1 << bit % 4;
            uint8_t *rows = row_of(field, degree, bit / 4, 0), *row = rows + single * POINTS;
            for (size_t i = 0; i < POINTS; i++) row[i] = field->exp[bit + degree * i % ORDER];
            for (size_t lower = 1; lower < single; lower++)
                for (size_t i = 0; i < POINTS; i++)
                    row[lower * POINTS + i] = row[i] ^ rows[lower * POINTS + i];
        }
    }
}

static Field *with_room_for(size_t table_bytes, Path path) {
    Field *field = calloc(1, sizeof *field + VECTOR + table_bytes);
    if (!field) return NULL;
    field->path = path;
    field->tables = aligned_in(field->storage);
    field->log[0] = 2 * ORDER;
    for (unsigned exponent = 0, power = 1; exponent < ORDER; exponent++) {
        field->exp[exponent] = field->exp[exponent + ORDER] = (uint8_t)power;
        field->log[power] = (uint16_t)exponent;
        power = power << 1 ^ (power & 0x80 ? MODULUS : 0);
    }
    return field;
}

Field *field_new(Path path) {
    Field *field;
#ifdef FRAMING_X86
    if (path >= PATH_GFNI) {
        if ((field = with_room_for(gfni_field_bytes(), path))) gfni_field_tabulate(field);
        return field;
    }
#endif
    if ((field = with_room_for(TABLE_BYTES, path))) tabulate(field);
    return field;
}

SPECIALISED void evaluate_strip(const Field *field, Terms terms, size_t first, size_t strip,
                                uint8_t *values) {
    uint64_t sums[LONG_STRIP / 8] = {0};
    for (size_t degree = 0; degree < terms.count; degree++) {
        uint8_t term = term_at(terms, degree);
        if (!term) continue;
        const uint8_t *low = row_of(field, degree, 0, term & 15) + first;
        const uint8_t *high = row_of(field, degree, 1, term >> 4) + first;
        for (size_t i = 0; i < strip / 8; i++) {
            uint64_t left, right;
            memcpy(&left, low + 8 * i, 8);
            memcpy(&right, high + 8 * i, 8);
            sums[i] ^= left ^ right;
        }
    }
    memcpy(values, sums, strip);
}

/* The terms from degree `lowest` on, up to a block of them, divided by x**lowest. */
static void evaluate_block(const Field *field, const Terms *terms, size_t lowest, size_t first,
                           size_t count, uint8_t *values) {
    Terms block = {terms->lowest + (ptrdiff_t)lowest * terms->stride, terms->stride,
                   smaller(terms->count - lowest, BLOCK)};
    size_t done = 0;
    for (; done + LONG_STRIP / 2 < count; done += LONG_STRIP)
        evaluate_strip(field, block, first + done, LONG_STRIP, values + done);
    for (; done < count; done += SHORT_STRIP)
        evaluate_strip(field, block, first + done, SHORT_STRIP, values + done);
}

void field_evaluate(const Field *field, const Terms *terms, size_t first, size_t count,
                    uint8_t values[POINTS]) {
#ifdef FRAMING_X86
    if (field->path >= PATH_GFNI) {
        gfni_field_evaluate(field, terms, first, count, values);
        return;
    }
#endif
    size_t lowest = terms->count ? (terms->count - 1) / BLOCK * BLOCK : 0;
    evaluate_block(field, terms, lowest, first, count, values);
    while (lowest) {
        uint8_t below[POINTS];
        lowest -= BLOCK;
        evaluate_block(field, terms, lowest, first, count, below);
        for (size_t i = 0, shift = BLOCK * first % ORDER; i < count; i++) {
            values[i] = field->exp[field->log[values[i]] + shift] ^ below[i];
            shift = shift + BLOCK < ORDER ? shift + BLOCK : shift + BLOCK - ORDER;
        }
    }
}
