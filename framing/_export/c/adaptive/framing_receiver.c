/* The incoming window. An offset stays in it until it is read, and only then does `ack` move on:
 * that is all there is to flow control.
 *
 *   ack          received
 *    |-- ready --|   gap   |-- a range --|  gap  |-- a range --|
 */
#include "framing_adaptive.h"

OUT_OF_LINE static void release(framing_receiver *receiver, unsigned count)
{
    ASSERT(count <= receiver->ready);
    receiver->start = (uint16_t)in_ring(receiver->start + count);
    receiver->ready = (uint16_t)(receiver->ready - count);
    receiver->ack += count;
}

/* Releases what no reader will come for: the end of the stream, and everything while discarding. */
static void release_unwanted(framing_receiver *receiver)
{
    if (receiver->discarding || (receiver->complete && receiver->ready == 1))
        release(receiver, receiver->ready);
}

static void set_range(framing_range *range, unsigned start, unsigned end)
{
    range->start = (uint16_t)start;
    range->end = (uint16_t)end;
}

/* Records that these offsets are held. Returns false if that would take one range too many. */
OUT_OF_LINE static bool hold(framing_link *link, unsigned start, unsigned end)
{
    framing_receiver *receiver = &link->receiver;
    framing_range *first = link->windows.ranges, *kept = first;
    const framing_range *past = first + receiver->range_count;
    /* The ranges that these offsets touch become part of them. */
    for (const framing_range *range = first; range < past; range++) {
        if (range->end < start || range->start > end) {
            set_range(kept++, range->start, range->end);
        } else {
            start = at_most(start, range->start);
            end = end > range->end ? end : range->end;
        }
    }
    receiver->range_count = (uint8_t)(kept - first);
    if (!start) {
        for (; first < kept; first++)
            set_range(first, first->start - end, first->end - end);
        receiver->ready = (uint16_t)(receiver->ready + end);
        return true;
    }
    if (receiver->range_count == FRAMING_RANGES)
        return false;
    receiver->range_count++;
    for (; kept > first && kept[-1].start > start; kept--)
        set_range(kept, kept[-1].start, kept[-1].end);
    set_range(kept, start, end);
    return true;
}

/* Keeps what is new in a frame of data, unless the frame reaches past the window. */
void framing_receiver_take(framing_link *link, const framing_frame *frame)
{
    framing_receiver *receiver = &link->receiver;
    framing_ring *ring = &link->windows.incoming;
    unsigned span = span_of(frame), ready = receiver->ready;
    /* A frame that ends before `received` seems to end far ahead, and is dropped with those. */
    uint32_t reach = (frame->offset + span - receiver->ack - ready) & OFFSET_MASK;
    if (!span || !reach || reach > FRAMING_WINDOW_BYTES - ready || receiver->complete)
        return;
    unsigned end = (unsigned)reach, fresh = at_most(span, end);
    if (!hold(link, end - fresh, end))
        return;
    unsigned place = receiver->start + ready + end - fresh;
    for (unsigned i = span - fresh; i < span; i++, place++) {
        bool marked = i == frame->size;
        place = in_ring(place);
        framing_ring_put(ring, place, marked ? (uint8_t)kind_of(frame) : frame->payload[i], marked);
    }
    if (receiver->ready != ready) {
        place = in_ring(receiver->start + receiver->ready - 1u);
        receiver->complete = framing_is_marked(ring, place) && ring->bytes[place] == FINAL;
    }
    release_unwanted(receiver);
}

framing_reading framing_receiver_read(framing_link *link, uint8_t *data, size_t room, size_t *size)
{
    framing_receiver *receiver = &link->receiver;
    const framing_ring *ring = &link->windows.incoming;
    framing_reading result = ALL_READ;
    while (receiver->ready && result == ALL_READ) {
        if (framing_is_marked(ring, receiver->start))
            result = MESSAGE_READ;
        else if (*size >= room)
            return OUT_OF_ROOM;
        else
            data[(*size)++] = ring->bytes[receiver->start];
        release(receiver, 1);
        release_unwanted(receiver);
    }
    return result;
}

void framing_receiver_discard(framing_link *link)
{
    link->receiver.discarding = true;
    release_unwanted(&link->receiver);
}
