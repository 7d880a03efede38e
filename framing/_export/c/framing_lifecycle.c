/* Starting, closing and failing.
 *
 *   SEEKING -> CONNECTED   a hello echoed this end, or a good frame arrived
 *   CONNECTED -> LEAVING   this end's stream is acknowledged, and the peer's is in or not wanted
 *   LEAVING -> ENDED       the peer said GONE too, or was told often enough
 *   any -> ENDED           a failure, or the peer left first
 */
#include "framing_private.h"

#define DEFAULT_TIMEOUT_MS 60000u
#define DEFAULT_TIMEOUT_FRAMES 30
#define FIRST_ROUND_TRIP_MS 250
#define FIRST_SEEK_MS 50
#define FAREWELLS 6
#define FAREWELLS_IN_NOISE 24

bool framing_init_sized(framing_link *link, size_t size, const framing_options *options,
                        uint32_t now)
{
    framing_clear(link, size);
    if (size != sizeof *link || !options->identity || !framing_line_init(link, options)) {
        framing_end(link, FRAMING_BAD_OPTIONS);
        return false;
    }
    link->now = now;
    link->identity = options->identity;
    link->timeout = options->timeout_ms;
    if (!link->timeout)
        link->timeout = greater(DEFAULT_TIMEOUT_MS, DEFAULT_TIMEOUT_FRAMES * link->frame_time);
    link->timers[SILENCE_TIMER] = link->timeout;
    link->round_trip = FIRST_ROUND_TRIP_MS + 2 * link->frame_time + link->turnaround;
    link->seek_interval =
        FIRST_SEEK_MS + framing_line_time(link, 3 * FRAMING_HELLO_BYTES) + link->turnaround;
    link->hello_copies = 1;
    return true;
}

/* Ends the link here, unless it has ended, and tells the peer if there is one. */
void framing_end(framing_link *link, framing_link_error error)
{
    if (link->phase == ENDED)
        return;
    /* A link that was leaving has lost nothing, whatever stops it now. */
    if (link->phase != LEAVING)
        link->error = (uint8_t)error;
    link->phase = ENDED;
    link->hello_copies = 0;
    link->status_due = link->peer != 0;
}

void framing_leave_if_done(framing_link *link)
{
    if (link->phase == CONNECTED && link->final_queued && !link->queued &&
        (link->final_received || link->discarding)) {
        link->phase = LEAVING;
        link->farewells = link->stats.frames_rejected ? FAREWELLS_IN_NOISE : FAREWELLS;
        link->status_due = true;
    }
}

void framing_peer_left(framing_link *link)
{
    framing_end(link, !link->final_received     ? FRAMING_PEER_ABORTED
                      : framing_owes_data(link) ? FRAMING_NOT_DELIVERED
                                                : FRAMING_NO_ERROR);
    link->status_due = false;
}

uint32_t framing_time_left(const framing_link *link)
{
    if (link->phase == ENDED)
        return FRAMING_FOREVER;
    return lesser(link->timers[SILENCE_TIMER],
                  link->sent ? link->timers[STALL_TIMER] : FRAMING_FOREVER);
}

void framing_close(framing_link *link, bool reading)
{
    link->closing = true;
    if (!reading)
        link->discarding = true;
    framing_release_unwanted(link);
    framing_queue_final(link);
    framing_leave_if_done(link);
}

void framing_abort(framing_link *link)
{
    link->closing = true; /* In case the peer has left, and the link waits only for this end. */
    framing_end(link, FRAMING_ABORTED);
}

void framing_line_lost(framing_link *link)
{
    framing_end(link, FRAMING_LINE_LOST);
    link->closing = true;
    link->status_due = false;
    link->hello_copies = 0;
    link->output_size = link->output_offset = 0;
}

framing_link_state framing_state(const framing_link *link)
{
    if (link->error)
        return FRAMING_FAILED;
    if (link->phase == SEEKING)
        return FRAMING_CONNECTING;
    if (!link->closing)
        return FRAMING_OPEN;
    return link->phase == ENDED ? FRAMING_CLOSED : FRAMING_CLOSING;
}

framing_link_error framing_error(const framing_link *link)
{
    return (framing_link_error)link->error;
}
