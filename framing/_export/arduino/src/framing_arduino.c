/* The endpoint's private names, such as OPEN, would clash with those of some Arduino cores. This
 * file uses them on behalf of the files that include Arduino.h. */
#include "framing_arduino.h"

#include "framing_exchange.h"

bool framing_peer_has_left(const framing_link *link)
{
    return awaits_close(link);
}

bool framing_awaits_delivery(const framing_link *link)
{
    return is_connected(link) && framing_sender_owes_data(link);
}

void framing_note_gap(framing_link *link)
{
#ifdef FRAMING_AUTO
    (void)link; /* It repairs a little in each call, so a gap costs it no time. */
#else
    framing_scanner_note_gap(&link->scanner);
#endif
}

/* For any one value this maps no two pools to the same, so stirring never loses randomness. */
uint32_t framing_stir(uint32_t pool, uint32_t value)
{
    return framing_mix(pool + value + 1);
}
