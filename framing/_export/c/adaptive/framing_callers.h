/* Tells a restarted peer from a third station on the same line. Both meet the challenge.
 *
 * No frame of the old connection can follow a restarted peer's hello. So the link polls, and a good
 * frame shows the caller to be a stranger. If none comes, the caller's next answer is believed.
 */
#ifndef FRAMING_CALLERS_H
#define FRAMING_CALLERS_H

#include "framing_adaptive.h"

#define PROOF_ROUND_TRIPS 3
#define STRANGER_MS 10000

static inline bool framing_callers_admit(framing_link *link, const framing_hello *hello)
{
    framing_caller *caller = &link->exchange.caller;
    if (!is_connected(link) || hello->stage != SEEK)
        return true;
    bool known = hello->identity == caller->identity;
    if (known && time_left(link, CALLER_TIMER))
        return false;
    if (hello->echo != link->handshake.challenge || (known && !caller->is_stranger))
        return true;
    uint32_t round_trip = link->round_trip.estimate + link->settings.frame_time;
    uint32_t proof = PROOF_ROUND_TRIPS * round_trip << is_half_duplex(link);
    caller->identity = hello->identity;
    caller->is_stranger = false;
    start_timer(link, CALLER_TIMER, lesser(proof, link->settings.longest_turn));
    start_timer(link, KEEPALIVE_TIMER, 0);
    return false;
}

static inline void framing_callers_hear_peer(framing_link *link)
{
    framing_caller *caller = &link->exchange.caller;
    if (caller->identity && !caller->is_stranger) {
        caller->is_stranger = true;
        start_timer(link, CALLER_TIMER, STRANGER_MS);
    }
}

#endif
