/* The phases of a link. Every change of phase is a cell of the table below.
 *
 *    CONNECTING ---connect--->  OPEN -------peer leave------> PEER_LEFT --next peer--> SUPERSEDED
 *        |                       |                                |                       |
 *      close                   close                            close                   close
 *        v                       v                                v                       |
 *   CLOSE_PENDING --connect--> CLOSING --finish--> LINGERING --> CLOSED <-----------------+
 *
 * A link that loses its peer or its line goes to FAILED, or to CLOSED if nothing was unfinished.
 */
#include "framing_private.h"

/* How often an end that is leaving says so, unless the peer answers. */
#define GONE_REPEATS 6
#define GONE_REPEATS_IN_NOISE 24

/* The next phase. An event that a phase does not list is ignored in it. */
static const uint8_t transitions[PHASE_COUNT][EVENT_COUNT] IN_FLASH = {
    [CONNECTING] = {
        [ON_CONNECT] = OPEN,
        [ON_CLOSE] = CLOSE_PENDING,
        [ON_DISCONNECT] = FAILED,
    },
    [CLOSE_PENDING] = {
        [ON_CONNECT] = CLOSING,
        [ON_DISCONNECT] = FAILED,
    },
    [OPEN] = {
        [ON_CLOSE] = CLOSING,
        [ON_PEER_LEAVE] = PEER_LEFT,
        [ON_DISCONNECT] = FAILED,
        [ON_FAIL] = FAILED,
    },
    [CLOSING] = {
        [ON_FINISH] = LINGERING,
        [ON_PEER_LEAVE] = CLOSED,
        [ON_DISCONNECT] = FAILED,
        [ON_FAIL] = FAILED,
    },
    [LINGERING] = {
        [ON_LINGER_END] = CLOSED,
        [ON_PEER_LEAVE] = CLOSED,
        [ON_DISCONNECT] = CLOSED,
        [ON_FAIL] = FAILED,
    },
    [PEER_LEFT] = {
        [ON_NEXT_PEER] = SUPERSEDED,
        [ON_CLOSE] = CLOSED,
        [ON_DISCONNECT] = CLOSED,
        [ON_FAIL] = FAILED,
    },
    [SUPERSEDED] = {
        [ON_CLOSE] = CLOSED,
        [ON_DISCONNECT] = CLOSED,
        [ON_FAIL] = FAILED,
    },
    [CLOSED] = {[ON_FAIL] = FAILED},
    [FAILED] = {[ON_FAIL] = FAILED},
};

static const uint8_t public_states[PHASE_COUNT] IN_FLASH = {
    [UNUSABLE] = FRAMING_FAILED,
    [CONNECTING] = FRAMING_CONNECTING,
    [CLOSE_PENDING] = FRAMING_CONNECTING,
    [OPEN] = FRAMING_OPEN,
    [CLOSING] = FRAMING_CLOSING,
    [LINGERING] = FRAMING_CLOSING,
    [PEER_LEFT] = FRAMING_OPEN,
    [SUPERSEDED] = FRAMING_CLOSED,
    [CLOSED] = FRAMING_CLOSED,
    [FAILED] = FRAMING_FAILED,
};

/* Returns whether the event had any effect. `why` becomes the error if the link fails by it. */
bool framing_transition(framing_lifecycle *lifecycle, framing_event event, framing_link_error why)
{
    uint8_t next = table_byte(&transitions[lifecycle->phase][event]);
    if (!next)
        return false;
    if (next == FAILED) {
        ASSERT(why != FRAMING_NO_ERROR);
        lifecycle->error = (uint8_t)why;
    }
    lifecycle->phase = next;
    return true;
}

/* Both streams are finished. Returns whether the link has begun to leave now. */
bool framing_lifecycle_finish(framing_lifecycle *lifecycle, bool noisy)
{
    if (!framing_transition(lifecycle, ON_FINISH, FRAMING_NO_ERROR))
        return false;
    lifecycle->gone_repeats = noisy ? GONE_REPEATS_IN_NOISE : GONE_REPEATS;
    return true;
}

/* Every frame of an end that is leaving tells the peer so. After the last, the link has closed. */
void framing_lifecycle_frame_sent(framing_lifecycle *lifecycle)
{
    if (lifecycle->phase == LINGERING && !--lifecycle->gone_repeats)
        framing_transition(lifecycle, ON_LINGER_END, FRAMING_NO_ERROR);
}

framing_link_state framing_state(const framing_link *link)
{
    return (framing_link_state)table_byte(&public_states[link->lifecycle.phase]);
}

framing_link_error framing_error(const framing_link *link)
{
    return is_in(link, UNUSABLE) ? FRAMING_BAD_OPTIONS : (framing_link_error)link->lifecycle.error;
}
