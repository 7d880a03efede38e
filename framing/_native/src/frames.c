#include "frames.h"

/* As in _wire/layouts.py. The tests hold the two equal. */
enum { SYNC = 0xC1, KIND = 0x03, FULL = 0, STATUS = 3, RESERVED = 0xE0, PADDING_MARK = 0x80 };
enum { SEQUENCE_BITS = 12, SEQUENCE_MASK = (1 << SEQUENCE_BITS) - 1 };
static const uint8_t HELLO_MAGIC[] = {'L', 'f', 0x00, 0x0A, 0x0D, 0x11, 0x13, 0x58, 0xFF, 'H'};

/* Places that a search rules out at once. */
enum { STRETCH = 128 };

static size_t payload_size(const Code *code) { return code->data_bytes - HEADER_BYTES; }

static bool is_padded(uint8_t flags) { return (flags & KIND) != FULL && (flags & KIND) != STATUS; }

static uint32_t numbers_for(const Run *run, size_t index) {
    return (uint32_t)((run->sequence + index) & SEQUENCE_MASK) << SEQUENCE_BITS |
           (run->ack & SEQUENCE_MASK);
}

static uint32_t numbers_in(const uint8_t *frame) {
    return (uint32_t)frame[2] << 16 | (uint32_t)frame[3] << 8 | frame[4];
}

/* These two have no branches, so that a search through them vectorises. */
static inline uint8_t begins_like_frame(const uint8_t *bytes) {
    return (bytes[0] == SYNC) & ((bytes[1] & RESERVED) == 0);
}

static inline uint8_t begins_like_hello(const uint8_t *bytes) {
    return (bytes[0] == HELLO_MAGIC[0]) & (bytes[1] == HELLO_MAGIC[1]);
}

size_t frames_needed(const Code *code, uint8_t flags, size_t payload_bytes) {
    return payload_bytes / payload_size(code) + is_padded(flags);
}

/* The bytes of a header as a little-endian number, with the flags of a full frame. */
static inline uint64_t header_for(const Run *run, size_t index) {
    uint64_t sequence = run->sequence + index, ack = run->ack;
    return SYNC | (sequence & 0xFF0) << 12 | (sequence & 0x00F) << 28 | (ack & 0xF00) << 16 |
           (ack & 0x0FF) << 32;
}

static void seal_padded(const Code *code, Bits offset, const Run *run, const uint8_t *payload,
                        uint8_t *frame) {
    size_t room = payload_size(code), size = run->payload_bytes % room;
    store_limb(frame, HEADER_BYTES, header_for(run, run->frames - 1));
    frame[1] = run->flags;
    if (size) memcpy(frame + HEADER_BYTES, payload + run->payload_bytes - size, size);
    memset(frame + HEADER_BYTES + size, 0, room - size);
    frame[HEADER_BYTES + size] = PADDING_MARK;
    code_add_checks(code, offset, frame);
}

void frames_seal(const Code *code, Bits offset, const Run *run, const uint8_t *payload,
                 uint8_t *frames) {
    size_t room = payload_size(code), stride = code->frame_bytes, full = run->payload_bytes / room;
    for (size_t first = 0; first < full; first += BATCH) {
        uint64_t headers[BATCH];
        size_t batch = smaller(BATCH, full - first);
        for (size_t i = 0; i < batch; i++) headers[i] = header_for(run, first + i);
        if (first + batch == run->frames) headers[batch - 1] |= (uint64_t)run->flags << 8;
        code_assemble(code, offset, &(Parts){headers, payload + first * room, room},
                      frames + first * stride, batch);
    }
    if (full < run->frames) seal_padded(code, offset, run, payload, frames + full * stride);
}

