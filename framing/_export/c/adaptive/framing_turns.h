/* Who may speak on a half-duplex line.
 *
 * An idle line is free, and the last frame of a turn frees it. An end that expects the peer to
 * speak waits until POLL_TIMER expires, and what it hears meanwhile defers that. The follower waits
 * twice as long, so after a collision it hears the leader. But ends that differ in their frames or
 * their round trips may wait equally long, so the wait after a repeated poll has jitter too.
 */
#ifndef FRAMING_TURNS_H
#define FRAMING_TURNS_H

#include "framing_adaptive.h"

/* A turn is long beside the cost of turning round, so it lasts for all of these. */
#define USUAL_TURN_MS 200
#define USUAL_TURN_FRAMES (1600 / FRAMING_FRAME_BYTES)
#define USUAL_TURN_ROUND_TRIPS 12
/* A status and a data frame always fit, or reports of loss could crowd out the data. */
#define LEAST_TURN_FRAMES 2
/* Bytes of no frame lengthen a wait for no more than so many frame times. */
#define STRAY_FRAMES 2
/* The wait after a repeated poll is longer by 0, 2, 4 or 6 eighths. */
#define JITTER_MASK 6

static inline bool is_follower(const framing_link *link)
{
    return is_half_duplex(link) && link->handshake.identity < link->handshake.peer;
}

/* Whether the peer has not answered the last turn, so that the next may only be a poll. */
static inline bool must_poll(const framing_turn *turn)
{
    return turn->unanswered && !turn->frames;
}

static inline void wait_for_peer(framing_link *link)
{
    framing_turn *turn = &link->exchange.turn;
    turn->heard = (uint8_t)link->scanner.number;
    turn->waiting = true;
    turn->strays = false;
    turn->frames = 0;
    framing_await_answer(link);
}

/* The leader begins, with a poll alone, since the peer's hellos may be on the line. */
static inline void framing_turn_open(framing_link *link)
{
    link->round_trip.yields = is_follower(link);
    link->exchange.turn.unanswered = true;
    if (is_follower(link))
        wait_for_peer(link);
}

/* A good frame frees the line, or shows that the peer is still speaking. */
static inline void framing_turn_follow(framing_link *link, const framing_frame *frame)
{
    framing_turn *turn = &link->exchange.turn;
    wait_for_peer(link);
    turn->waiting = !(frame->flags & TURN);
    turn->unanswered = false;
    if (kind_of(frame) == TOP_UP || (kind_of(frame) <= FINAL && span_of(frame)))
        turn->peer_has_more = !(frame->flags & POLL);
}

static inline void framing_turn_hear_bytes(framing_link *link)
{
    framing_turn *turn = &link->exchange.turn;
    uint8_t mode = link->scanner.mode;
    if (turn->frames)
        return;
    /* Each frame starts the wait once, since stray bytes can fill up one that was cut short. */
    if (turn->heard != (uint8_t)link->scanner.number)
        wait_for_peer(link);
    if (!turn->waiting)
        return;
    if (mode == SEARCHING && !turn->strays) {
        turn->strays = true;
        start_timer(link, TURN_TIMER, STRAY_FRAMES * link->settings.frame_time);
    }
    if (mode != SEARCHING || time_left(link, TURN_TIMER))
        framing_defer_poll(link);
}

/* Counts a frame that is being sent, and returns whether it ends the turn. `asks` says that the
 * peer must answer it, and `more` that another could follow it. */
static inline bool framing_turn_spend(framing_link *link, bool asks, bool more)
{
    framing_turn *turn = &link->exchange.turn;
    more = more && !must_poll(turn);
    if (!turn->frames) {
        uint32_t usual = greater(USUAL_TURN_FRAMES * link->settings.frame_time,
                                 USUAL_TURN_ROUND_TRIPS * link->round_trip.estimate);
        start_timer(link, TURN_TIMER,
                    lesser(greater(usual, USUAL_TURN_MS), link->settings.longest_turn));
        uint32_t chance = framing_mix(link->handshake.identity + link->exchange.number);
        link->round_trip.jitter = turn->unanswered ? chance & JITTER_MASK : 0;
        /* A peer that has let a whole wait go by has nothing more after all. */
        turn->peer_has_more = turn->peer_has_more && !turn->waiting;
    }
    turn->frames++;
    turn->unanswered = turn->unanswered || asks;
    turn->waiting = false;
    bool long_enough = turn->frames >= LEAST_TURN_FRAMES && !time_left(link, TURN_TIMER);
    if (more && !long_enough && turn->frames < MOST_TURN_FRAMES)
        return false;
    wait_for_peer(link);
    turn->waiting = turn->unanswered || turn->peer_has_more;
    return true;
}

#endif
