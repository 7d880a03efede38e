/* The outgoing window, which is also the send buffer: data is written straight into its frames.
 *
 * The line keeps order, so no timer ever resends. A frame is lost when a status shows it missing,
 * and something that was sent after it has arrived.
 */
#include "framing_private.h"

enum {
    TO_SEND, /* New, or lost. */
    ON_LINE,
    SUSPECT, /* To send again, on a guess. */
    DOUBLED, /* Sent again on a guess, so an acknowledgement may be for either copy. */
    ARRIVED
};

/* Like strchr, it serves callers that write and callers that only read. */
OUT_OF_LINE static framing_outgoing *outgoing(const framing_link *link, unsigned index)
{
    return (framing_outgoing *)&link->outgoing[in_ring(link->outgoing_start + index)];
}

static framing_outgoing *append(framing_link *link, uint8_t flags)
{
    framing_outgoing *added = outgoing(link, link->queued++);
    added->flags = flags;
    added->fate = TO_SEND;
    added->size = 0;
    return added;
}

/* The last frame, if it can still take data. */
static framing_outgoing *open_frame(const framing_link *link)
{
    if (link->queued == link->sent)
        return NULL;
    framing_outgoing *last = outgoing(link, link->queued - 1u);
    return last->flags == SHORT ? last : NULL;
}

size_t framing_writable(const framing_link *link)
{
    if (link->closing || link->error)
        return 0;
    const framing_outgoing *last = open_frame(link);
    size_t room = (size_t)(FRAMING_WINDOW - link->queued) * FRAMING_PAYLOAD_BYTES;
    return last ? room + FRAMING_PAYLOAD_BYTES - last->size : room;
}

/* Fills frames with data that is known to fit, at least one frame even with none. */
static framing_outgoing *fill(framing_link *link, const uint8_t *data, size_t size)
{
    framing_outgoing *last;
    do {
        last = open_frame(link);
        if (!last)
            last = append(link, SHORT);
        for (; size && last->size < FRAMING_PAYLOAD_BYTES; size--)
            last->data[last->size++] = *data++;
        if (last->size == FRAMING_PAYLOAD_BYTES)
            last->flags = FULL;
    } while (size);
    if (link->phase == ENDED)
        link->error = FRAMING_NOT_DELIVERED;
    return last;
}

size_t framing_write(framing_link *link, const void *data, size_t size)
{
    size_t room = framing_writable(link);
    if (size > room)
        size = room;
    if (size)
        fill(link, data, size);
    return link->error ? 0 : size;
}

framing_result framing_write_message(framing_link *link, const void *data, size_t size)
{
    if (link->closing || link->error || size > FRAMING_SEND_BUFFER_BYTES)
        return FRAMING_NEVER;
    size_t room = framing_writable(link);
    if (!room || size > room)
        return FRAMING_NOT_YET;
    fill(link, data, size)->flags |= MESSAGE_END;
    return link->error ? FRAMING_NEVER : FRAMING_DONE;
}

/* FINAL goes empty, as soon as the link is closing and the window has room for it. */
void framing_queue_final(framing_link *link)
{
    if (link->closing && !link->final_queued && link->queued < FRAMING_WINDOW) {
        append(link, FINAL);
        link->final_queued = true;
    }
}

bool framing_owes_data(const framing_link *link)
{
    return link->queued && outgoing(link, 0)->flags != FINAL;
}

/* The first frame that waits to be sent, or `queued`. */
static unsigned first_waiting(const framing_link *link)
{
    unsigned index = 0;
    for (; index < link->queued; index++) {
        uint8_t fate = outgoing(link, index)->fate;
        if (fate == TO_SEND || fate == SUSPECT)
            break;
    }
    return index;
}

bool framing_can_send(const framing_link *link)
{
    unsigned index = first_waiting(link);
    return index < link->queued && age(link->base + index, link->peer_ack) < link->peer_window;
}

/* Puts that frame's data in the output, and describes it. */
void framing_next_data(framing_link *link, framing_frame *frame)
{
    unsigned index = first_waiting(link);
    framing_outgoing *next = outgoing(link, index);
    if (!link->sent)
        link->timers[STALL_TIMER] = link->timeout;
    if (index == link->sent)
        link->sent++;
    else
        link->stats.frames_resent++;
    next->fate = next->fate == SUSPECT ? DOUBLED : ON_LINE;
    next->order = ++link->order;
    next->stamp = link->stamp;
    frame->flags = next->flags;
    frame->sequence = link->base + index;
    frame->size = next->size;
    framing_copy(link->output + HEADER_BYTES, next->data, next->size);
}

static void note_arrival(framing_link *link, framing_outgoing *frame)
{
    if (frame->fate == ARRIVED)
        return;
    if (frame->fate == ON_LINE && age(link->order, frame->order) < age(link->order, link->arrived))
        link->arrived = frame->order;
    frame->fate = ARRIVED;
    link->retries = 0;
    link->timers[STALL_TIMER] = link->timeout;
    link->timers[RETRY_TIMER] = link->timers[LINE_TIMER] + framing_patience(link);
}

/* The bitmap starts at `base`, whose own bit cannot be set. */
static void read_status(framing_link *link, const uint8_t *status)
{
    unsigned reach = (unsigned)lesser(link->sent, BITMAP_BITS);
    unsigned echo = (unsigned)framing_get(status + STATUS_ECHO, 2);
    framing_outgoing *oldest = NULL;
    for (unsigned i = 1; i < reach; i++)
        if (status[STATUS_BITMAP + i / 8] >> i % 8 & 1)
            note_arrival(link, outgoing(link, i));
    for (unsigned i = 0; i < reach; i++) {
        framing_outgoing *frame = outgoing(link, i);
        if (frame->fate != ON_LINE && frame->fate != DOUBLED)
            continue;
        unsigned since = age(link->order, frame->order);
        if (since > age(link->order, link->arrived) ||
            (echo && age(link->stamp, frame->stamp) > age(link->stamp, echo)))
            frame->fate = TO_SEND;
        else if (!oldest || since > age(link->order, oldest->order))
            oldest = frame;
    }
    /* With nothing else to send, a guess costs nothing and may save a round trip. */
    if (status[STATUS_FLAGS] & DAMAGE && oldest && !framing_can_send(link))
        oldest->fate = SUSPECT;
}

/* False if the frame acknowledges what was never sent, and must be ignored. */
bool framing_take_acks(framing_link *link, const framing_frame *frame)
{
    bool is_status = (frame->flags & KIND) == STATUS;
    unsigned unread = age(link->base, link->peer_ack);
    unsigned moved = (frame->ack - link->peer_ack) & NUMBER_MASK;
    unsigned count = moved > unread ? moved - unread : 0;
    if (is_status)
        count += (frame->sequence - link->base - count) & NUMBER_MASK;
    if (count > link->sent)
        return false;
    link->peer_ack = (uint16_t)(link->peer_ack + moved);
    for (; count; count--) {
        note_arrival(link, outgoing(link, 0));
        link->outgoing_start = (uint16_t)in_ring(link->outgoing_start + 1u);
        link->base++;
        link->sent--;
        link->queued--;
    }
    framing_queue_final(link);
    if (is_status)
        read_status(link, frame->payload);
    return true;
}
