/* What a frame that arrives means, and which frame goes next.
 *
 * When the line has room, the first of these that applies goes out. In half duplex the same choice
 * is made within a turn.
 *
 *   1. a status that no other frame can stand in for, unless the last frame was a status;
 *   2. a top-up;
 *   3. data, what has failed first;
 *   4. a bare acknowledgement, or a status if that says too little or a poll is due.
 */
#include "framing_acks.h"
#include "framing_callers.h"
#include "framing_polls.h"
#include "framing_turns.h"

#define KEEPALIVES_PER_TIMEOUT 8
#define KEEPALIVE_MS 10000 /* For a link that has no timeout. */
#define TIMEOUT_MS_PER_PAUSE UINT32_C(6000)
/* A top-up has so many syndromes, and a quarter of those that were too few. */
#define LEAST_TOP_UP 8

/* Opening */

bool framing_exchange_admits(framing_link *link, const framing_hello *hello)
{
    return framing_callers_admit(link, hello);
}

void framing_exchange_agree(framing_link *link, const framing_hello *hello)
{
    if (!is_connecting(link))
        return;
    link->sender.window = (uint16_t)(8 * at_most(hello->window, FRAMING_HELLO_WINDOW));
    link->round_trip.pause = hello->pause;
    framing_shapes_agree(link, hello);
}

void framing_exchange_open(framing_link *link)
{
    uint32_t *timeout = &link->settings.timeout;
    *timeout += lesser(TIMEOUT_MS_PER_PAUSE * link->round_trip.pause, FRAMING_FOREVER - *timeout);
    start_timer(link, SILENCE_TIMER, *timeout);
    link->exchange.polls.due = true; /* To measure the round trip. */
    if (is_half_duplex(link))
        framing_turn_open(link);
}

/* Frames that arrive */

static void on_peer_heard(framing_link *link)
{
    uint32_t timeout = link->settings.timeout;
    uint32_t idle = timeout == FRAMING_FOREVER ? KEEPALIVE_MS : timeout / KEEPALIVES_PER_TIMEOUT;
    start_timer(link, SILENCE_TIMER, timeout);
    start_timer(link, KEEPALIVE_TIMER, is_follower(link) ? idle + idle / 4 : idle);
    start_timer(link, TURNAROUND_TIMER, link->settings.turnaround);
    /* Polls go on backing off while they only find that the peer still has no room. */
    if (link->round_trip.measured && !link->sender.queued)
        reset_back_off(&link->round_trip);
    framing_callers_hear_peer(link);
}

static void follow_turn(framing_link *link, const framing_frame *frame)
{
    framing_turn_follow(link, frame);
    if (frame->flags & TURN) {
        link->exchange.sent_status = false;
        /* What the peer left unacknowledged in its turn is lost, and a poll will prove it. */
        link->exchange.polls.due = framing_sender_is_in_doubt(link);
    }
}

/* Takes all that a frame says of this end's own frames. False if the frame is to be ignored. */
static bool take_report(framing_link *link, const framing_frame *frame)
{
    uint32_t base = link->sender.base;
    framing_outcomes outcomes;
    outcomes.arrived = 0;
    outcomes.lost = outcomes.heard_more = false;
    if (!framing_sender_take_acks(link, frame, &outcomes))
        return false;
    framing_scanner_echo(&link->scanner, frame->number);
    if (outcomes.arrived || link->sender.base != base)
        framing_note_progress(link);
    if (outcomes.heard_more)
        framing_polls_take_echo(link, (unsigned)framing_get(frame->payload, 2));
    if (outcomes.arrived || kind_of(frame) == STATUS)
        framing_shapes_learn(link, frame, &outcomes);
    on_peer_heard(link);
    if (is_half_duplex(link))
        follow_turn(link, frame);
    return true;
}

bool framing_exchange_receive(framing_link *link, const framing_frame *frame)
{
    bool gone = kind_of(frame) == STATUS && frame->payload[0] & GONE;
    if (!frame->stale && !take_report(link, frame))
        return false;
    if (kind_of(frame) <= FINAL && is_connected(link))
        framing_receiver_take(link, frame);
    framing_acks_take(link, frame, gone);
    framing_acks_review_kept(link);
    return gone;
}

void framing_exchange_on_damage(framing_link *link)
{
    framing_acks_take_damage(link);
}

#if FRAMING_HALF_DUPLEX
void framing_exchange_on_line_busy(framing_link *link)
{
    if (is_connected(link))
        framing_turn_hear_bytes(link);
}
#endif

/* Frames to send */

