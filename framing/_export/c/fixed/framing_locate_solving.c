/* Gaussian elimination, for bursts and bad bytes in a code with no structure: for each group of
 * positions that an error may fill, ask whether the syndrome is a sum of their columns. */
#include "framing_code.h"

#if FRAMING_SOLVED_BITS || FRAMING_SOLVED_BYTES || FRAMING_SOLVED_SCATTERED_BYTES

#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#define GROUP_BITS \
    LARGER(FRAMING_SOLVED_BITS, 8 * LARGER(FRAMING_SOLVED_BYTES, FRAMING_SOLVED_SCATTERED_BYTES))

typedef struct {
    uint8_t sum[FRAMING_CHECK_BYTES];
    uint8_t terms[(GROUP_BITS + 7) / 8]; /* Which of the group's columns make the sum. */
    uint8_t pivot;                       /* A bit of the sum that no later row has. */
} row;

typedef struct {
    unsigned size;
    uint16_t positions[GROUP_BITS];
    row rows[GROUP_BITS];
} group;

static void reduce(const group *basis, row *target)
{
    for (unsigned i = 0; i < basis->size; i++) {
        const row *other = &basis->rows[i];
        if (bit_at(target->sum, other->pivot)) {
            framing_add(target->sum, other->sum);
            for (unsigned j = 0; j < sizeof target->terms; j++)
                target->terms[j] ^= other->terms[j];
        }
    }
}

/* The columns of a group are independent, or some correctable error would hash to zero. */
static void extend(group *basis, unsigned first, unsigned count)
{
    for (unsigned position = first; position < first + count; position++) {
        row *added = &basis->rows[basis->size];
        framing_clear(added, sizeof *added);
        if (position < 8u * DATA_BYTES)
            add_column(added->sum, position);
        else
            flip(added->sum, position - 8u * DATA_BYTES);
        flip(added->terms, basis->size);
        reduce(basis, added);
        while (!bit_at(added->sum, added->pivot))
            added->pivot++;
        basis->positions[basis->size++] = (uint16_t)position;
    }
}

static bool solve(const group *basis, uint8_t *frame, const uint8_t *syndrome)
{
    row rest = {{0}, {0}, 0};
    framing_add(rest.sum, syndrome);
    reduce(basis, &rest);
    if (!framing_is_zero(rest.sum))
        return false;
    for (unsigned i = 0; i < basis->size; i++)
        if (bit_at(rest.terms, i))
            flip(frame, basis->positions[i]);
    return true;
}

static bool try_bursts(group *basis, unsigned width, unsigned step, uint8_t *frame,
                       const uint8_t *syndrome)
{
    for (unsigned first = 0; width && first + width <= FRAME_BITS; first += step) {
        basis->size = 0;
        extend(basis, first, width);
        if (solve(basis, frame, syndrome))
            return true;
    }
    return false;
}

/* Adds every choice of `count` more bytes, from `first` on. It recurses `count` deep. */
static bool try_bytes(group *basis, unsigned first, unsigned count, uint8_t *frame,
                      const uint8_t *syndrome)
{
    if (!count)
        return solve(basis, frame, syndrome);
    for (unsigned byte = first; byte + count <= FRAMING_FRAME_BYTES; byte++) {
        extend(basis, 8 * byte, 8);
        if (try_bytes(basis, byte + 1, count - 1, frame, syndrome))
            return true;
        basis->size -= 8;
    }
    return false;
}

bool framing_locate_by_solving(uint8_t *frame, const uint8_t *syndrome)
{
    group basis;
    basis.size = 0;
    return try_bytes(&basis, 0, FRAMING_SOLVED_SCATTERED_BYTES, frame, syndrome) ||
           try_bursts(&basis, 8 * FRAMING_SOLVED_BYTES, 8, frame, syndrome) ||
           try_bursts(&basis, FRAMING_SOLVED_BITS, 1, frame, syndrome);
}

#endif
