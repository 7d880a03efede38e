/* The twin of `Kernel`: a hash and its locators, over frames that lie back to back.
 *
 * A frame is data and then check bytes. An `offset` is what is added to the check bytes: a code's
 * constant, or a connection's coset. Callers vouch for every size.
 */
#ifndef FRAMING_CODE_H
#define FRAMING_CODE_H

#include "hash.h"
#include "locators.h"

/* Frames taken at once: enough for the vector path, and few enough to stay in the first cache. */
enum { BATCH = 16 };

enum { CLEAN, CORRECTED, REJECTED };

typedef struct {
    size_t data_bytes, check_bytes, frame_bytes;
    bool mirrored;   /* the high bit of a byte has the first position */
    Bits check_mask; /* the bits of the check bytes that are not padding */
    Hash hash;
    Trap *trap;
    ReedSolomon reed_solomon; /* in use if it has a field */
} Code;

/* Frees the parts, of which any may be NULL. */
void code_free(Code *code);

/* The hash of each of up to BATCH whole frames. That of a clean frame is its offset. */
void code_hash(const Code *code, const uint8_t *frames, size_t count, Bits *hashes);

/* Writes the check bytes of one frame whose data is in place. */
void code_add_checks(const Code *code, Bits offset, uint8_t *frame);

/* Writes up to BATCH whole frames, from the parts of their data. */
void code_assemble(const Code *code, Bits offset, const Parts *parts, uint8_t *frames,
                   size_t count);

/* False for a syndrome of zero, as for one that no correctable pattern has. */
bool code_locate(const Code *code, Bits syndrome, Damage *damage);

/* Flips the damage that falls within the first `size` bytes. */
void undo_damage(const Damage *damage, uint8_t *bytes, size_t size);

void code_encode(const Code *code, Bits offset, const uint8_t *data, size_t count, uint8_t *frames);
void code_decode(const Code *code, Bits offset, const uint8_t *frames, size_t count, uint8_t *data,
                 uint8_t *statuses);

#endif
