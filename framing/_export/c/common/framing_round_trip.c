/* The round trip, and from it how long to wait for an answer before polling. */
#include "framing_private.h"

#define FIRST_GUESS_MS 250
#define SLACK_MS 8 /* For a peer that is not scheduled at once, and for the clock's grain. */
/* Each unanswered poll adds an eighth to the wait. Most silence is noise, which waiting does not
 * cure, so the wait only doubles. While the round trip is a guess it may grow to five times. */
#define MOST_BACK_OFF 8
#define MOST_BACK_OFF_UNMEASURED 32
/* However long the estimate has grown, a line that heals is tried before the link times out. */
#define LEAST_POLLS_PER_TIMEOUT 4
/* Each unanswered poll also adds so much for each second that the peer may pause. */
#define MS_PER_PAUSE 16
/* An end that is leaving spreads out its last few tries, to outlast a short outage. */
#define LATE_GONE_REPEATS 3
#define LATE_GONE_MS 600

void framing_round_trip_init(framing_link *link)
{
    const framing_settings *settings = &link->settings;
    link->round_trip.estimate = FIRST_GUESS_MS + 2 * settings->frame_time + settings->turnaround;
}

/* One sample can at most double the estimate, since the peer may have been frozen. An estimate
 * that is too short causes polls, whose answers lengthen it. */
void framing_round_trip_sample(framing_round_trip *round_trip, uint32_t sample)
{
    sample = lesser(sample, 3 * round_trip->estimate);
    round_trip->estimate = round_trip->measured ? (round_trip->estimate + sample) / 2 : sample;
    round_trip->measured = true;
}

void framing_round_trip_back_off(framing_round_trip *round_trip)
{
    if (round_trip->back_off < (round_trip->measured ? MOST_BACK_OFF : MOST_BACK_OFF_UNMEASURED))
        round_trip->back_off++;
}

static uint32_t poll_timeout(const framing_link *link)
{
    uint32_t usual = link->round_trip.estimate + link->settings.frame_time + SLACK_MS;
    if (is_in(link, LINGERING) && link->lifecycle.gone_repeats <= LATE_GONE_REPEATS)
        return usual + LATE_GONE_MS;
    unsigned eighths = link->round_trip.back_off;
#if FRAMING_WIRE_VERSION == 2 && FRAMING_HALF_DUPLEX
    eighths += link->round_trip.jitter;
#endif
    uint32_t backed_off = usual + usual * eighths / 8;
    uint32_t wait = lesser(backed_off, link->settings.timeout / LEAST_POLLS_PER_TIMEOUT);
#if FRAMING_WIRE_VERSION == 2
    wait <<= link->round_trip.yields;
    wait += (uint32_t)link->round_trip.pause * link->round_trip.back_off * MS_PER_PAUSE;
#endif
    return wait;
}

/* Starts the wait for an answer, from the moment when all that was sent has left the wire. */
void framing_await_answer(framing_link *link)
{
    uint32_t wait = time_left(link, LINE_TIMER) + poll_timeout(link);
    framing_start_deferrable(link, POLL_TIMER, wait, link->settings.longest_turn);
}

#if FRAMING_HALF_DUPLEX
/* The peer may be speaking on a half-duplex line, so the wait for it starts again. */
void framing_defer_poll(framing_link *link)
{
    framing_defer(link, POLL_TIMER, poll_timeout(link));
}
#endif
