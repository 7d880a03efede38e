/* Error trapping, for the bursts of a polynomial code.
 *
 * A pattern within the check positions is its own syndrome, and shifting the syndrome moves those
 * positions towards the start of the word. Check bits that the code spends on margin allow long
 * moves: a burst need only land somewhere above the lowest few bits, which are then zero.
 *
 * The register is aligned to the top of its limbs, so that a move shifts out the top of the last.
 */
#include <stdlib.h>

#include "locators.h"

enum {
    GUARD_BITS = 8, /* that must be zero for a closer look, which noise then gets once in 256 */
    STEP_BYTES = 4, /* the longest move */
};

struct Trap {
    size_t length, check_bits, limbs, step;
    size_t bursts, byte_bursts;
    Bits guard;
    uint64_t feedback[]; /* [byte shifted out][value][limb] */
};

static void tabulate_feedback(Trap *trap, Bits feedback) {
    Bits overflow = feedback, eight[8];
    for (size_t byte = 0; byte < STEP_BYTES; byte++) {
        for (size_t bit = 0; bit < 8; bit++) {
            eight[bit] = overflow;
            bool carry = overflow.limb[trap->limbs - 1] >> 63;
            overflow = bits_shift_left(overflow, 1);
            if (carry) overflow = bits_xor(overflow, feedback);
        }
        span_of_eight(trap->feedback + byte * 256 * trap->limbs, trap->limbs, eight);
    }
}

Trap *trap_new(size_t data_bytes, size_t check_bits, const TrapParameters *parameters) {
    size_t limbs = limbs_for(check_bits), unused = 64 * limbs - check_bits;
    size_t spare = check_bits - larger(parameters->bursts, 8 * parameters->byte_bursts);
    size_t step = spare > GUARD_BITS ? smaller(spare - GUARD_BITS + 1, 8 * STEP_BYTES) : 1;

    Trap *trap = malloc(sizeof *trap + STEP_BYTES * 256 * limbs * sizeof(uint64_t));
    if (!trap) return NULL;
    trap->length = 8 * data_bytes + check_bits;
    trap->check_bits = check_bits;
    trap->limbs = limbs;
    trap->step = step;
    trap->bursts = parameters->bursts;
    trap->byte_bursts = parameters->byte_bursts;
    trap->guard = bits_range(unused, unused + spare - (step - 1));
    tabulate_feedback(trap, bits_shift_left(parameters->feedback, unused));
    return trap;
}

static size_t highest_bit(uint64_t nonzero) {
#if defined(__GNUC__)
    return 63 - (size_t)__builtin_clzll(nonzero);
#else
    size_t bit = 0;
    while (nonzero >>= 1) bit++;
    return bit;
#endif
}

/* Whether the register, with its top just below position `end`, holds a burst of the set. */
static bool caught(const Trap *trap, Bits held, size_t end, Damage *damage) {
    size_t size = 64 * trap->limbs, low = size, high = 0;
    for (size_t i = 0; i < trap->limbs; i++) {
        uint64_t limb = held.limb[i];
        if (!limb) continue;
        low = smaller(low, 64 * i + highest_bit(limb & (0 - limb)));
        high = 64 * i + highest_bit(limb);
    }
    if (low == size || end + low < size) return false; /* empty, or before the start of the word */
    size_t first = end + low - size, last = end + high - size;
    if (last >= larger(first + trap->bursts, 8 * (first / 8 + trap->byte_bursts))) return false;

    damage->count = last / 8 - first / 8 + 1;
    for (size_t i = 0; i < damage->count; i++) {
        /* The register's bit at the start of this byte, plus 8 so that it is never negative. */
        size_t bit = low + 8 * (i + 1) - first % 8, byte = bit / 8;
        unsigned below = byte ? bits_byte(&held, byte - 1) : 0;
        unsigned above = 8 * byte < size ? bits_byte(&held, byte) : 0;
        damage->places[i] = first / 8 + i;
        damage->flips[i] = (uint8_t)((above << 8 | below) >> bit % 8);
    }
    return true;
}

SPECIALISED Bits move(const Trap *trap, Bits held, size_t limbs) {
    size_t step = trap->step;
    uint64_t overflow = held.limb[limbs - 1] >> (64 - step);
    for (size_t i = limbs - 1; i > 0; i--)
        held.limb[i] = held.limb[i] << step | held.limb[i - 1] >> (64 - step);
    held.limb[0] <<= step;
    for (size_t byte = 0; byte < STEP_BYTES; byte++) {
        size_t entry = 256 * byte + (uint8_t)(overflow >> 8 * byte);
        for (size_t i = 0; i < limbs; i++) held.limb[i] ^= trap->feedback[entry * limbs + i];
    }
    return held;
}

SPECIALISED bool search(const Trap *trap, Bits syndrome, Damage *damage, size_t limbs) {
    Bits held = bits_shift_left(syndrome, 64 * limbs - trap->check_bits);
    for (size_t moved = 0; moved < trap->length; moved += trap->step) {
        uint64_t stray = 0;
        for (size_t i = 0; i < limbs; i++) stray |= held.limb[i] & trap->guard.limb[i];
        if (!stray && caught(trap, held, trap->length - moved, damage)) return true;
        held = move(trap, held, limbs);
    }
    return false;
}

bool trap_locate(const Trap *trap, Bits syndrome, Damage *damage) {
    switch (trap->limbs) {
        case 1: return search(trap, syndrome, damage, 1);
        case 2: return search(trap, syndrome, damage, 2);
        default: return search(trap, syndrome, damage, 4);
    }
}
