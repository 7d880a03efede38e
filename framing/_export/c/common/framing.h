/* One end of a reliable stream over a noisy byte line, in C99.
 *
 * A link does no I/O, reads no clock and allocates nothing. Give it what arrives, and send what
 * framing_transmit gives back. `now` is any count of milliseconds, and may wrap. Calls on one
 * link must not overlap, so let interrupts fill and drain buffers, and call from the main loop.
 *
 * What is read is a prefix of what the peer wrote, and all of it once framing_at_eof says so.
 *
 * The names in this file, the counts in a link's `stats` and the settings in framing_config.h stay
 * the same in later versions. All else in the files that it includes is the library's own.
 */
#ifndef FRAMING_H
#define FRAMING_H

#include "framing_state.h"

#ifdef __cplusplus
extern "C" {
#endif

/* As a timeout: never give up. */
#define FRAMING_FOREVER UINT32_MAX
/* The most that one call of framing_write_message takes. */
#define FRAMING_SEND_BUFFER_BYTES ((uint32_t)FRAMING_BUFFERED_BYTES)

/* Set the first two. Zero is the default of every other. */
typedef struct {
    uint32_t identity;      /* Random, not 0, and new for each connection, even after a reset. */
    uint32_t baudrate;      /* Of the slowest part of the line, at ten bits a byte. At least 50. */
    uint32_t timeout_ms;    /* By default 60 s, or 30 frame times if that is longer. */
    uint16_t turnaround_ms; /* In half duplex, the wait before answering. */
    bool half_duplex;       /* Only one end can send at a time, as on two-wire RS-485. */
#if FRAMING_ESCAPING
    const uint8_t *escape; /* Byte values to keep off the line. With none, escaping is off. */
    size_t escape_count;
#endif
} framing_options;

typedef enum {
    FRAMING_CONNECTING,
    FRAMING_OPEN,
    FRAMING_CLOSING,
    FRAMING_CLOSED,
    FRAMING_FAILED
} framing_link_state;

typedef enum {
    FRAMING_NO_ERROR,
    FRAMING_BAD_OPTIONS,      /* See framing_init. */
    FRAMING_TIMEOUT,          /* Nothing got through for the whole timeout. */
    FRAMING_PEER_RESTARTED,   /* Start a new link: the peer is waiting for it. */
    FRAMING_PROFILE_MISMATCH, /* The ends differ in profile, duplex mode or wire version. */
    FRAMING_ABORTED,          /* By framing_abort. */
    FRAMING_PEER_ABORTED,     /* The peer left before the end of its stream. */
    FRAMING_NOT_DELIVERED,    /* The peer left, and lacks some of what was written here. */
    FRAMING_BAD_MESSAGE,      /* Too long for the reader's buffer, or cut short by the end. */
    FRAMING_LINE_LOST         /* By framing_line_lost. */
} framing_link_error;

typedef enum {
    FRAMING_NEVER = -1, /* Trying again will not help. */
    FRAMING_NOT_YET = 0,
    FRAMING_DONE = 1
} framing_result;

/* Starts a connection, whatever `link` held. Returns false, with the link failed, if an option is
 * out of range or the library was compiled for a framing_link of another size. */
#define framing_init(link, options, now) \
    framing_init_sized(link, sizeof(framing_link), options, now)
bool framing_init_sized(framing_link *link, size_t size, const framing_options *options,
                        uint32_t now);

/* The line */

/* Takes bytes from the line, cut anywhere. */
void framing_receive(framing_link *link, const void *wire, size_t size, uint32_t now);

/* Runs the timers, and puts up to `room` bytes for the line in `wire`. Returns how many; all of
 * them must be sent. Any room will do, even one byte. */
size_t framing_transmit(framing_link *link, void *wire, size_t room, uint32_t now);

/* When to call framing_transmit if nothing else happens, for a caller that sleeps. Any other call
 * may move it. False if there is no such time: a link that has ended has then said all it will. */
bool framing_deadline(const framing_link *link, uint32_t *deadline);

/* Reports that the line is gone. The link fails, unless one end had left already. */
void framing_line_lost(framing_link *link);

/* The stream */

/* How many bytes framing_write would take. 0 after a close or a failure. */
size_t framing_writable(const framing_link *link);

/* Takes what there is room for, and returns the count. Allowed before the link opens. */
size_t framing_write(framing_link *link, const void *data, size_t size);

/* Gives up to `room` bytes that have arrived in order, even after a failure. */
size_t framing_read(framing_link *link, void *data, size_t room);

/* Whether the peer's stream has ended, and all of it was read. False once reading is closed. */
bool framing_at_eof(const framing_link *link);

/* Messages */

/* Takes all of `data` or none, and ends a message with it. Begin a message that is longer than
 * FRAMING_SEND_BUFFER_BYTES with framing_write. FRAMING_NEVER: too long, closed or failed. */
framing_result framing_write_message(framing_link *link, const void *data, size_t size);

/* Gathers the next message in `data`, and sets `*size` with FRAMING_DONE. Until then, pass the
 * same buffer and leave it alone. A message longer than `room` fails the link. FRAMING_NEVER:
 * the stream has ended or the link has failed. */
framing_result framing_read_message(framing_link *link, void *data, size_t room, size_t *size);

/* The end */

/* Ends this direction. With `reading`, the link closes once the peer has ended the other. Without,
 * it discards what arrives, and closes once all that was written is acknowledged. */
void framing_close(framing_link *link, bool reading);

/* Fails at once, and tells the peer. A link that had nothing left to do closes instead. */
void framing_abort(framing_link *link);

framing_link_state framing_state(const framing_link *link);
framing_link_error framing_error(const framing_link *link);

#ifdef __cplusplus
}
#endif

#endif
