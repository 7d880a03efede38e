/* What a frame that arrives means, and which frame goes next.
 *
 * When the line has room, the first of these that applies goes out. In half duplex the same choice
 * is made within a turn.
 *
 *   1. a status that no data frame can stand in for, unless the last frame was a status;
 *   2. a data frame, lost ones first;
 *   3. a status, if an acknowledgement or a poll is due.
 */
#include "framing_acks.h"
#include "framing_polls.h"
#include "framing_turns.h"

#define KEEPALIVES_PER_TIMEOUT 8
#define KEEPALIVE_MS 10000 /* For a link that has no timeout. */

void framing_exchange_open(framing_link *link)
{
    framing_turn_open(link);
    request_poll(&link->exchange.polls, true); /* To measure the round trip. */
}

/* Frames that arrive */

static void on_peer_heard(framing_link *link)
{
    uint32_t timeout = link->settings.timeout;
    start_timer(link, SILENCE_TIMER, timeout);
    start_timer(link, KEEPALIVE_TIMER,
                timeout == FRAMING_FOREVER ? KEEPALIVE_MS : timeout / KEEPALIVES_PER_TIMEOUT);
    start_timer(link, TURNAROUND_TIMER, link->settings.turnaround);
    /* Polls go on backing off while they only find that the peer still has no room. */
    if (link->round_trip.measured && (!link->sender.queued || is_half_duplex(link)))
        reset_back_off(&link->round_trip);
}

static void follow_turn(framing_link *link, bool given)
{
    framing_turn_follow(link, given);
    if (given) {
        link->exchange.sent_status = false;
        /* What the peer left unacknowledged in its turn is lost, and a poll will prove it. */
        request_poll(&link->exchange.polls, framing_sender_awaits_ack(link));
    }
}

bool framing_exchange_receive(framing_link *link, const framing_frame *frame)
{
    bool gone = is_status(frame) && frame->payload[STATUS_FLAGS] & GONE;
    framing_ack_news news =
        framing_sender_take_acks(link, frame);
    if (news == ACKS_IMPOSSIBLE)
        return false;
    if (news == ACKS_PROGRESS)
        framing_note_progress(link);
    on_peer_heard(link);
    if (is_status(frame))
        framing_polls_take_echo(link, (unsigned)framing_get(frame->payload + STATUS_ECHO, 2));
    else if (is_connected(link))
        framing_receiver_take(link, frame);
    framing_acks_take(link, frame, gone);
    if (is_half_duplex(link))
        follow_turn(link, frame->flags & TURN);
    return gone;
}

void framing_exchange_on_damage(framing_link *link)
{
    framing_acks_take_damage(link);
}

#if FRAMING_HALF_DUPLEX
void framing_exchange_on_line_busy(framing_link *link)
{
    if (!may_speak(link))
        framing_defer_poll(link);
}
#endif

/* Frames to send */

uint32_t framing_exchange_wait(const framing_link *link)
{
    if (!is_connected(link)) {
        if (link->exchange.acks.status_due)
            return 0;
        return is_in(link, LINGERING) ? time_left(link, POLL_TIMER) : FRAMING_FOREVER;
    }
    if (may_speak(link)) {
        bool must_return_turn = is_half_duplex(link) && !is_leader(link);
        if (must_return_turn || link->exchange.polls.due || framing_acks_are_owed(link) ||
            framing_sender_can_send(link))
            return 0;
    }
    return framing_poll_wait(link);
}

static bool status_goes_next(const framing_link *link)
{
    if (!is_connected(link) || !may_speak(link) || !framing_sender_can_send(link))
        return true;
    /* Two statuses never go in a row while data waits, or a busy peer could starve the data. */
    return !link->exchange.sent_status &&
           (link->exchange.polls.due || framing_acks_need_status(link));
}

static void build_status(framing_link *link, framing_frame *frame, uint8_t *payload)
{
    frame->flags = framing_polls_next_status(link) ? STATUS | POLL : STATUS;
    framing_acks_fill_status(link, frame, payload);
}

static void build_data(framing_link *link, framing_frame *frame, uint8_t *payload)
{
    if (!framing_sender_awaits_ack(link))
        start_timer(link, STALL_TIMER, link->settings.timeout);
    if (framing_sender_next(link, frame))
        link->stats.frames_resent++;
    if (!framing_sender_can_send(link))
        frame->flags |= POLL;
    framing_copy(payload, frame->payload, frame->size);
}

void framing_exchange_send(framing_link *link, framing_output *output)
{
    framing_frame frame;
    bool half_duplex = is_half_duplex(link);
    framing_clear(output->bytes, FRAMING_FRAME_BYTES);
    link->exchange.sent_status = status_goes_next(link);
    if (link->exchange.sent_status)
        build_status(link, &frame, output->bytes + HEADER_BYTES);
    else
        build_data(link, &frame, output->bytes + HEADER_BYTES);
    if (half_duplex && is_connected(link) &&
        framing_turn_spend(link, framing_sender_can_send(link)))
        frame.flags |= TURN;
    /* In half duplex, only a poll that ends the turn is answered at once. */
    if (frame.flags == (STATUS | POLL | (half_duplex ? TURN : 0u)))
        framing_polls_time(link);
    framing_acks_fill_header(link, &frame);
    framing_lay_out(output->bytes, &frame);
    output->size = FRAMING_FRAME_BYTES;
    output->awaits_answer = frame.flags != STATUS;
}
