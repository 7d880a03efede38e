/* When to ask the peer for a status, and timing its answer.
 *
 * Each status has a stamp, which the peer's next status echoes. Two polls are timed: the last,
 * which is the one answered if noise took the others, and the first that is still unanswered, in
 * case the line is so long that several are on their way.
 */
#ifndef FRAMING_POLLS_H
#define FRAMING_POLLS_H

#include "framing_turns.h"

static inline void request_poll(framing_polls *polls, bool due)
{
    polls->due = due;
}

/* The milliseconds until a timer calls for a poll. */
OUT_OF_LINE static uint32_t framing_poll_wait(const framing_link *link)
{
    uint32_t overdue = time_left(link, POLL_TIMER);
    if (is_half_duplex(link))
        return is_leader(link) ? overdue : FRAMING_FOREVER;
    return link->sender.queued ? overdue : greater(overdue, time_left(link, KEEPALIVE_TIMER));
}

/* Moves on to the stamp of a new status, and returns whether that status is a poll. */
static inline bool framing_polls_next_status(framing_link *link)
{
    framing_polls *polls = &link->exchange.polls;
    bool requested = polls->due;
    polls->due = false;
    if (!++polls->stamp) /* An echo of 0 means that no status has arrived. */
        polls->stamp = 1;
    if (!is_connected(link))
        return is_in(link, LINGERING);
    if (framing_poll_wait(link))
        return requested;
    framing_round_trip_back_off(&link->round_trip);
    return true;
}

/* Starts timing the status that is being sent. */
static inline void framing_polls_time(framing_link *link)
{
    framing_polls *polls = &link->exchange.polls;
    polls->last_stamp = polls->stamp;
    polls->last_time = link->clock.now;
    if (!polls->first_stamp) {
        polls->first_stamp = polls->stamp;
        polls->first_time = link->clock.now;
    }
}

static inline void framing_polls_take_echo(framing_link *link, unsigned echo)
{
    framing_polls *polls = &link->exchange.polls;
    bool is_last = echo == polls->last_stamp;
    if (echo && (is_last || echo == polls->first_stamp)) {
        uint32_t sent = is_last ? polls->last_time : polls->first_time;
        framing_round_trip_sample(&link->round_trip, link->clock.now - sent + 1);
    }
    if (is_last)
        polls->last_stamp = 0;
    /* Once it or a later status has been echoed, the first poll is done with. */
    if (age(polls->stamp, echo) <= age(polls->stamp, polls->first_stamp))
        polls->first_stamp = 0;
}

#endif
