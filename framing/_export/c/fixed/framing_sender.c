/* The outgoing window, which is also the send buffer: data is written straight into its frames.
 *
 * The line keeps order, so no timer ever resends. A frame is lost when a status shows it missing,
 * and something that was sent after it has arrived.
 */
#include "framing_fixed.h"

/* The `delivery` of a frame. */
enum {
    TO_SEND, /* New, or lost. */
    IN_FLIGHT,
    SUSPECT,    /* To send again, on a guess. */
    DUPLICATED, /* Sent again on a guess, so an acknowledgement may be for either copy. */
    ARRIVED
};

/* Like strchr, it serves callers that write and callers that only read. */
OUT_OF_LINE static framing_outgoing *outgoing(const framing_link *link, unsigned index)
{
    ASSERT(index < link->sender.queued);
    return (framing_outgoing *)&link->windows.outgoing[in_ring(link->sender.start + index)];
}

/* Writing */

static framing_outgoing *append(framing_link *link, uint8_t flags)
{
    ASSERT(link->sender.queued < FRAMING_WINDOW);
    unsigned index = link->sender.queued++;
    framing_outgoing *added = outgoing(link, index);
    added->flags = flags;
    added->delivery = TO_SEND;
    added->size = 0;
    return added;
}

/* The last frame, if it can still take data. */
static framing_outgoing *unfilled_frame(const framing_link *link)
{
    const framing_sender *sender = &link->sender;
    if (sender->queued == sender->sent)
        return NULL;
    framing_outgoing *last = outgoing(link, sender->queued - 1u);
    return last->flags == SHORT ? last : NULL;
}

size_t framing_sender_room(const framing_link *link)
{
    const framing_outgoing *last = unfilled_frame(link);
    size_t room = (size_t)(FRAMING_WINDOW - link->sender.queued) * FRAMING_PAYLOAD_BYTES;
    return last ? room + FRAMING_PAYLOAD_BYTES - last->size : room;
}

void framing_sender_write(framing_link *link, const uint8_t *data, size_t size,
                          bool ends_message)
{
    framing_outgoing *last;
    ASSERT(link->sender.stream == STREAM_OPEN);
    do { /* An empty message needs a frame too. */
        last = unfilled_frame(link);
        if (!last)
            last = append(link, SHORT);
        for (; size && last->size < FRAMING_PAYLOAD_BYTES; size--)
            last->data[last->size++] = *data++;
        if (last->size == FRAMING_PAYLOAD_BYTES)
            last->flags = FULL;
    } while (size);
    if (ends_message)
        last->flags |= MESSAGE_END;
}

/* FINAL goes empty, as soon as the window has room for it. */
static void queue_final(framing_link *link)
{
    framing_sender *sender = &link->sender;
    if (sender->stream == FINAL_AWAITS_ROOM && sender->queued < FRAMING_WINDOW) {
        append(link, FINAL);
        sender->stream = FINAL_QUEUED;
    }
}

void framing_sender_close(framing_link *link)
{
    if (link->sender.stream == STREAM_OPEN)
        link->sender.stream = FINAL_AWAITS_ROOM;
    queue_final(link);
}

bool framing_sender_owes_data(const framing_link *link)
{
    return link->sender.queued && outgoing(link, 0)->flags != FINAL;
}

/* Sending */

/* The first frame that waits to be sent, or `queued`. */
static unsigned first_waiting(const framing_link *link)
{
    unsigned index = 0;
    for (; index < link->sender.queued; index++) {
        uint8_t delivery = outgoing(link, index)->delivery;
        if (delivery == TO_SEND || delivery == SUSPECT)
            break;
    }
    return index;
}

bool framing_sender_can_send(const framing_link *link)
{
    const framing_sender *sender = &link->sender;
    unsigned index = first_waiting(link);
    return index < sender->queued &&
           age(sender->base + index, sender->peer_ack) < sender->peer_window;
}