uint32_t framing_exchange_wait(const framing_link *link)
{
    const framing_exchange *exchange = &link->exchange;
    if (!is_connected(link)) {
        if (exchange->acks.status_due)
            return 0;
        return is_in(link, LINGERING) ? time_left(link, POLL_TIMER) : FRAMING_FOREVER;
    }
    /* The frame under repair may be the one that ends the peer's turn. */
    if (is_half_duplex(link) && !exchange->turn.frames && is_repairing(&link->scanner))
        return FRAMING_FOREVER;
    uint32_t wait = 0;
    if (!exchange->polls.due && !exchange->turn.frames && !framing_sender_can_send(link))
        wait = lesser(framing_acks_wait(link), framing_poll_wait(link));
    return exchange->turn.waiting ? greater(wait, time_left(link, POLL_TIMER)) : wait;
}

static bool status_goes_next(const framing_link *link)
{
    const framing_exchange *exchange = &link->exchange;
    if (!is_connected(link) || must_poll(&exchange->turn))
        return true;
    if (!framing_sender_can_send(link))
        return exchange->polls.due || !framing_poll_wait(link) || !framing_acks_fit_header(link);
    /* Two statuses never go in a row while data waits, or a busy peer could starve the data. */
    return !exchange->sent_status && (exchange->polls.due || framing_acks_need_status(link));
}

/* Whether data or a top-up that has just been made should have POLL. */
static bool wants_answer(const framing_link *link)
{
    const framing_sender *sender = &link->sender;
    bool is_last = !framing_sender_can_send(link);
    if (is_half_duplex(link))
        return is_last && sender->sent == sender->queued && framing_sender_room(link);
    /* On a slow line, the timeout could pass before the peer has enough data to answer. */
    return is_last || !time_left(link, KEEPALIVE_TIMER);
}

/* Sets `ack` and TURN, and notes what the frame asks of the peer. */
static void finish_header(framing_link *link, framing_frame *frame, bool asks)
{
    bool half_duplex = is_half_duplex(link);
    if (half_duplex &&
        (!is_connected(link) || framing_turn_spend(link, asks, framing_sender_can_send(link))))
        frame->flags |= TURN;
    /* In half duplex, only a poll that ends the turn is answered at once. */
    if (frame->flags == (STATUS | POLL | (half_duplex ? TURN : 0)))
        framing_polls_time(link);
    framing_acks_fill_header(link, frame);
    link->output.awaits_answer = asks || link->exchange.turn.waiting;
}

static void send_report(framing_link *link, framing_frame *frame, uint8_t *payload)
{
    if (link->exchange.sent_status) {
        frame->flags = framing_polls_next_status(link) ? STATUS | POLL : STATUS;
        framing_acks_fill_status(link, frame, payload);
    }
    finish_header(link, frame, frame->flags & POLL);
#if FRAMING_REED_SOLOMON
    frame->strength = framing_control_strength(link, frame->size);
#endif
    framing_sealer_start(link, frame);
}

#if FRAMING_REED_SOLOMON
static bool send_top_up(framing_link *link, framing_frame *damaged, uint8_t *payload)
{
    const framing_flight *flight = framing_sender_next_top_up(link, damaged, payload);
    if (!flight)
        return false;
    unsigned count = at_most(LEAST_TOP_UP + flight->known / 4u, FRAMING_MAX_STRENGTH / 2);
    count = at_most(count, (unsigned)link->exchange.shapes.syndromes - flight->known);
    framing_frame *frame =
        framing_sealer_start_top_up(link, damaged, flight->known, (uint8_t)count);
    frame->number = link->exchange.number;
    frame->flags = wants_answer(link) ? TOP_UP | POLL : TOP_UP;
    frame->offset = flight->number & NUMBER_MASK;
    frame->strength = framing_control_strength(link, frame->size);
    finish_header(link, frame, true);
    return true;
}
#endif

static void send_data(framing_link *link, framing_frame *frame, uint8_t *payload)
{
    if (!framing_sender_awaits_ack(link))
        start_timer(link, STALL_TIMER, link->settings.timeout);
#if FRAMING_REED_SOLOMON
    if (send_top_up(link, frame, payload))
        return;
#endif
    framing_flight *flight = framing_sender_next(link, frame, payload);
    if (wants_answer(link))
        frame->flags |= POLL;
    finish_header(link, frame, true);
#if FRAMING_REED_SOLOMON
    frame->strength = framing_data_strength(&link->exchange.shapes, frame->size);
    flight->top_ups = frame->size + LEAST_BODY_BYTES >= LEAST_TOPPED_UP_BYTES ? MOST_TOP_UPS : 0;
    flight->flags = frame->flags;
    flight->strength = frame->strength;
    flight->number = frame->number;
    flight->ack = (uint16_t)frame->ack;
#else
    (void)flight;
#endif
    framing_sealer_start(link, frame);
}

void framing_exchange_send(framing_link *link, framing_output *output)
{
    framing_frame frame;
    uint8_t *payload = output->bytes + PAYLOAD_START;
    framing_clear(&frame, sizeof frame);
    frame.number = ++link->exchange.number;
    link->exchange.sent_status = status_goes_next(link);
    if (link->exchange.sent_status || !framing_sender_can_send(link))
        send_report(link, &frame, payload);
    else
        send_data(link, &frame, payload);
}
