#include "lanes.h"

#include "../lane_errors.h"

/* A lane that decodes with no syndrome to spare is wrong about once in `errors` factorial. */
enum { TRUSTED_ERRORS = 8, FAILED = -1 };

/* How many bytes of a lane come before `place` in the frame. */
static size_t bytes_before(const Shape *shape, size_t lane, size_t place) {
    return (place + shape->lanes - 1 - lane) / shape->lanes;
}

/* Corrects one lane, of which the frame's bytes from `start` up to `stop` are erased. Returns how
 * many bytes it located, or FAILED. */
static int correct(const Field *field, const Shape *shape, const Known *known, uint8_t *frame,
                   size_t lane, size_t start, size_t stop) {
    Symptoms symptoms;
    symptoms.count = known->counts[lane];
    symptoms.size = bytes_before(shape, lane, shape->frame_bytes);
    symptoms.first_erased = symptoms.size - bytes_before(shape, lane, stop);
    symptoms.erased = bytes_before(shape, lane, stop) - bytes_before(shape, lane, start);
    if (!symptoms.count || symptoms.erased > symptoms.count) return FAILED;
    symptoms.allowed = (symptoms.count - symptoms.erased) / 2;

    uint8_t *last = frame + lane + (symptoms.size - 1) * shape->lanes;
    Terms word = {last, -(ptrdiff_t)shape->lanes, symptoms.size};
    field_evaluate(field, &word, 1, symptoms.count, symptoms.sums);
    for (size_t i = shape->strength; i < symptoms.count; i++)
        symptoms.sums[i] ^= known->syndromes[lane][i];

    LaneErrors errors;
    if (!locate_lane_errors(field, &symptoms, &errors)) return FAILED;
    for (size_t i = 0; i < errors.count; i++)
        *(last - errors.powers[i] * shape->lanes) ^= errors.values[i];
    return (int)errors.count;
}

/* The checks are the bytes that make the syndromes zero. To find them as erasures needs no table
 * for each strength, and cannot fail. */
void lanes_add_checks(const Field *field, const Shape *shape, uint8_t *frame) {
    if (!shape->strength) return;
    Known zeros = {0};
    memset(frame + shape->body_bytes, 0, shape->frame_bytes - shape->body_bytes);
    for (size_t lane = 0; lane < shape->lanes; lane++) {
        zeros.counts[lane] = shape->strength;
        correct(field, shape, &zeros, frame, lane, shape->body_bytes, shape->frame_bytes);
    }
}

bool lanes_decode(const Field *field, const Shape *shape, const Known *known, uint8_t *frame,
                  unsigned *suspects) {
    bool whole = true;
    *suspects = 0;
    for (size_t lane = 0; lane < shape->lanes; lane++) {
        int errors = correct(field, shape, known, frame, lane, 0, 0);
        bool doubtful = 2 * errors + 2 > (int)known->counts[lane] && errors < TRUSTED_ERRORS;
        if (errors == FAILED) whole = false;
        if (errors == FAILED || doubtful) *suspects |= 1u << lane;
    }
    return whole;
}

bool lanes_decode_with_erasures(const Field *field, const Shape *shape, const Known *known,
                                uint8_t *frame, size_t start, size_t stop) {
    for (size_t lane = 0; lane < shape->lanes; lane++)
        if (correct(field, shape, known, frame, lane, start, stop) == FAILED) return false;
    return true;
}
