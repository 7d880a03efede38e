/* The incoming window. A frame stays in it until it is read, and only then does `ack` move on:
 * that is all there is to flow control. */
#include "framing_private.h"

OUT_OF_LINE static framing_incoming *incoming(framing_link *link, unsigned index)
{
    return &link->incoming[in_ring(link->incoming_start + index)];
}

static void release_oldest(framing_link *link)
{
    incoming(link, 0)->held = false;
    link->incoming_start = (uint16_t)in_ring(link->incoming_start + 1u);
    link->read_offset = 0;
    link->ack++;
    link->ready--;
    link->held--;
}

/* Frames that no reader will come for: empty ones that end no message, or all on a full close. */
void framing_release_unwanted(framing_link *link)
{
    while (link->ready) {
        const framing_incoming *oldest = incoming(link, 0);
        if (!link->discarding && (oldest->size || oldest->flags & MESSAGE_END))
            break;
        release_oldest(link);
    }
}

void framing_take_data(framing_link *link, const framing_frame *frame)
{
    unsigned index = (frame->sequence - link->ack) & NUMBER_MASK;
    if (link->unreported < UINT8_MAX)
        link->unreported++;
    if (index >= FRAMING_WINDOW || link->final_received)
        return;
    framing_incoming *kept = incoming(link, index);
    if (kept->held)
        return;
    kept->held = true;
    kept->flags = (frame->flags & KIND) == FINAL ? FINAL : frame->flags & MESSAGE_END;
    kept->size = (uint16_t)frame->size;
    framing_copy(kept->data, frame->payload, frame->size);
    link->held++;
    while (link->ready < link->held && !link->final_received) {
        const framing_incoming *next = incoming(link, link->ready);
        if (!next->held)
            break;
        link->ready++;
        link->final_received = next->flags == FINAL;
    }
    framing_release_unwanted(link);
}

void framing_fill_bitmap(framing_link *link, uint8_t *bitmap)
{
    for (unsigned i = 0; link->ready + i < FRAMING_WINDOW && i < BITMAP_BITS; i++)
        if (incoming(link, link->ready + i)->held)
            bitmap[i / 8] |= (uint8_t)(1u << i % 8);
}

/* Adds to the `*size` bytes in `data` from the oldest frame, up to `room` in all. Returns that
 * frame's flags if it is used up, and otherwise -1. */
static int take(framing_link *link, uint8_t *data, size_t room, size_t *size)
{
    const framing_incoming *oldest = incoming(link, 0);
    while (link->read_offset < oldest->size) {
        if (*size >= room)
            return -1;
        data[(*size)++] = oldest->data[link->read_offset++];
    }
    release_oldest(link);
    framing_release_unwanted(link);
    return oldest->flags;
}

size_t framing_read(framing_link *link, void *data, size_t room)
{
    size_t size = 0;
    while (link->ready && take(link, data, room, &size) >= 0)
        continue;
    return size;
}

framing_result framing_read_message(framing_link *link, void *data, size_t room, size_t *size)
{
    int flags = 0;
    if (link->error == FRAMING_BAD_MESSAGE || link->discarding)
        return FRAMING_NEVER;
    while (link->ready && (flags = take(link, data, room, &link->message_size)) >= 0) {
        if (flags & MESSAGE_END) {
            *size = link->message_size;
            link->message_size = 0;
            return FRAMING_DONE;
        }
    }
    if (flags < 0 || (link->final_received && link->message_size)) {
        framing_end(link, FRAMING_BAD_MESSAGE);
        link->error = FRAMING_BAD_MESSAGE; /* Even if the link had ended already. */
    }
    return link->final_received || link->error ? FRAMING_NEVER : FRAMING_NOT_YET;
}

bool framing_at_eof(const framing_link *link)
{
    return link->final_received && !link->ready && !link->message_size && !link->discarding;
}
