/* The proposals for a damaged frame, in the order of `PythonKernel.repair`. Whatever makes one,
 * `kernel_passes` alone accepts it. */
#include "kernel.h"

enum { STEPS_IN_SPARE = 4 };

static bool passes(const Kernel *kernel, const Damaged *damaged, const uint8_t *word) {
    return kernel_passes(kernel, damaged->key, &damaged->shape, word);
}

static bool repair_slip_by_hash(const Kernel *kernel, const Damaged *damaged, uint8_t *word) {
    const Shape *shape = &damaged->shape;
    bool has_body = (ptrdiff_t)(shape->frame_bytes - shape->body_bytes) + damaged->slip >= 0;
    if (has_body) { /* The slip may lie among the checks. */
        memcpy(word, damaged->received, shape->body_bytes);
        if (passes(kernel, damaged, word)) return true;
    }
    return crc_repair_slip(body_hash(kernel, shape), damaged->key, damaged->received, damaged->slip,
                           word, shape->body_bytes) &&
           passes(kernel, damaged, word);
}

static bool repair_slip_by_lanes(const Kernel *kernel, const Damaged *damaged, uint8_t *word) {
    const Shape *shape = &damaged->shape;
    size_t lost = damaged->slip < 0 ? (size_t)-damaged->slip : 0;
    size_t added = damaged->slip > 0 ? (size_t)damaged->slip : 0;
    size_t fewest = MAX_SYNDROMES, kept = shape->frame_bytes - lost;
    for (size_t lane = 0; lane < shape->lanes; lane++)
        fewest = smaller(fewest, damaged->known.counts[lane]);
    size_t syndromes = shape->lanes * fewest;
    if (!syndromes || syndromes < lost) return false;

    /* The bytes between a guess and the true place count as errors, so the more syndromes there
     * are to spare, the further apart the guesses can be. */
    size_t step = larger((syndromes - lost) / STEPS_IN_SPARE, 1);

    /* The weakest lane sets the number of guesses, so no other may make each one much dearer. */
    Known known = damaged->known;
    for (size_t lane = 0; lane < shape->lanes; lane++)
        known.counts[lane] = smaller(known.counts[lane], 2 * fewest);

    for (size_t place = 0; place <= kept; place += step) {
        memcpy(word, damaged->received, place);
        memset(word + place, 0, lost);
        memcpy(word + place + lost, damaged->received + place + added, kept - place);
        if (lanes_decode_with_erasures(kernel->field, shape, &known, word, place, place + lost) &&
            passes(kernel, damaged, word))
            return true;
    }
    return false;
}

/* The shape is known, so its prefix need not cost any of the strength. */
static void copy_with_true_prefix(const Kernel *kernel, const Damaged *damaged, uint8_t *word) {
    memcpy(word, damaged->received, damaged->shape.frame_bytes);
    kernel_write_prefix(kernel, damaged->key, &damaged->shape, word);
}

static bool repair_burst(const Kernel *kernel, const Damaged *damaged, uint8_t *word) {
    const Shape *shape = &damaged->shape;
    copy_with_true_prefix(kernel, damaged, word);
    return crc_repair_burst(body_hash(kernel, shape), damaged->key, word, shape->body_bytes) &&
           passes(kernel, damaged, word);
}

static unsigned differing(const uint8_t *word, const uint8_t *other, size_t size) {
    uint16_t count = 0;
    for (size_t i = 0; i < size; i++) count = (uint16_t)(count + (word[i] != other[i]));
    return count;
}

bool kernel_repair(const Kernel *kernel, const Damaged *damaged, uint8_t word[MAX_FRAME_BYTES],
                   unsigned *detail) {
    const Shape *shape = &damaged->shape;
    unsigned every_lane = (1u << shape->lanes) - 1, suspects;
    if (damaged->slip) {
        bool repaired = (damaged->first_try && repair_slip_by_hash(kernel, damaged, word)) ||
                        repair_slip_by_lanes(kernel, damaged, word);
        *detail = repaired ? 0 : every_lane;
        return repaired;
    }
    copy_with_true_prefix(kernel, damaged, word);
    if (lanes_decode(kernel->field, shape, &damaged->known, word, &suspects) &&
        passes(kernel, damaged, word)) {
        *detail = differing(word, damaged->received, shape->frame_bytes);
        return true;
    }
    if (damaged->first_try && repair_burst(kernel, damaged, word)) {
        *detail = differing(word, damaged->received, shape->body_bytes);
        return true;
    }
    *detail = suspects ? suspects : every_lane;
    return false;
}
