/* The twins of the locators in codes/_decode/locators.py: from a syndrome to the damage.
 *
 * Both are numbered by position, the low bit of a byte first. Each locator is one allocation.
 */
#ifndef FRAMING_LOCATORS_H
#define FRAMING_LOCATORS_H

#include "bits.h"

/* Bytes of the frame, and the bits to flip in each. */
typedef struct {
    size_t count;
    size_t places[MAX_CHECK_BYTES + 1];
    uint8_t flips[MAX_CHECK_BYTES + 1];
} Damage;

typedef struct {
    size_t bursts, byte_bursts; /* as in `Distortions`; neither is longer than the check bits */
    Bits feedback;              /* the reciprocal generator, less its highest term */
} TrapParameters;

typedef struct Trap Trap;
Trap *trap_new(size_t data_bytes, size_t check_bits, const TrapParameters *parameters);
bool trap_locate(const Trap *trap, Bits syndrome, Damage *damage);

/* `errors` is at most half of `check_bytes`. */
typedef struct ReedSolomon ReedSolomon;
ReedSolomon *reed_solomon_new(size_t frame_bytes, size_t check_bytes, size_t errors);
bool reed_solomon_locate(const ReedSolomon *code, Bits syndrome, Damage *damage);

#endif
