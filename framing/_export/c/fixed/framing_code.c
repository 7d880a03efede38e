/* The linear hash.
 *
 * Polynomial and Reed-Solomon hashes are both remainders, so one shift register computes them a
 * byte at a time, in either bit order. Interleaved lanes share it: each uses every FRAMING_LANES-th
 * byte. A hash with no such structure has no lanes, and is the XOR of its columns.
 */
#include "framing_code.h"

/* Returns 0 if the sum is zero. */
unsigned framing_add(uint8_t *check, const uint8_t *other)
{
    unsigned any = 0;
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++)
        any |= check[i] ^= other[i];
    return any;
}

#if FRAMING_LANES
/* A place in the two rows of a framing_byte_map whose XOR is the image of a byte. */
typedef struct {
    const uint8_t *low, *high;
} rows;

static inline rows rows_for(const framing_byte_map *map, uint8_t byte, unsigned start)
{
    return (rows){map->low[byte & 15] + start, map->high[byte >> 4] + start};
}

static inline uint8_t next_sum(rows *at)
{
    return next_table_byte(&at->low) ^ next_table_byte(&at->high);
}
#endif

/* Adds byte `at` of a frame to the hash of the bytes before it. */
void framing_hash_byte(uint8_t *check, unsigned at, uint8_t byte)
{
#if FRAMING_LANES
    /* The first check byte in the lane of this byte. */
    unsigned i = (at + FRAMING_LANES - DATA_BYTES % FRAMING_LANES) % FRAMING_LANES;
    if (i >= FRAMING_CHECK_BYTES)
        return;
    rows feedback = rows_for(&framing_feedback, check[i] ^ byte, i);
    for (; i + FRAMING_LANES < FRAMING_CHECK_BYTES; i += FRAMING_LANES) {
        check[i] = check[i + FRAMING_LANES] ^ next_sum(&feedback);
        feedback.low += FRAMING_LANES - 1;
        feedback.high += FRAMING_LANES - 1;
    }
    check[i] = next_sum(&feedback);
#else
    for (unsigned bit = 0; bit < 8; bit++)
        if (bit_at(&byte, bit))
            add_column(check, 8 * at + bit);
#endif
}

#if FRAMING_SLIDES
/* A syndrome is itself an error pattern, in the last bytes of the frame. This gives the pattern
 * with the same hash that lies one byte earlier. */
void framing_slide(uint8_t *syndrome)
{
    rows back = rows_for(&framing_slide_back, syndrome[FRAMING_CHECK_BYTES - 1], 0);
    uint8_t carried = 0;
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++) {
        uint8_t old = syndrome[i];
        syndrome[i] = carried ^ next_sum(&back);
        carried = old;
    }
}
#endif
