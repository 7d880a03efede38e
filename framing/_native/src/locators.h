/* The twins of the locators in codes/_decode/locators.py: from a syndrome to the damage.
 *
 * Both are numbered by position, the low bit of a byte first.
 */
#ifndef FRAMING_LOCATORS_H
#define FRAMING_LOCATORS_H

#include "field.h"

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

/* A trap is one allocation. */
typedef struct Trap Trap;
Trap *trap_new(size_t data_bytes, size_t check_bits, const TrapParameters *parameters);
bool trap_locate(const Trap *trap, Bits syndrome, Damage *damage);

typedef struct {
    Field *field;
    size_t frame_bytes, check_bytes;
    size_t errors; /* at most half of `check_bytes` */
} ReedSolomon;

bool reed_solomon_locate(const ReedSolomon *code, Bits syndrome, Damage *damage);

#endif
