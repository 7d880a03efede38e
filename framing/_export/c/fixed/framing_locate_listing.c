/* A sorted list of patterns, for sets with no structure.
 *
 * A cyclic code lists each shape once, at the end of the frame, and slides the syndrome to meet it,
 * as Meggitt's decoder does. Any other code lists each shape at each of its places.
 */
#include "framing_code.h"

#if FRAMING_LISTED_PATTERNS

static int compare(uint32_t index, const uint8_t *syndrome)
{
    const uint8_t *listed = framing_patterns[index].syndrome;
    unsigned i = 0;
    while (i + 1 < FRAMING_CHECK_BYTES && table_byte(&listed[i]) == syndrome[i])
        i++;
    return table_byte(&listed[i]) - syndrome[i];
}

static const framing_pattern *look_up(const uint8_t *syndrome, unsigned slid)
{
    uint32_t low = 0, high = FRAMING_LISTED_PATTERNS;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (compare(middle, syndrome) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    /* Patterns that are allowed in different places may share a syndrome here. */
    for (; low < FRAMING_LISTED_PATTERNS && compare(low, syndrome) == 0; low++) {
        const framing_pattern *pattern = &framing_patterns[low];
        if (table_word(&pattern->least) <= slid && slid <= table_word(&pattern->most))
            return pattern;
    }
    return NULL;
}

bool framing_locate_by_listing(uint8_t *frame, const uint8_t *syndrome)
{
    unsigned slid = 0;
    const framing_pattern *found = look_up(syndrome, 0);
#if FRAMING_SLIDES
    uint8_t moved[FRAMING_CHECK_BYTES];
    framing_copy(moved, syndrome, sizeof moved);
    while (!found && ++slid < FRAMING_FRAME_BYTES) {
        framing_slide(moved);
        found = look_up(moved, slid);
    }
#endif
    if (!found)
        return false;
    for (unsigned i = 0; i < FRAMING_LISTED_WEIGHT; i++) {
        unsigned position = table_word(&found->positions[i]);
        if (position != NO_POSITION)
            flip(frame, position - 8 * slid);
    }
    return true;
}

#endif
