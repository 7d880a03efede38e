/* The linear hash.
 *
 * Polynomial and Reed-Solomon hashes are both remainders, so one shift register computes them a
 * byte at a time, in either bit order. Interleaved lanes share it: each uses every FRAMING_LANES-th
 * byte. A hash with no such structure has no lanes, and is the XOR of its columns.
 */
#include "framing_code.h"

void framing_add(uint8_t *check, const uint8_t *other)
{
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++)
        check[i] ^= other[i];
}

bool framing_is_zero(const uint8_t *check)
{
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++)
        if (check[i])
            return false;
    return true;
}

/* One byte of the XOR of two rows of a framing_byte_map. */
static inline uint8_t sum_at(const uint8_t *low, const uint8_t *high, unsigned i)
{
    return table_byte(&low[i]) ^ table_byte(&high[i]);
}

/* The check bytes of a frame's first DATA_BYTES. */
void framing_hash(const uint8_t *data, uint8_t *check)
{
    framing_clear(check, FRAMING_CHECK_BYTES);
#if FRAMING_LANES
    /* The first check byte in the lane of each data byte. */
    unsigned lane = (FRAMING_LANES - DATA_BYTES % FRAMING_LANES) % FRAMING_LANES;
    for (unsigned at = 0; at < DATA_BYTES; at++) {
        if (lane < FRAMING_CHECK_BYTES) {
            unsigned i = lane, out = check[lane] ^ data[at];
            const uint8_t *low = framing_feedback.low[out & 15];
            const uint8_t *high = framing_feedback.high[out >> 4];
            for (; i + FRAMING_LANES < FRAMING_CHECK_BYTES; i += FRAMING_LANES)
                check[i] = check[i + FRAMING_LANES] ^ sum_at(low, high, i);
            check[i] = sum_at(low, high, i);
        }
        if (++lane == FRAMING_LANES)
            lane = 0;
    }
#else
    for (unsigned position = 0; position < 8u * DATA_BYTES; position++)
        if (bit_at(data, position))
            add_column(check, position);
#endif
}

#if FRAMING_SLIDES
/* A syndrome is itself an error pattern, in the last bytes of the frame. This gives the pattern
 * with the same hash that lies one byte earlier. */
void framing_slide(uint8_t *syndrome)
{
    unsigned out = syndrome[FRAMING_CHECK_BYTES - 1];
    const uint8_t *low = framing_slide_back.low[out & 15];
    const uint8_t *high = framing_slide_back.high[out >> 4];
    for (unsigned i = FRAMING_CHECK_BYTES - 1; i > 0; i--)
        syndrome[i] = syndrome[i - 1] ^ sum_at(low, high, i);
    syndrome[0] = sum_at(low, high, 0);
}
#endif
