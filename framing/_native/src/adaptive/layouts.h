/* The twin of _wire/adaptive/layouts.py, which draws a frame. The tests hold the two equal. */
#ifndef FRAMING_ADAPTIVE_LAYOUTS_H
#define FRAMING_ADAPTIVE_LAYOUTS_H

#include "../bits.h"

enum { CODE_BYTES = 2, PREFIX_BYTES = 5, PAYLOAD_START = 12 };
enum { LANE_BYTES = 255, MAX_LANES = 4, MAX_FRAME_BYTES = MAX_LANES * LANE_BYTES };
enum { MAX_SYNDROMES = 128, MAX_SLIP = 16 };

/* The longest bodies with 6 and with 7 bytes of hash. The rest have 8. */
enum { SHORT_BODY = 32, MEDIUM_BODY = 128, MIN_HASH_BYTES = 6, BODY_HASHES = 3 };
enum { MIN_FRAME_BYTES = PAYLOAD_START + MIN_HASH_BYTES };

enum { KIND = 0x07, DATA = 0, FINAL = 2, RESERVED = 0x20, MAX_FLAGS = 0x3F };
enum { NUMBER_BITS = 10, NUMBER_MASK = (1 << NUMBER_BITS) - 1 };
enum { OFFSET_BITS = 20, OFFSET_MASK = (1 << OFFSET_BITS) - 1 };

typedef struct {
    unsigned code;
    size_t body_bytes, strength, lanes, hash_bytes, payload_bytes, frame_bytes;
} Shape;

/* False if no frame can have this code. */
static inline bool shape_of(size_t code, Shape *shape) {
    size_t body = code >> 6, strength = 2 * (code & 0x3F), room = LANE_BYTES - strength;
    if (body < MIN_FRAME_BYTES || body > MAX_LANES * room) return false;
    size_t lanes = (body + room - 1) / room;
    size_t hash_bytes = (size_t)(MIN_HASH_BYTES + (body > SHORT_BODY) + (body > MEDIUM_BODY));
    *shape = (Shape){
        .code = (unsigned)code,
        .body_bytes = body,
        .strength = strength,
        .lanes = lanes,
        .hash_bytes = hash_bytes,
        .payload_bytes = body - PAYLOAD_START - hash_bytes,
        .frame_bytes = body + lanes * strength,
    };
    return true;
}

static inline bool shape_in(const uint8_t *prefix, Shape *shape) {
    return shape_of((size_t)prefix[0] << 8 | prefix[1], shape);
}

typedef struct {
    unsigned flags, number, offset, ack;
} Header;

/* Numbers that are too wide lose their high bits. */
static inline void pack_header(Header header, uint8_t *frame) {
    uint64_t bits = header.flags << NUMBER_BITS | (header.number & NUMBER_MASK);
    bits = bits << OFFSET_BITS | (header.offset & OFFSET_MASK);
    bits = bits << OFFSET_BITS | (header.ack & OFFSET_MASK);
    for (size_t i = PAYLOAD_START; i-- > PREFIX_BYTES; bits >>= 8) frame[i] = (uint8_t)bits;
}

static inline Header parse_header(const uint8_t *frame) {
    uint64_t bits = 0;
    for (size_t i = PREFIX_BYTES; i < PAYLOAD_START; i++) bits = bits << 8 | frame[i];
    unsigned start = (unsigned)(bits >> 2 * OFFSET_BITS);
    return (Header){start >> NUMBER_BITS, start & NUMBER_MASK, bits >> OFFSET_BITS & OFFSET_MASK,
                    bits & OFFSET_MASK};
}

#endif