bool frames_begin_run(const Code *code, Bits offset, const uint8_t *frames, Run *run) {
    Bits hash;
    if (!begins_like_frame(frames)) return false;
    code_hash(code, frames, 1, &hash);
    if (!bits_equal(hash, offset)) return false;

    uint32_t numbers = numbers_in(frames);
    *run = (Run){frames[1], numbers >> SEQUENCE_BITS, numbers & SEQUENCE_MASK, 1,
                 payload_size(code)};
    if (!is_padded(run->flags)) return true;
    const uint8_t *payload = frames + HEADER_BYTES;
    do run->payload_bytes--;
    while (run->payload_bytes && !payload[run->payload_bytes]);
    return payload[run->payload_bytes] == PADDING_MARK;
}

/* How many of the next frames, up to a batch, have headers that would carry the run on. */
static size_t count_followers(const Code *code, const uint8_t *frame, size_t most, const Run *run) {
    size_t count = 0;
    for (; count < smaller(BATCH, most - run->frames); count++, frame += code->frame_bytes) {
        if (!begins_like_frame(frame) || (frame[1] & KIND) != FULL) break;
        if (numbers_in(frame) != numbers_for(run, run->frames + count)) break;
    }
    return count;
}

void frames_extend_run(const Code *code, Bits offset, const uint8_t *frames, size_t most,
                       Run *run) {
    Bits hashes[BATCH];
    while (run->flags == FULL && run->frames < most) {
        const uint8_t *next = frames + run->frames * code->frame_bytes;
        size_t count = count_followers(code, next, most, run);
        code_hash(code, next, count, hashes);
        for (size_t i = 0; i < count && run->flags == FULL; i++) {
            if (!bits_equal(hashes[i], offset)) return;
            run->flags = next[i * code->frame_bytes + 1];
            run->frames++;
            run->payload_bytes += payload_size(code);
        }
        if (count < BATCH) return;
    }
}

void frames_copy_payload(const Code *code, const Run *run, const uint8_t *frames,
                         uint8_t *payload) {
    size_t room = payload_size(code);
    for (size_t i = 0; i < run->frames; i++)
        memcpy(payload + i * room, frames + i * code->frame_bytes + HEADER_BYTES,
               smaller(room, run->payload_bytes - i * room));
}

/* How many places come before the first that begins like a frame or a hello, up to STRETCH. */
static size_t first_start(const uint8_t *bytes) {
    uint8_t remaining = 0; /* places from that one on: a maximum vectorises, and a `break` cannot */
    for (size_t i = 0; i < STRETCH; i++) {
        uint8_t starts = begins_like_frame(bytes + i) | begins_like_hello(bytes + i);
        uint8_t here = (uint8_t)-starts & (uint8_t)(STRETCH - i);
        remaining = here > remaining ? here : remaining;
    }
    return (size_t)(STRETCH - remaining);
}

/* What is incomplete cannot be ruled out. `size` is at least 2. */
static bool may_start(const Code *code, const Cosets *cosets, const uint8_t *bytes, size_t size) {
    if (begins_like_hello(bytes))
        return size < code->frame_bytes ||
               !memcmp(bytes, HELLO_MAGIC, smaller(size, sizeof HELLO_MAGIC));
    if (!begins_like_frame(bytes)) return false;
    if (!cosets || size < code->frame_bytes) return true;
    Bits hash;
    Damage damage;
    code_hash(code, bytes, 1, &hash);
    return bits_equal(hash, cosets->peer) || bits_equal(hash, cosets->echo) ||
           code_locate(code, bits_xor(hash, cosets->peer), &damage);
}

size_t frames_find(const Code *code, const Cosets *cosets, const uint8_t *buffer, size_t size,
                   size_t start, size_t end) {
    size_t stop = size ? smaller(end, size - 1) : 0; /* It takes two bytes to begin like either. */
    while (start < stop) {
        size_t skipped = stop - start >= STRETCH ? first_start(buffer + start) : 0;
        if (skipped == STRETCH) {
            start += STRETCH;
            continue;
        }
        start += skipped;
        if (may_start(code, cosets, buffer + start, size - start)) return start;
        start++;
    }
    return end;
}
