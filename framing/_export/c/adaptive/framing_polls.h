/* When to ask the peer for a status, and timing its answer.
 *
 * A status echoes the number of the last good frame. Two polls are timed: the last, which is the
 * one answered if noise took the others, and the first that is still unanswered, in case the line
 * is so long that several are on their way.
 */
#ifndef FRAMING_POLLS_H
#define FRAMING_POLLS_H

#include "framing_turns.h"

/* The milliseconds until a timer calls for a poll. */
OUT_OF_LINE static uint32_t framing_poll_wait(const framing_link *link)
{
    uint32_t overdue = time_left(link, POLL_TIMER);
    if (link->sender.queued || link->exchange.turn.unanswered || !link->round_trip.measured)
        return overdue;
    return greater(overdue, time_left(link, KEEPALIVE_TIMER));
}

/* Returns whether the status that is being built is a poll. */
static inline bool framing_polls_next_status(framing_link *link)
{
    bool requested = link->exchange.polls.due;
    link->exchange.polls.due = false;
    if (!is_connected(link))
        return is_in(link, LINGERING);
    if (requested || framing_poll_wait(link))
        return requested || must_poll(&link->exchange.turn);
    framing_round_trip_back_off(&link->round_trip);
    return true;
}

/* Starts timing the frame that is being sent. */
static inline void framing_polls_time(framing_link *link)
{
    framing_polls *polls = &link->exchange.polls;
    polls->last.running = true;
    polls->last.number = link->exchange.number;
    polls->last.time = link->clock.now;
    if (!polls->first.running)
        polls->first = polls->last;
}

OUT_OF_LINE static void framing_polls_take_echo(framing_link *link, unsigned echo)
{
    framing_polls *polls = &link->exchange.polls;
    unsigned number = link->exchange.number, echo_age = (number - echo) & NUMBER_MASK;
    framing_timed_poll *poll =
        age(number, polls->last.number) == echo_age ? &polls->last : &polls->first;
    if (poll->running && age(number, poll->number) == echo_age) {
        framing_round_trip_sample(&link->round_trip, link->clock.now - poll->time + 1);
        poll->running = false;
    }
    /* Once a later frame has been echoed, the first poll never will be. */
    if (echo_age <= age(number, polls->first.number))
        polls->first.running = false;
}

#endif
