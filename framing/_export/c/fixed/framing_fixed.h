/* What the files of wire format 1 share. A file calls only those below it in this list.
 *
 *   framing_exchange.c  what a frame that arrives means, and which frame goes next
 *   framing_acks.h      what the peer has yet to be told, and the status that tells it
 *   framing_polls.h     when to ask the peer for a status, and timing its answer
 *   framing_turns.h     who may speak on a half-duplex line
 *   framing_sender.c    the outgoing window, and what in it is lost
 *   framing_receiver.c  the incoming window
 *   framing_scanner.c   finds hellos and frames in what arrives
 *   framing_wire.c      the layout of a frame
 *   framing_repair.c    picks a locator for a damaged frame
 *   framing_locate_*.c  the locators
 *   framing_code.c      the linear hash
 *
 * The three headers hold code that only the exchange calls. Inline, it takes less flash.
 */
#ifndef FRAMING_FIXED_H
#define FRAMING_FIXED_H

#include "framing_code.h"
#include "framing_exchange.h"

/* A frame */
#define SYNC 0xC1
#define HEADER_BYTES 5
#define NUMBER_MASK 0xFFFu
enum { FULL, SHORT, FINAL, STATUS, KIND = 3 };
enum { MESSAGE_END = 0x04, TURN = 0x08, POLL = 0x10, RESERVED = 0xE0 };

/* A status: where its fields start in the payload, and its flags. */
enum { STATUS_FLAGS = 0, STATUS_STAMP = 1, STATUS_ECHO = 3, STATUS_HEARD = 5, STATUS_BITMAP = 8 };
enum { DAMAGE = 1, GONE = 2 };
#define BITMAP_BITS (8u * (FRAMING_PAYLOAD_BYTES - STATUS_BITMAP))

static inline bool is_status(const framing_frame *frame)
{
    return (frame->flags & KIND) == STATUS;
}

/* How far a count that wraps has moved on since it was `then`. */
static inline uint16_t age(unsigned count, unsigned then)
{
    return (uint16_t)(count - then);
}

/* An index of less than two windows, brought into one without dividing. */
static inline unsigned in_ring(unsigned index)
{
    ASSERT(index < 2 * FRAMING_WINDOW);
    return index < FRAMING_WINDOW ? index : index - FRAMING_WINDOW;
}

/* framing_wire.c, which also has the framing_seal_byte of framing_inline.h */
void framing_lay_out(uint8_t *bytes, const framing_frame *frame);
bool framing_parse_frame(const uint8_t *bytes, framing_frame *frame);

/* A whole frame at once, for the self-test. A link seals each byte as it goes out. */
static inline void framing_seal(uint8_t *bytes, const framing_frame *frame, const uint8_t *offset)
{
    framing_clear(bytes + DATA_BYTES, FRAMING_CHECK_BYTES);
    framing_lay_out(bytes, frame);
    for (unsigned at = 0; at < FRAMING_FRAME_BYTES; at++)
        framing_seal_byte(bytes, at, offset);
}

/* framing_receiver.c */
void framing_receiver_take(framing_link *link, const framing_frame *frame);
void framing_receiver_fill_bitmap(framing_link *link, uint8_t *bitmap);

/* framing_sender.c */
typedef enum { ACKS_IMPOSSIBLE, ACKS_NO_NEWS, ACKS_PROGRESS } framing_ack_news;
bool framing_sender_can_send(const framing_link *link);
bool framing_sender_next(framing_link *link, framing_frame *frame);
framing_ack_news framing_sender_take_acks(framing_link *link, const framing_frame *frame);

#endif
