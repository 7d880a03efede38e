/* What a wire format gives the common files: a scanner, a sender, a receiver, and the exchange
 * that joins them. It declares their structs, and framing_frame, in its framing_format.h, and
 * defines the inline functions in its framing_inline.h.
 *
 * A format reads the phase of the link and never changes it. It reports what it has learned, and
 * framing_connection.c decides what follows.
 */
#ifndef FRAMING_EXCHANGE_H
#define FRAMING_EXCHANGE_H

#include "framing_private.h"

/* Marks a function that wire format 1 has next to no use for, and defines inline. */
#if FRAMING_WIRE_VERSION == 1
#define FORMAT_HOOK static inline
#else
#define FORMAT_HOOK
#endif

/* The scanner. After each byte, ask it for a hello and then for a frame. */

typedef enum { FOUND_NOTHING, FOUND_FRAME, FOUND_DAMAGE } framing_finding;

void framing_scanner_push(framing_scanner *scanner, uint8_t byte);
bool framing_scanner_find_hello(framing_scanner *scanner, framing_hello *hello, bool half_duplex);
framing_finding framing_scanner_find_frame(framing_scanner *scanner, framing_frame *frame,
                                           framing_stats *stats);
/* A repair may take more than one call. This goes on with it when no byte has come. */
static inline bool framing_scanner_has_work(const framing_link *link);
FORMAT_HOOK framing_finding framing_scanner_work(framing_scanner *scanner, framing_frame *frame,
                                                 framing_stats *stats);
/* Looks for the frames of this peer from now on, or for none if it is 0. */
void framing_scanner_expect(framing_scanner *scanner, uint32_t identity, uint32_t peer);
/* The last hello was this end's own, so it does not count as heard. */
static inline void framing_scanner_discount_hello(framing_scanner *scanner);

/* The sender */

size_t framing_sender_room(const framing_link *link);
/* Takes data that there is room for. */
void framing_sender_write(framing_link *link, const uint8_t *data, size_t size,
                          bool ends_message);
void framing_sender_close(framing_link *link);
/* Whether something that was sent is unacknowledged. */
static inline bool framing_sender_awaits_ack(const framing_link *link);
/* Whether something that was written is unacknowledged. */
bool framing_sender_owes_data(const framing_link *link);
/* Whether the end of the stream is acknowledged. */
static inline bool framing_sender_is_finished(const framing_link *link);

/* The receiver */

typedef enum { ALL_READ, OUT_OF_ROOM, MESSAGE_READ } framing_reading;

/* Adds to the `*size` bytes in `data`, up to `room` in all or to the end of a message. */
framing_reading framing_receiver_read(framing_link *link, uint8_t *data, size_t room, size_t *size);
/* Drops what is unread, and all that arrives later. */
void framing_receiver_discard(framing_link *link);
static inline bool framing_receiver_is_discarding(const framing_link *link);
/* Whether the peer's stream has arrived up to its end. */
static inline bool framing_receiver_is_complete(const framing_link *link);
/* Whether something has arrived in order, and is not read yet. */
static inline bool framing_receiver_has_unread(const framing_link *link);

/* The exchange */

#define MOST_TURN_FRAMES 128

/* Whether the handshake is to see this hello. */
FORMAT_HOOK bool framing_exchange_admits(framing_link *link, const framing_hello *hello);
/* Takes the terms of an end that is the peer, or may become it. */
FORMAT_HOOK void framing_exchange_agree(framing_link *link, const framing_hello *hello);
void framing_exchange_open(framing_link *link);
/* Returns whether the frame says that the peer has left. */
bool framing_exchange_receive(framing_link *link, const framing_frame *frame);
void framing_exchange_on_damage(framing_link *link);
/* Bytes of any kind have arrived on a half-duplex line. */
void framing_exchange_on_line_busy(framing_link *link);
/* Sets whether the peer is to be told at once that this end has left. */
static inline void framing_exchange_tell_gone(framing_link *link, bool tell);
/* The milliseconds until a frame should go, or FRAMING_FOREVER. */
uint32_t framing_exchange_wait(const framing_link *link);
/* Builds that frame in an empty output. */
void framing_exchange_send(framing_link *link, framing_output *output);

/* Whether the next byte of the output can be handed out. If not, a later call goes on with it. */
FORMAT_HOOK bool framing_output_is_ready(framing_link *link);
/* Puts the checks, if there are any, before the hello that the output holds. */
FORMAT_HOOK void framing_output_seal_hello(framing_link *link);

#include "framing_inline.h"

#endif
