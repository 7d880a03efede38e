/* The Reed-Solomon locator, with the roots and the lanes of codes/_algebra/reed_solomon.py. */
#include "lane_errors.h"
#include "locators.h"

static bool locate_lane(const ReedSolomon *code, const uint8_t *checks, size_t lane,
                        Damage *damage) {
    size_t lanes = (code->frame_bytes + ORDER - 1) / ORDER;
    if (lane >= code->check_bytes) return true;
    Terms remainder = {checks + code->check_bytes - 1 - lane, -(ptrdiff_t)lanes,
                       (code->check_bytes - lane + lanes - 1) / lanes};
    Symptoms symptoms = {
        .count = remainder.count,
        .size = (code->frame_bytes - lane + lanes - 1) / lanes,
        .allowed = smaller(code->errors - damage->count, remainder.count),
    };
    LaneErrors errors;
    field_evaluate(code->field, &remainder, 1, remainder.count, symptoms.sums);
    if (!locate_lane_errors(code->field, &symptoms, &errors)) return false;
    for (size_t i = 0; i < errors.count; i++) {
        damage->places[damage->count] = code->frame_bytes - 1 - lane - errors.powers[i] * lanes;
        damage->flips[damage->count++] = errors.values[i];
    }
    return true;
}

bool reed_solomon_locate(const ReedSolomon *code, Bits syndrome, Damage *damage) {
    uint8_t checks[MAX_CHECK_BYTES];
    for (size_t i = 0; i < MAX_LIMBS; i++) store_limb(checks + 8 * i, 8, syndrome.limb[i]);
    damage->count = 0;
    for (size_t lane = 0; lane * ORDER < code->frame_bytes; lane++)
        if (!locate_lane(code, checks, lane, damage)) return false;
    return true;
}
