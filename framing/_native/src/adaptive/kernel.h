/* The twin of `PythonKernel` in _wire/adaptive/kernel.py: sealing, finding, opening and repairing
 * the frames of wire format 2. Callers vouch for every size. A kernel never changes once it is
 * made, and threads may share it.
 */
#ifndef FRAMING_ADAPTIVE_KERNEL_H
#define FRAMING_ADAPTIVE_KERNEL_H

#include "crc.h"
#include "lanes.h"

typedef struct {
    Crc prefix, bodies[BODY_HASHES];
    Field *field;
} Kernel;

/* Frames of one shape, whose numbers and offsets count up. All but the last are DATA. */
typedef struct {
    Shape shape;
    Header header; /* that of the first frame, with the flags of the last */
    size_t frames;
} FrameRun;

/* False if memory ran out. `kernel` must start zeroed, and needs `kernel_free` either way. */
bool kernel_init(Kernel *kernel, Path path);
void kernel_free(Kernel *kernel);

static inline const Crc *body_hash(const Kernel *kernel, const Shape *shape) {
    return &kernel->bodies[shape->hash_bytes - MIN_HASH_BYTES];
}

void kernel_write_prefix(const Kernel *kernel, uint64_t key, const Shape *shape, uint8_t *prefix);

/* The one gate: whether a body has the prefix of this shape, and a clean hash. */
bool kernel_passes(const Kernel *kernel, uint64_t key, const Shape *shape, const uint8_t *body);

void kernel_seal(const Kernel *kernel, uint64_t key, const FrameRun *run, const uint8_t *payload,
                 uint8_t *frames);

/* Adds the frames that carry the run on, up to `most` in all. It may start with only its shape. */
void kernel_extend_run(const Kernel *kernel, uint64_t key, const uint8_t *frames, size_t most,
                       FrameRun *run);
void kernel_copy_payload(const FrameRun *run, const uint8_t *frames, uint8_t *payload);

/* The first place from `start` that holds a clean prefix, or else `end`. There are PREFIX_BYTES to
 * read at every place before `end`. */
size_t kernel_find(const Kernel *kernel, uint64_t key, const uint8_t *buffer, size_t start,
                   size_t end);

/* The shape in a prefix, with one burst corrected. */
bool kernel_read_prefix(const Kernel *kernel, uint64_t key, const uint8_t *prefix, Shape *shape);

/* A damaged frame, and all that the receiver knows of it. */
typedef struct {
    uint64_t key;
    Shape shape;
    const uint8_t *received;
    ptrdiff_t slip; /* how many more bytes were received than the frame has */
    bool first_try;
    Known known;
} Damaged;

/* If true, `word` begins with the body and `detail` is how many bytes were wrong. If false,
 * `detail` is the lanes to top up. */
bool kernel_repair(const Kernel *kernel, const Damaged *damaged, uint8_t word[MAX_FRAME_BYTES],
                   unsigned *detail);

#endif
