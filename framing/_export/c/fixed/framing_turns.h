/* Who may speak on a half-duplex line.
 *
 * The last frame of a turn hands the turn over. The follower always answers at once. The leader
 * keeps an idle turn for a while, and takes back a turn that was lost: POLL_TIMER times both.
 */
#ifndef FRAMING_TURNS_H
#define FRAMING_TURNS_H

#include "framing_fixed.h"

#define IDLE_TURN_MS 250
/* A turn is long beside the cost of turning round, so it lasts for both of these. */
#define USUAL_TURN_FRAMES 16
#define USUAL_TURN_ROUND_TRIPS 8
/* A status and a data frame always fit, or reports of loss could crowd out the data. */
#define LEAST_TURN_FRAMES 2

static inline bool is_leader(const framing_link *link)
{
    return link->handshake.identity > link->handshake.peer;
}

static inline bool may_speak(const framing_link *link)
{
    return link->exchange.turn.held || !is_half_duplex(link);
}

/* The leader begins. Its first turn is one frame, since the peer's hellos may be on the line. */
static inline void framing_turn_open(framing_link *link)
{
    link->exchange.turn.held = is_leader(link);
    link->exchange.turn.frames = MOST_TURN_FRAMES;
}

/* A good frame gives this end the turn, or takes it away. */
static inline void framing_turn_follow(framing_link *link, bool given)
{
    link->exchange.turn.held = given;
    if (given) {
        uint32_t usual = greater(USUAL_TURN_FRAMES * link->settings.frame_time,
                                 USUAL_TURN_ROUND_TRIPS * link->round_trip.estimate);
        link->exchange.turn.frames = 0;
        start_timer(link, TURN_TIMER, lesser(usual, link->settings.longest_turn));
        start_timer(link, POLL_TIMER, IDLE_TURN_MS);
    } else {
        framing_await_answer(link);
    }
}

/* Counts a frame that is being sent, and returns whether it hands the turn over. `more` says that
 * another could follow it. A leader that is taking a lost turn back sends only one. */
static inline bool framing_turn_spend(framing_link *link, bool more)
{
    framing_turn *turn = &link->exchange.turn;
    turn->frames++;
    bool long_enough = turn->frames >= LEAST_TURN_FRAMES && !time_left(link, TURN_TIMER);
    if (!more || long_enough || turn->frames >= MOST_TURN_FRAMES)
        turn->held = false;
    return !turn->held;
}

#endif
