/* The layout of a frame, and of a window. Nothing here knows of a link. */
#include "framing_adaptive.h"

#define NUMBERS_START (PAYLOAD_START - PAIR_BYTES)

/* The most payload for a body of so many bytes. */
uint8_t framing_payload_room(unsigned body)
{
    ASSERT(body >= LEAST_BODY_BYTES);
    return (uint8_t)(body - PAYLOAD_START - hash_bytes_of(body));
}

static uint8_t body_for(uint8_t size)
{
    return (uint8_t)(PAYLOAD_START + size + (size <= 14 ? 6 : size <= 109 ? 7 : 8));
}

/* Two numbers of 20 bits, in five bytes. */
void framing_put_pair(uint8_t *bytes, uint32_t first, uint32_t second)
{
    framing_put(bytes + 3, 2, second);
    framing_put(bytes, 3, first << 4 | (second >> 16 & 15));
}

uint32_t framing_first_of_pair(const uint8_t *bytes)
{
    return framing_get(bytes, 3) >> 4;
}

uint32_t framing_second_of_pair(const uint8_t *bytes)
{
    return framing_get(bytes + 2, 3) & OFFSET_MASK;
}

/* Writes the prefix and the header, and returns the length of the body. */
uint8_t framing_pack_frame(uint8_t *bytes, const framing_frame *frame, const uint8_t *key)
{
    uint8_t body = body_for(frame->size);
    framing_pack_prefix(bytes, body, frame->strength, key);
    framing_put(bytes + PREFIX_BYTES, 2,
                (unsigned)frame->flags << 10 | (frame->number & NUMBER_MASK));
    framing_put_pair(bytes + NUMBERS_START, frame->offset, frame->ack);
    return body;
}

static bool is_whole_status(const framing_frame *frame)
{
    if (frame->size < STATUS_ENTRIES)
        return false;
    int ranges = frame->size - STATUS_ENTRIES - ENTRY_BYTES * frame->payload[STATUS_COUNT];
    while (ranges > 0)
        ranges -= RANGE_BYTES;
    return ranges == 0;
}

/* Reads a body whose hash is right. Returns false if the frame is to be ignored. */
bool framing_parse_frame(const uint8_t *bytes, uint8_t body, framing_frame *frame)
{
    frame->flags = bytes[PREFIX_BYTES] >> 2;
    frame->number = (uint16_t)(framing_get(bytes + PREFIX_BYTES, 2) & NUMBER_MASK);
    frame->offset = framing_first_of_pair(bytes + NUMBERS_START);
    frame->ack = framing_second_of_pair(bytes + NUMBERS_START);
    frame->payload = bytes + PAYLOAD_START;
    frame->size = framing_payload_room(body);
    if (frame->flags & RESERVED || kind_of(frame) > TOP_UP)
        return false;
    return kind_of(frame) != STATUS || is_whole_status(frame);
}

/* Like framing_copy, for a place that begins before `from` and may overlap it. */
void framing_move_down(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}

/* Most bytes of marks are 0, and looking at that first saves a shift, which an AVR does slowly. */
OUT_OF_LINE bool framing_is_marked(const framing_ring *ring, unsigned place)
{
    return ring->marks[place / 8] && ring->marks[place / 8] >> place % 8 & 1;
}

void framing_ring_put(framing_ring *ring, unsigned place, uint8_t byte, bool marked)
{
    ring->bytes[place] = byte;
    if (framing_is_marked(ring, place) != marked)
        ring->marks[place / 8] ^= (uint8_t)(1u << place % 8);
}
