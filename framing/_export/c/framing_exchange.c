/* Which frame goes next, and when. Each is built only as the line comes free, so its
 * acknowledgement is fresh, and a status goes only where a data frame could not do its work.
 *
 * In half duplex the same choices are made within a turn. RETRY_TIMER is then the leader's alone:
 * it ends an idle turn, and takes back one that was lost.
 */
#include "framing_private.h"

#define MOST_UNREPORTED 4
#define MOST_DAMAGE_REPORTS 16
#define MOST_RETRIES 8 /* That count towards the wait, in eighths. */
#define MOST_BLIND_RETRIES 32
#define SLACK_MS 8 /* For a peer that is not scheduled at once, and for the clock's grain. */
#define KEEPALIVE_MS 10000 /* With no timeout to take a share of. */
#define IDLE_TURN_MS 250
#define USUAL_TURN_FRAMES 16
#define LATE_FAREWELLS 3 /* These last ones are spread out, to outlast a short outage. */
#define LATE_FAREWELL_MS 600

static bool is_leader(const framing_link *link)
{
    return link->identity > link->peer;
}

/* How long an answer may take. Most silence is noise, so this grows slowly: to twice the usual, or
 * to five times while the round trip is only a guess. */
uint32_t framing_patience(const framing_link *link)
{
    uint32_t usual = link->round_trip + link->frame_time + SLACK_MS;
    if (link->phase == LEAVING && link->farewells <= LATE_FAREWELLS)
        return usual + LATE_FAREWELL_MS;
    return usual + usual * link->retries / 8;
}

/* Polls are timed because their echo names them: the latest, which noise is likeliest to leave, and
 * the first since the last answer, in case the line is so long that several are on their way. */
static void time_poll(framing_link *link)
{
    link->last_poll = (framing_poll){link->stamp, link->now};
    if (!link->first_poll.stamp)
        link->first_poll = link->last_poll;
}

/* An estimate that is too short causes polls, and so mends itself. One sample can at most double
 * it, since the peer may have been frozen. */
static void measure_round_trip(framing_link *link, unsigned echo)
{
    framing_poll *poll = echo == link->last_poll.stamp ? &link->last_poll : &link->first_poll;
    if (echo == poll->stamp && echo) {
        uint32_t sample = lesser(link->now - poll->time + 1, 3 * link->round_trip);
        link->round_trip = link->measured ? (link->round_trip + sample) / 2 : sample;
        link->measured = true;
        poll->stamp = 0;
    }
    if (age(link->stamp, echo) <= age(link->stamp, link->first_poll.stamp))
        link->first_poll.stamp = 0;
}

static void note_life(framing_link *link)
{
    uint32_t timeout = link->timeout;
    link->timers[SILENCE_TIMER] = timeout;
    link->timers[KEEPALIVE_TIMER] = timeout == FRAMING_FOREVER ? KEEPALIVE_MS : timeout / 8;
    link->timers[TURNAROUND_TIMER] = link->turnaround;
    link->damage = false;
    link->damage_reports = 0;
    if (link->measured && (!link->queued || link->half_duplex))
        link->retries = 0;
}

static void follow_turn(framing_link *link, bool given)
{
    link->has_turn = given;
    if (given) {
        link->turn_frames = 0;
        link->sent_status = false;
        link->poll_due = link->sent != 0;
        link->timers[TURN_TIMER] = 8 * link->round_trip;
        link->timers[RETRY_TIMER] = IDLE_TURN_MS;
    }
}

void framing_frame_arrived(framing_link *link, const framing_frame *frame)
{
    bool is_status = (frame->flags & KIND) == STATUS;
    framing_peer_confirmed(link);
    if (!framing_take_acks(link, frame))
        return;
    note_life(link);
    if (is_status) {
        link->peer_stamp = (uint16_t)framing_get(frame->payload + STATUS_STAMP, 2);
        measure_round_trip(link, (unsigned)framing_get(frame->payload + STATUS_ECHO, 2));
    } else if (link->phase == CONNECTED) {
        framing_take_data(link, frame);
    }
    framing_leave_if_done(link);
    if (is_status && frame->payload[STATUS_FLAGS] & GONE)
        framing_peer_left(link);

    if (frame->flags & POLL && (is_status || link->phase != CONNECTED))
        link->status_due = true;
    if (link->half_duplex) {
        follow_turn(link, frame->flags & TURN);
        if (link->has_turn && link->phase == LEAVING)
            link->status_due = true;
    }
}

