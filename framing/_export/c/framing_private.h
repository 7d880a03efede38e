/* What the files of the library share. They follow the sections of docs/wire-format.md.
 *
 *   framing_line.c       bytes in and out: the clock, pacing and escaping
 *   framing_scanner.c    finds hellos and frames in what arrives
 *   framing_wire.c       their layouts, checks and offsets
 *   framing_handshake.c  connecting, and noticing a restart
 *   framing_exchange.c   which frame goes next, and when: statuses, polls and turns
 *   framing_sender.c     the outgoing window, and what in it is lost
 *   framing_receiver.c   the incoming window
 *   framing_lifecycle.c  starting, closing and failing
 */
#ifndef FRAMING_PRIVATE_H
#define FRAMING_PRIVATE_H

#include "framing.h"
#include "framing_code.h"

/* Frames */
#define SYNC 0xC1
#define HEADER_BYTES 5
#define NUMBER_MASK 0xFFFu
#define MOST_TURN_FRAMES 128
enum { FULL, SHORT, FINAL, STATUS, KIND = 3 };
enum { MESSAGE_END = 0x04, TURN = 0x08, POLL = 0x10, RESERVED = 0xE0 };

/* A status: where its fields start in the payload, and its flags. */
enum { STATUS_FLAGS = 0, STATUS_STAMP = 1, STATUS_ECHO = 3, STATUS_HEARD = 5, STATUS_BITMAP = 8 };
enum { DAMAGE = 1, GONE = 2 };
#define BITMAP_BITS (8u * (FRAMING_PAYLOAD_BYTES - STATUS_BITMAP))

/* Hellos */
#define HELLO_FIRST_BYTE 0x4C
enum { SEEK, READY, CHALLENGE };

typedef struct {
    unsigned flags, sequence, ack;
    unsigned size; /* Of the data, without its padding. */
    const uint8_t *payload;
} framing_frame;

typedef struct {
    uint8_t stage;
    bool matches;
    uint16_t window;
    uint32_t identity, echo;
} framing_hello;

/* A link goes through its phases in this order, and may skip any. */
enum { SEEKING, CONNECTED, LEAVING, ENDED };

/* A timer holds the milliseconds that are left, and stops at 0. So no two times are ever
 * compared, and the wrap of the clock cannot be seen. */
enum {
    LINE_TIMER,       /* What was handed out has left the wire. */
    TURNAROUND_TIMER, /* An answer may start. */
    HELLO_TIMER,      /* The next hello is due. */
    RETRY_TIMER,      /* An answer is overdue. */
    TURN_TIMER,       /* This turn has lasted eight round trips. */
    KEEPALIVE_TIMER,  /* The peer has been quiet for long enough to ask after it. */
    SILENCE_TIMER,    /* No good frame for the whole timeout. */
    STALL_TIMER       /* No acknowledgement for the whole timeout. */
};

/* For small functions that GCC would copy to each caller, at a cost in flash, even with -Os. */
#ifdef __GNUC__
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

static inline uint32_t lesser(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t greater(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* How far a count that wraps has moved on since it was `then`. */
static inline uint16_t age(unsigned count, unsigned then)
{
    return (uint16_t)(count - then);
}

/* An index of less than two windows, brought into one without dividing. */
static inline unsigned in_ring(unsigned index)
{
    return index < FRAMING_WINDOW ? index : index - FRAMING_WINDOW;
}

/* framing_line.c */
bool framing_line_init(framing_link *link, const framing_options *options);
uint32_t framing_line_time(const framing_link *link, uint32_t bytes);

/* framing_scanner.c */
void framing_scan(framing_link *link, uint8_t byte);

/* framing_wire.c */
uint32_t framing_get(const uint8_t *bytes, unsigned size);
void framing_put(uint8_t *bytes, unsigned size, uint32_t value);
uint32_t framing_mix(uint32_t x);
void framing_offset(uint8_t *offset, uint32_t sender, uint32_t receiver);
void framing_seal(uint8_t *bytes, const framing_frame *frame, const uint8_t *offset);
bool framing_parse_frame(const uint8_t *bytes, framing_frame *frame);
void framing_pack_hello(uint8_t *bytes, const framing_hello *hello, bool half_duplex);
bool framing_parse_hello(const uint8_t *bytes, framing_hello *hello, bool half_duplex);

/* framing_handshake.c */
bool framing_hello_is_own(const framing_link *link, const framing_hello *hello);
void framing_hello_arrived(framing_link *link, const framing_hello *hello);
void framing_peer_confirmed(framing_link *link);
void framing_defer_hello(framing_link *link);
void framing_send_hello(framing_link *link);

/* framing_exchange.c */
void framing_frame_arrived(framing_link *link, const framing_frame *frame);
void framing_damage_arrived(framing_link *link);
uint32_t framing_patience(const framing_link *link);
uint32_t framing_frame_wait(const framing_link *link);
void framing_send_frame(framing_link *link);

/* framing_sender.c */
void framing_queue_final(framing_link *link);
bool framing_owes_data(const framing_link *link);
bool framing_can_send(const framing_link *link);
void framing_next_data(framing_link *link, framing_frame *frame);
bool framing_take_acks(framing_link *link, const framing_frame *frame);

/* framing_receiver.c */
void framing_take_data(framing_link *link, const framing_frame *frame);
void framing_release_unwanted(framing_link *link);
void framing_fill_bitmap(framing_link *link, uint8_t *bitmap);

/* framing_lifecycle.c */
void framing_end(framing_link *link, framing_link_error error);
void framing_leave_if_done(framing_link *link);
void framing_peer_left(framing_link *link);
uint32_t framing_time_left(const framing_link *link);

#endif
