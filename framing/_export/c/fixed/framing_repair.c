/* Picks the locator for a damaged frame. */
#include "framing_code.h"

/* Flips the pattern of the correctable set that has this nonzero syndrome, if there is one. */
bool framing_repair(uint8_t *frame, const uint8_t *syndrome)
{
#if FRAMING_TRAPPED_BITS || FRAMING_TRAPPED_BYTES
    if (framing_locate_by_trapping(frame, syndrome))
        return true;
#endif
#if FRAMING_ALGEBRAIC_ERRORS
    if (framing_locate_by_algebra(frame, syndrome))
        return true;
#endif
#if FRAMING_LISTED_PATTERNS
    if (framing_locate_by_listing(frame, syndrome))
        return true;
#endif
#if FRAMING_SOLVED_BITS || FRAMING_SOLVED_BYTES || FRAMING_SOLVED_SCATTERED_BYTES
    if (framing_locate_by_solving(frame, syndrome))
        return true;
#endif
    (void)frame; /* A profile may only detect. */
    (void)syndrome;
    return false;
}