void framing_damage_arrived(framing_link *link)
{
    if (link->phase == CONNECTED && !link->damage && link->damage_reports < MOST_DAMAGE_REPORTS) {
        link->damage = true;
        link->damage_reports++;
    }
}

/* Whether there is something to say that the `ack` of a data frame cannot. */
static bool needs_status(const framing_link *link)
{
    if (link->status_due || link->poll_due || link->damage)
        return true;
    if (!link->unreported || !link->held)
        return false;
    return link->held > link->ready || link->unreported >= MOST_UNREPORTED || link->half_duplex;
}

static uint32_t poll_wait(const framing_link *link)
{
    uint32_t retry = link->timers[RETRY_TIMER];
    if (link->half_duplex)
        return is_leader(link) ? retry : FRAMING_FOREVER;
    return link->queued ? retry : greater(retry, link->timers[KEEPALIVE_TIMER]);
}

/* The milliseconds until a frame should go. */
uint32_t framing_frame_wait(const framing_link *link)
{
    if (link->phase != CONNECTED) {
        if (link->status_due)
            return 0;
        return link->phase == LEAVING ? link->timers[RETRY_TIMER] : FRAMING_FOREVER;
    }
    if (link->half_duplex && !link->has_turn)
        return poll_wait(link);
    if (needs_status(link) || link->unreported || link->ack != link->ack_sent ||
        framing_can_send(link) || (link->half_duplex && !is_leader(link)))
        return 0;
    return poll_wait(link);
}

static void fill_status(framing_link *link, framing_frame *frame)
{
    uint8_t *status = link->output + HEADER_BYTES;
    bool overdue = link->phase == CONNECTED && !poll_wait(link);
    if (overdue && link->retries < (link->measured ? MOST_RETRIES : MOST_BLIND_RETRIES))
        link->retries++;
    frame->flags = STATUS;
    if (link->phase == CONNECTED ? overdue || link->poll_due : link->phase == LEAVING)
        frame->flags |= POLL;
    frame->sequence = (unsigned)link->ack + link->ready;
    if (!++link->stamp)
        link->stamp = 1;
    status[STATUS_FLAGS] = link->phase != CONNECTED ? GONE : link->damage ? DAMAGE : 0;
    framing_put(status + STATUS_STAMP, 2, link->stamp);
    framing_put(status + STATUS_ECHO, 2, link->peer_stamp);
    framing_put(status + STATUS_HEARD, 3, link->heard_at_frame);
    framing_fill_bitmap(link, status + STATUS_BITMAP);
    link->status_due = link->poll_due = link->damage = false;
    link->unreported = 0;
    if (link->phase == LEAVING && !--link->farewells)
        link->phase = ENDED;
}

static bool ends_turn(framing_link *link)
{
    link->turn_frames++;
    return !link->has_turn || !framing_can_send(link) || link->turn_frames >= MOST_TURN_FRAMES ||
           (link->turn_frames >= USUAL_TURN_FRAMES && !link->timers[TURN_TIMER]);
}

void framing_send_frame(framing_link *link)
{
    framing_frame frame;
    bool may_send_data = link->phase == CONNECTED && (link->has_turn || !link->half_duplex);
    framing_clear(link->output, FRAMING_FRAME_BYTES);
    /* Two statuses never go in a row while data waits, or a busy peer could starve it. */
    link->sent_status = !may_send_data || !framing_can_send(link) ||
                        (needs_status(link) && !link->sent_status);
    if (link->sent_status) {
        fill_status(link, &frame);
    } else {
        framing_next_data(link, &frame);
        if (!framing_can_send(link))
            frame.flags |= POLL;
        if (!link->held)
            link->unreported = 0;
    }
    if (link->half_duplex && link->phase == CONNECTED && ends_turn(link)) {
        frame.flags |= TURN;
        link->has_turn = false;
    }
    link->awaits_answer = frame.flags != STATUS;
    if (frame.flags == (STATUS | POLL | (link->half_duplex ? TURN : 0u)))
        time_poll(link);
    frame.ack = link->ack_sent = link->ack;
    framing_seal(link->output, &frame, link->send_offset);
    link->output_size = FRAMING_FRAME_BYTES;
}
