/* The twin of _wire/adaptive/lanes.py: the Reed-Solomon checks of a frame, and decoding with any
 * syndromes. Every function works in place on one whole frame of its shape. */
#ifndef FRAMING_ADAPTIVE_LANES_H
#define FRAMING_ADAPTIVE_LANES_H

#include "../field.h"
#include "layouts.h"

/* The syndromes of each lane as it was sent, from the first on. */
typedef struct {
    size_t counts[MAX_LANES];
    uint8_t syndromes[MAX_LANES][MAX_SYNDROMES];
} Known;

void lanes_add_checks(const Field *field, const Shape *shape, uint8_t *frame);

/* Whether every lane decoded. Bit `i` of `suspects` is set if lane `i` failed, or decoded with too
 * little to spare to be trusted. */
bool lanes_decode(const Field *field, const Shape *shape, const Known *known, uint8_t *frame,
                  unsigned *suspects);

/* The bytes from `start` up to `stop`, no more than MAX_SLIP, are erased. */
bool lanes_decode_with_erasures(const Field *field, const Shape *shape, const Known *known,
                                uint8_t *frame, size_t start, size_t stop);

#endif