/* Describes that frame and counts it as sent. Returns whether it had been sent before. */
bool framing_sender_next(framing_link *link, framing_frame *frame)
{
    framing_sender *sender = &link->sender;
    ASSERT(framing_sender_can_send(link));
    unsigned index = first_waiting(link);
    framing_outgoing *next = outgoing(link, index);
    next->delivery = next->delivery == SUSPECT ? DUPLICATED : IN_FLIGHT;
    next->transmission = ++sender->transmissions;
    next->stamp = link->exchange.polls.stamp;
    frame->flags = next->flags;
    frame->sequence = sender->base + index;
    frame->size = next->size;
    frame->payload = next->data;
    if (index < sender->sent)
        return true;
    sender->sent++;
    return false;
}

/* Acknowledgements */

static bool was_sent_before(const framing_link *link, unsigned one, unsigned other)
{
    return age(link->sender.transmissions, one) > age(link->sender.transmissions, other);
}

/* Returns whether this is news. */
static bool mark_arrived(framing_link *link, unsigned index)
{
    framing_outgoing *frame = outgoing(link, index);
    if (frame->delivery == ARRIVED)
        return false;
    if (frame->delivery == IN_FLIGHT &&
        was_sent_before(link, link->sender.latest_arrival, frame->transmission))
        link->sender.latest_arrival = frame->transmission;
    frame->delivery = ARRIVED;
    return true;
}

/* Looks at the first `reach` frames, which are those that the status could report. */
static void detect_losses(framing_link *link, const uint8_t *status, unsigned reach)
{
    unsigned stamp = link->exchange.polls.stamp;
    unsigned echo = (unsigned)framing_get(status + STATUS_ECHO, 2);
    framing_outgoing *oldest = NULL;
    for (unsigned i = 0; i < reach; i++) {
        framing_outgoing *frame = outgoing(link, i);
        if (frame->delivery != IN_FLIGHT && frame->delivery != DUPLICATED)
            continue;
        bool later_status_arrived = echo && age(stamp, frame->stamp) > age(stamp, echo);
        if (later_status_arrived ||
            was_sent_before(link, frame->transmission, link->sender.latest_arrival))
            frame->delivery = TO_SEND;
        else if (!oldest || was_sent_before(link, frame->transmission, oldest->transmission))
            oldest = frame;
    }
    /* The damaged frame was probably the oldest in flight. If there is nothing else to send, that
     * guess costs nothing and may save a round trip. */
    if (status[STATUS_FLAGS] & DAMAGE && oldest && !framing_sender_can_send(link))
        oldest->delivery = SUSPECT;
}

/* A frame that acknowledges what was never sent changes nothing, and must be ignored. */
framing_ack_news framing_sender_take_acks(framing_link *link, const framing_frame *frame)
{
    framing_sender *sender = &link->sender;
    bool progress = false;
    /* `ack` lags behind `base` by the frames that the peer holds and has not read. */
    unsigned unread = age(sender->base, sender->peer_ack);
    unsigned moved = (frame->ack - sender->peer_ack) & NUMBER_MASK;
    unsigned count = moved > unread ? moved - unread : 0;
    if (is_status(frame))
        count += (frame->sequence - sender->base - count) & NUMBER_MASK;
    if (count > sender->sent)
        return ACKS_IMPOSSIBLE;
    sender->peer_ack = (uint16_t)(sender->peer_ack + moved);
    for (; count; count--) {
        progress |= mark_arrived(link, 0);
        sender->start = (uint16_t)in_ring(sender->start + 1u);
        sender->base++;
        sender->sent--;
        sender->queued--;
    }
    queue_final(link);
    if (is_status(frame)) {
        /* The bitmap starts at `base`, which the peer lacks. */
        unsigned reach = (unsigned)lesser(sender->sent, BITMAP_BITS);
        for (unsigned i = 1; i < reach; i++)
            if (frame->payload[STATUS_BITMAP + i / 8] >> i % 8 & 1)
                progress |= mark_arrived(link, i);
        detect_losses(link, frame->payload, reach);
    }
    return progress ? ACKS_PROGRESS : ACKS_NO_NEWS;
}
