/* The twin of _wire/frames.py: sealing runs of frames, opening them, and searching for one.
 *
 * docs/specs/wire-format-1.md gives the layout. The code must have room for a header and a payload.
 */
#ifndef FRAMING_FRAMES_H
#define FRAMING_FRAMES_H

#include "code.h"

enum { HEADER_BYTES = 5 };

typedef struct {
    uint8_t flags;     /* of the last frame */
    unsigned sequence; /* of the first */
    unsigned ack;
    size_t frames, payload_bytes;
} Run;

/* The offsets under which a search takes a frame. */
typedef struct {
    Bits peer, echo;
} Cosets;

/* How many frames `frames_seal` makes of this much payload. */
size_t frames_needed(const Code *code, uint8_t flags, size_t payload_bytes);
void frames_seal(const Code *code, Bits offset, const Run *run, const uint8_t *payload,
                 uint8_t *frames);

/* Starts `run` with the first frame, if that is good. */
bool frames_begin_run(const Code *code, Bits offset, const uint8_t *frames, Run *run);
/* Adds the frames that carry it on, up to `most` in all. */
void frames_extend_run(const Code *code, Bits offset, const uint8_t *frames, size_t most, Run *run);
void frames_copy_payload(const Code *code, const Run *run, const uint8_t *frames, uint8_t *payload);

/* The first place from `start` that begins like a frame or a hello and cannot be ruled out as one,
 * or else `end`. With no `cosets`, no frame is ruled out. */
size_t frames_find(const Code *code, const Cosets *cosets, const uint8_t *buffer, size_t size,
                   size_t start, size_t end);

#endif
