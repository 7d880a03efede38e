/* Error trapping, for the bursts of a cyclic code: slide the syndrome towards the start of the
 * frame until it looks like a burst. It is then the burst. */
#include "framing_code.h"

#if FRAMING_TRAPPED_BITS || FRAMING_TRAPPED_BYTES

static bool is_burst(const uint8_t *pattern)
{
    /* The pattern is not zero, because the syndrome was not. */
    unsigned first = 0, last = FRAMING_CHECK_BYTES - 1;
    while (first < last && !pattern[first])
        first++;
    while (first < last && !pattern[last])
        last--;
#if FRAMING_TRAPPED_BYTES
    if (last - first < FRAMING_TRAPPED_BYTES)
        return true;
#endif
#if FRAMING_TRAPPED_BITS
    first = 8 * first;
    last = 8 * last + 7;
    while (!bit_at(pattern, first))
        first++;
    while (!bit_at(pattern, last))
        last--;
    if (last - first < FRAMING_TRAPPED_BITS)
        return true;
#endif
    return false;
}

bool framing_locate_by_trapping(uint8_t *frame, const uint8_t *syndrome)
{
    uint8_t pattern[FRAMING_CHECK_BYTES];
    uint8_t *place = frame + DATA_BYTES;
    framing_copy(pattern, syndrome, sizeof pattern);
    for (; !is_burst(pattern); place--) {
        if (place == frame)
            return false;
        framing_slide(pattern);
    }
    framing_add(place, pattern);
    return true;
}

#endif
