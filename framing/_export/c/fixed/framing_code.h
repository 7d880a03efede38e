/* The profile's code: a linear hash, and the locators that turn a syndrome into a repair.
 *
 * The generator covers each part of the correctable set with one locator, and the others compile
 * to nothing. The code was proved to give no two patterns of the set the same syndrome, so the
 * first answer is the answer. A locator that returns false has left the frame as it was.
 */
#ifndef FRAMING_CODE_H
#define FRAMING_CODE_H

#include "framing_bytes.h"
#include "framing_profile.h"

#define DATA_BYTES (FRAMING_FRAME_BYTES - FRAMING_CHECK_BYTES)
#define FRAME_BITS (8u * FRAMING_FRAME_BYTES)

/* A linear map from a byte to check bytes: the XOR of one row for each of its halves. */
typedef struct {
    uint8_t low[16][FRAMING_CHECK_BYTES];
    uint8_t high[16][FRAMING_CHECK_BYTES];
} framing_byte_map;

/* A listed pattern. It may lie from `least` to `most` bytes before the place given here. */
typedef struct {
    uint8_t syndrome[FRAMING_CHECK_BYTES];
    uint16_t least;
    uint16_t most;
    uint16_t positions[FRAMING_LISTED_WEIGHT]; /* Filled up with NO_POSITION. */
} framing_pattern;
#define NO_POSITION 0xFFFFu

/* The tables of framing_profile.c, all IN_FLASH. A profile has only those that it uses. */
extern const framing_byte_map framing_feedback;
extern const framing_byte_map framing_slide_back;
extern const uint8_t framing_columns[][FRAMING_CHECK_BYTES]; /* By position, for the data. */
extern const framing_pattern framing_patterns[];             /* Sorted by syndrome. */
extern const uint8_t framing_exp[255];
extern const uint8_t framing_log[256];

/* Positions count bits in the order in which they cross the line. */
static inline uint8_t mask_of(unsigned position)
{
    return (uint8_t)(FRAMING_HIGH_BIT_FIRST ? 0x80u >> position % 8 : 1u << position % 8);
}

static inline bool bit_at(const uint8_t *bytes, unsigned position)
{
    return (bytes[position / 8] & mask_of(position)) != 0;
}

static inline void flip(uint8_t *bytes, unsigned position)
{
    bytes[position / 8] ^= mask_of(position);
}

static inline bool framing_is_zero(const uint8_t *check)
{
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++)
        if (check[i])
            return false;
    return true;
}

static inline void add_column(uint8_t *check, unsigned position)
{
    for (unsigned i = 0; i < FRAMING_CHECK_BYTES; i++)
        check[i] ^= table_byte(&framing_columns[position][i]);
}

/* framing_code.c */
void framing_hash_byte(uint8_t *check, unsigned at, uint8_t byte);
unsigned framing_add(uint8_t *check, const uint8_t *other);
void framing_slide(uint8_t *syndrome);

/* The check bytes of a frame's first DATA_BYTES. */
static inline void framing_hash(const uint8_t *data, uint8_t *check)
{
    framing_clear(check, FRAMING_CHECK_BYTES);
    for (unsigned at = 0; at < DATA_BYTES; at++)
        framing_hash_byte(check, at, data[at]);
}

/* framing_repair.c */
bool framing_repair(uint8_t *frame, const uint8_t *syndrome);

/* framing_locate_*.c */
bool framing_locate_by_trapping(uint8_t *frame, const uint8_t *syndrome);
bool framing_locate_by_algebra(uint8_t *frame, const uint8_t *syndrome);
bool framing_locate_by_listing(uint8_t *frame, const uint8_t *syndrome);
bool framing_locate_by_solving(uint8_t *frame, const uint8_t *syndrome);

#endif
