/* The parts that every wire format shares. A file calls only those below it in this list.
 *
 *   framing_line.c        the caller's side towards the line: receive, transmit and deadline
 *   framing_stream.c      the caller's side towards the program: read and write
 *   framing_connection.c  starts and ends a connection, and tells each part what that means for it
 *   (the wire format)     the files behind framing_exchange.h
 *   framing_handshake.c   finds the peer, and notices a restart
 *   framing_round_trip.c  how long to wait for an answer
 *   framing_lifecycle.c   the phases of a link, and the table of transitions between them
 *   framing_hello.c       the layout of a hello, and the offset that two identities give
 *   framing_pacer.h       how long bytes take on the line
 *   framing_escaping.c    keeps chosen byte values off the line
 *   framing_clock.c       the timers
 *   framing_bytes.c       copying, clearing, and numbers as bytes
 */
#ifndef FRAMING_PRIVATE_H
#define FRAMING_PRIVATE_H

#include "framing.h"
#include "framing_bytes.h"

/* Without FRAMING_HALF_DUPLEX this is a constant, and the compiler drops all that depends on it. */
static inline bool is_half_duplex(const framing_link *link)
{
    return FRAMING_HALF_DUPLEX && link->half_duplex;
}

/* framing_clock.c */

/* On a half-duplex line, any byte that arrives defers HELLO_TIMER and POLL_TIMER. The timer after
 * each is its limit, or continuous noise would defer it for ever. No other timer is moved by
 * anything but a good frame, a good hello or a call of the program's. */
typedef enum {
    LINE_TIMER,       /* Until all that was handed out has left the wire. */
    TURNAROUND_TIMER, /* Until this end may answer. */
    HELLO_TIMER,      /* Until the next hello is due. */
    HELLO_LIMIT,
    POLL_TIMER, /* Until an answer is overdue, or an idle leader offers the turn. */
    POLL_LIMIT,
    TURN_TIMER,      /* Until this end's turn has lasted long enough. */
    KEEPALIVE_TIMER, /* Until a quiet peer is asked for a sign of life. */
    SILENCE_TIMER,   /* Until the link fails for lack of a good frame. */
    STALL_TIMER,     /* Until the link fails for lack of an acknowledgement. */
    PROGRAM_TIMER,   /* Once the peer has left, until the next one stops waiting for the program. */
    COMMON_TIMERS,   /* From here on they are the format's own. */
    TIMER_COUNT = COMMON_TIMERS + FRAMING_FORMAT_TIMERS
} framing_timer;

static inline uint32_t time_left(const framing_link *link, framing_timer timer)
{
    return link->clock.left[timer];
}

static inline void start_timer(framing_link *link, framing_timer timer, uint32_t time)
{
    link->clock.left[timer] = time;
}

void framing_clock_advance(framing_clock *clock, uint32_t now);
void framing_start_deferrable(framing_link *link, framing_timer timer, uint32_t time,
                              uint32_t most_delay);
void framing_defer(framing_link *link, framing_timer timer, uint32_t time);

/* framing_escaping.c */

bool framing_escaper_init(framing_escaper *escaper, const uint8_t *values, size_t count);
bool framing_escape(framing_escaper *escaper, uint8_t *byte);
bool framing_unescape(framing_escaper *escaper, uint8_t *byte);

/* framing_hello.c */

#define HELLO_FIRST_BYTE 0x4C
#define SENT_HELLO_BYTES (FRAMING_HELLO_CHECK_BYTES + FRAMING_HELLO_BYTES)
#define HELLO_POLYNOMIAL UINT32_C(0xEDB88320)
#define LEAST_FRAME_BYTES 64 /* That a hello of wire format 2 may state. */
enum { SEEK, READY, CHALLENGE };

typedef struct {
    uint8_t stage;
    bool matches;
    uint16_t window;
    uint32_t identity, echo;
#if FRAMING_WIRE_VERSION == 2
    uint16_t frame_bytes, pause;
    uint8_t syndromes, kept;
#endif
} framing_hello;

uint32_t framing_mix(uint32_t x);
void framing_offset(uint8_t *offset, uint32_t sender, uint32_t receiver);
uint32_t framing_hello_check(const uint8_t *bytes);
void framing_pack_hello(uint8_t *bytes, const framing_hello *hello, bool half_duplex);
bool framing_parse_hello(const uint8_t *bytes, framing_hello *hello, bool half_duplex);

/* framing_lifecycle.c */

