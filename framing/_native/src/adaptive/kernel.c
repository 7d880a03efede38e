/* Everything but repair: the work on frames that are clean. */
#include "kernel.h"

#include <stdlib.h>

/* As in _wire/adaptive/hashes.py. The tests hold the two equal. */
static const CrcParameters PREFIX_HASH = {0x7B7903, 3, PREFIX_BYTES, .bursts = 8};
static const CrcParameters BODY_HASH[BODY_HASHES] = {
    {0x84F3E8EED2E1, 6, SHORT_BODY, .bursts = 8},
    {0xC86F06E24782DF, 7, MEDIUM_BODY, .byte_bursts = 2},
    {0x83BA1FEF18C8A1BD, 8, MAX_FRAME_BYTES, .byte_bursts = 2},
};

/* Places that a search tests at once. */
enum { STRETCH = 1024 };

bool kernel_init(Kernel *kernel, Path path) {
    for (size_t i = 0; i < BODY_HASHES; i++)
        if (!crc_init(&kernel->bodies[i], &BODY_HASH[i], path)) return false;
    kernel->field = field_new(path);
    return kernel->field && crc_init(&kernel->prefix, &PREFIX_HASH, PATH_TABLE);
}

void kernel_free(Kernel *kernel) {
    for (size_t i = 0; i < BODY_HASHES; i++) crc_free(&kernel->bodies[i]);
    crc_free(&kernel->prefix);
    free(kernel->field);
}

void kernel_write_prefix(const Kernel *kernel, uint64_t key, const Shape *shape, uint8_t *prefix) {
    prefix[0] = (uint8_t)(shape->code >> 8);
    prefix[1] = (uint8_t)shape->code;
    crc_seal(&kernel->prefix, key, prefix, PREFIX_BYTES);
}

bool kernel_passes(const Kernel *kernel, uint64_t key, const Shape *shape, const uint8_t *body) {
    return ((unsigned)body[0] << 8 | body[1]) == shape->code &&
           crc_is_clean(&kernel->prefix, key, body, PREFIX_BYTES) &&
           crc_is_clean(body_hash(kernel, shape), key, body, shape->body_bytes);
}

static Header header_at(const FrameRun *run, size_t index, unsigned flags) {
    size_t offset = run->header.offset + index * run->shape.payload_bytes;
    return (Header){flags, (run->header.number + index) & NUMBER_MASK, offset & OFFSET_MASK,
                    run->header.ack};
}

void kernel_seal(const Kernel *kernel, uint64_t key, const FrameRun *run, const uint8_t *payload,
                 uint8_t *frames) {
    const Shape *shape = &run->shape;
    size_t size = shape->payload_bytes;
    uint8_t prefix[PREFIX_BYTES];
    kernel_write_prefix(kernel, key, shape, prefix);
    for (size_t i = 0; i < run->frames; i++) {
        uint8_t *frame = frames + i * shape->frame_bytes;
        memcpy(frame, prefix, PREFIX_BYTES);
        pack_header(header_at(run, i, i + 1 < run->frames ? DATA : run->header.flags), frame);
        if (size) memcpy(frame + PAYLOAD_START, payload + i * size, size);
        crc_seal(body_hash(kernel, shape), key, frame, shape->body_bytes);
        lanes_add_checks(kernel->field, shape, frame);
    }
}

static bool follows(const FrameRun *run, Header header) {
    Header expected = header_at(run, run->frames, DATA);
    return run->shape.payload_bytes && run->header.flags == DATA &&
           (header.flags & (KIND | RESERVED)) <= FINAL && header.number == expected.number &&
           header.offset == expected.offset && header.ack == expected.ack;
}

void kernel_extend_run(const Kernel *kernel, uint64_t key, const uint8_t *frames, size_t most,
                       FrameRun *run) {
    for (; run->frames < most; run->frames++) {
        const uint8_t *frame = frames + run->frames * run->shape.frame_bytes;
        Header header = parse_header(frame);
        if (run->frames && !follows(run, header)) return;
        if (!kernel_passes(kernel, key, &run->shape, frame)) return;
        if (!run->frames) run->header = header;
        run->header.flags = header.flags;
    }
}

void kernel_copy_payload(const FrameRun *run, const uint8_t *frames, uint8_t *payload) {
    size_t size = run->shape.payload_bytes;
    for (size_t i = 0; i < run->frames; i++)
        memcpy(payload + i * size, frames + i * run->shape.frame_bytes + PAYLOAD_START, size);
}

/* The XOR of a clean prefix's bytes depends on the key alone. That test has no branch, so it
 * vectorises, and only one place in 256 passes it and is hashed. */
size_t kernel_find(const Kernel *kernel, uint64_t key, const uint8_t *buffer, size_t start,
                   size_t end) {
    uint8_t parities[STRETCH], wanted = (uint8_t)(key ^ key >> 8 ^ key >> 16);
    for (; start < end; start += STRETCH) {
        const uint8_t *bytes = buffer + start;
        size_t places = smaller(end - start, STRETCH);
        for (size_t i = 0; i < places; i++)
            parities[i] = bytes[i] ^ bytes[i + 1] ^ bytes[i + 2] ^ bytes[i + 3] ^ bytes[i + 4];
        for (size_t i = 0; i < places; i++) {
            if (parities[i] != wanted) {
                const uint8_t *next = memchr(parities + i, wanted, places - i);
                if (!next) break;
                i = (size_t)(next - parities);
            }
            Shape shape;
            if (shape_in(bytes + i, &shape) &&
                crc_is_clean(&kernel->prefix, key, bytes + i, PREFIX_BYTES))
                return start + i;
        }
    }
    return end;
}

bool kernel_read_prefix(const Kernel *kernel, uint64_t key, const uint8_t *prefix, Shape *shape) {
    uint8_t word[PREFIX_BYTES];
    memcpy(word, prefix, PREFIX_BYTES);
    return crc_repair_burst(&kernel->prefix, key, word, PREFIX_BYTES) && shape_in(word, shape);
}
