/* The layout of a frame. Nothing here knows of a link. */
#include "framing_fixed.h"

#define PADDING_MARK 0x80

static bool is_padded(unsigned flags)
{
    return (flags & KIND) == SHORT || (flags & KIND) == FINAL;
}

/* Adds the header and the padding to `frame->size` bytes of payload, which zeros surround. */
OUT_OF_LINE void framing_lay_out(uint8_t *bytes, const framing_frame *frame)
{
    bytes[0] = SYNC;
    bytes[1] = (uint8_t)frame->flags;
    framing_put(bytes + 2, 3, (uint32_t)frame->sequence << 12 | (frame->ack & NUMBER_MASK));
    if (is_padded(frame->flags))
        bytes[HEADER_BYTES + frame->size] = PADDING_MARK;
}

/* Makes byte `at` of that frame ready to send. Call it once for each, in order. */
void framing_seal_byte(uint8_t *bytes, unsigned at, const uint8_t *offset)
{
    if (at < DATA_BYTES)
        framing_hash_byte(bytes + DATA_BYTES, at, bytes[at]);
    else
        bytes[at] ^= offset[at - DATA_BYTES];
}

/* Reads a clean or corrected frame, and says whether it is a good one. */
OUT_OF_LINE bool framing_parse_frame(const uint8_t *bytes, framing_frame *frame)
{
    uint32_t numbers = framing_get(bytes + 2, 3);
    unsigned size = FRAMING_PAYLOAD_BYTES;
    if (bytes[0] != SYNC || bytes[1] & RESERVED)
        return false;
    frame->flags = bytes[1];
    frame->sequence = (unsigned)(numbers >> 12);
    frame->ack = (unsigned)(numbers & NUMBER_MASK);
    frame->payload = bytes + HEADER_BYTES;
    if (is_padded(frame->flags)) {
        do
            size--;
        while (size && !frame->payload[size]);
        if (frame->payload[size] != PADDING_MARK)
            return false;
    }
    frame->size = size;
    return true;
}