typedef enum {
    UNUSABLE,      /* framing_init has not succeeded. It is 0, so a cleared link is this. */
    CONNECTING,    /* No peer has answered yet. */
    CLOSE_PENDING, /* The same, and the program has closed its stream already. */
    OPEN,          /* Both streams may flow. */
    CLOSING,       /* The program has closed its stream, and one stream is unfinished. */
    LINGERING,     /* Both streams are finished, and this end is telling the peer that it leaves. */
    PEER_LEFT,     /* The peer left with nothing lost, and the program has not closed yet. */
    SUPERSEDED,    /* The same, and the program has read everything, and a new peer is waiting. */
    CLOSED,
    FAILED,
    PHASE_COUNT
} framing_phase;

typedef enum {
    ON_CONNECT,    /* The peer answered. */
    ON_CLOSE,      /* The program closed its stream. */
    ON_FINISH,     /* This end's stream is acknowledged, and the peer's is complete or unwanted. */
    ON_PEER_LEAVE, /* The peer said that it is gone, and neither stream was cut. */
    ON_NEXT_PEER,  /* Another end wants the place of the one that left, and all was read. */
    ON_LINGER_END, /* The peer was told often enough that this end is gone. */
    ON_DISCONNECT, /* The connection cannot go on. That is an error if a stream was unfinished. */
    ON_FAIL,       /* Something that is an error in any phase. */
    EVENT_COUNT
} framing_event;

static inline bool is_in(const framing_link *link, framing_phase phase)
{
    return link->lifecycle.phase == phase;
}

static inline bool is_connecting(const framing_link *link)
{
    return is_in(link, CONNECTING) || is_in(link, CLOSE_PENDING);
}

/* Whether data frames may cross the line. */
static inline bool is_connected(const framing_link *link)
{
    return is_in(link, OPEN) || is_in(link, CLOSING);
}

/* Whether the peer has left in good order, and the program has yet to close. */
static inline bool awaits_close(const framing_link *link)
{
    return is_in(link, PEER_LEFT) || is_in(link, SUPERSEDED);
}

/* Whether the link still waits for anything from the peer. */
static inline bool is_active(const framing_link *link)
{
    return is_connecting(link) || is_connected(link) || is_in(link, LINGERING);
}

static inline void framing_lifecycle_init(framing_lifecycle *lifecycle)
{
    lifecycle->phase = CONNECTING;
}

bool framing_transition(framing_lifecycle *lifecycle, framing_event event, framing_link_error why);
bool framing_lifecycle_finish(framing_lifecycle *lifecycle, bool noisy);
void framing_lifecycle_frame_sent(framing_lifecycle *lifecycle);

/* framing_round_trip.c */

void framing_round_trip_init(framing_link *link);
void framing_round_trip_sample(framing_round_trip *round_trip, uint32_t sample);
void framing_round_trip_back_off(framing_round_trip *round_trip);
void framing_await_answer(framing_link *link);
void framing_defer_poll(framing_link *link);

static inline void reset_back_off(framing_round_trip *round_trip)
{
    round_trip->back_off = 0;
}

/* The peer has acknowledged something new, so every wait for it starts again. */
static inline void framing_note_progress(framing_link *link)
{
    reset_back_off(&link->round_trip);
    start_timer(link, STALL_TIMER, link->settings.timeout);
    framing_await_answer(link);
}

/* framing_handshake.c */

typedef enum {
    HELLO_NO_NEWS,
    HELLO_OWN,       /* The line echoed it. */
    HELLO_CANDIDATE, /* Its sender may become the peer. */
    HELLO_PEER,      /* Its sender is the peer. */
    HELLO_MISMATCH,  /* Its sender would be the peer, but is set up differently. */
    HELLO_RESTART    /* Another end has taken the peer's place. */
} framing_hello_news;

void framing_handshake_init(framing_link *link, uint32_t identity);
framing_hello_news framing_handshake_receive(framing_link *link, const framing_hello *hello);
void framing_handshake_defer(framing_link *link);
void framing_handshake_send(framing_link *link, uint8_t *bytes);

static inline uint32_t hello_wait(const framing_link *link)
{
    return link->handshake.copies ? time_left(link, HELLO_TIMER) : FRAMING_FOREVER;
}

static inline void cancel_hellos(framing_handshake *handshake)
{
    handshake->copies = 0;
}

/* The sender of a good frame needs no READY, and no challenge either. */
static inline void confirm_peer(framing_handshake *handshake)
{
    handshake->confirmed = true;
    cancel_hellos(handshake);
}

/* framing_connection.c */

/* A program that is still reading keeps the next peer waiting. */
static inline void wait_for_reader(framing_link *link)
{
    start_timer(link, PROGRAM_TIMER, link->settings.timeout);
}

void framing_hello_arrived(framing_link *link, const framing_hello *hello);
void framing_frame_arrived(framing_link *link, const framing_frame *frame);
void framing_end(framing_link *link, framing_event event, framing_link_error why);
uint32_t framing_timeout_wait(const framing_link *link);

#endif
