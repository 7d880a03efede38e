/* The incoming window. A frame stays in it until it is read, and only then does `ack` move on:
 * that is all there is to flow control. */
#include "framing_fixed.h"

OUT_OF_LINE static framing_incoming *incoming(framing_link *link, unsigned index)
{
    return &link->windows.incoming[in_ring(link->receiver.start + index)];
}

static void release_oldest(framing_link *link)
{
    framing_receiver *receiver = &link->receiver;
    ASSERT(receiver->ready && receiver->ready <= receiver->held);
    incoming(link, 0)->held = false;
    receiver->start = (uint16_t)in_ring(receiver->start + 1u);
    receiver->read = 0;
    receiver->ack++;
    receiver->ready--;
    receiver->held--;
}

/* Releases the frames that no reader will come for: empty ones that end no message, and every one
 * while discarding. */
static void release_unwanted(framing_link *link)
{
    while (link->receiver.ready) {
        const framing_incoming *oldest = incoming(link, 0);
        if (!link->receiver.discarding && (oldest->size || oldest->flags & MESSAGE_END))
            break;
        release_oldest(link);
    }
}

/* Keeps a data frame, unless it is a duplicate or outside the window. */
void framing_receiver_take(framing_link *link, const framing_frame *frame)
{
    framing_receiver *receiver = &link->receiver;
    unsigned index = (frame->sequence - receiver->ack) & NUMBER_MASK;
    if (index >= FRAMING_WINDOW || receiver->complete)
        return;
    framing_incoming *kept = incoming(link, index);
    if (kept->held)
        return;
    ASSERT(frame->size <= FRAMING_PAYLOAD_BYTES);
    kept->held = true;
    kept->flags = (frame->flags & KIND) == FINAL ? FINAL : frame->flags & MESSAGE_END;
    kept->size = (uint16_t)frame->size;
    framing_copy(kept->data, frame->payload, frame->size);
    receiver->held++;
    while (receiver->ready < receiver->held && !receiver->complete) {
        const framing_incoming *next = incoming(link, receiver->ready);
        if (!next->held)
            break;
        receiver->ready++;
        receiver->complete = next->flags == FINAL;
    }
    release_unwanted(link);
}

void framing_receiver_fill_bitmap(framing_link *link, uint8_t *bitmap)
{
    for (unsigned i = 0; link->receiver.ready + i < FRAMING_WINDOW && i < BITMAP_BITS; i++)
        if (incoming(link, link->receiver.ready + i)->held)
            bitmap[i / 8] |= (uint8_t)(1u << i % 8);
}

framing_reading framing_receiver_read(framing_link *link, uint8_t *data, size_t room, size_t *size)
{
    framing_reading result = ALL_READ;
    while (link->receiver.ready && result == ALL_READ) {
        const framing_incoming *oldest = incoming(link, 0);
        while (link->receiver.read < oldest->size) {
            if (*size >= room)
                return OUT_OF_ROOM;
            data[(*size)++] = oldest->data[link->receiver.read++];
        }
        if (oldest->flags & MESSAGE_END)
            result = MESSAGE_READ;
        release_oldest(link);
        release_unwanted(link);
    }
    return result;
}

void framing_receiver_discard(framing_link *link)
{
    link->receiver.discarding = true;
    release_unwanted(link);
}
