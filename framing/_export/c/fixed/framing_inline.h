/* The functions of framing_exchange.h that are smaller than a call of them would be. */
#ifndef FRAMING_INLINE_H
#define FRAMING_INLINE_H

#include "framing.h"

/* The `stream` of the sender. */
enum { STREAM_OPEN, FINAL_AWAITS_ROOM, FINAL_QUEUED };

/* How many expected places in a row are tried whatever bytes they begin with. */
#define BLIND_TRIES 4

/* Bytes were lost just here, so no frame that has begun is worth decoding. */
static inline void framing_scanner_note_gap(framing_scanner *scanner)
{
    scanner->since_frame = 0;
    scanner->misses = BLIND_TRIES;
}

static inline void framing_scanner_discount_hello(framing_scanner *scanner)
{
    scanner->heard -= FRAMING_HELLO_BYTES;
}

static inline bool framing_scanner_has_work(const framing_link *link)
{
    (void)link;
    return false;
}

static inline framing_finding framing_scanner_work(framing_scanner *scanner, framing_frame *frame,
                                                   framing_stats *stats)
{
    (void)scanner, (void)frame, (void)stats;
    return FOUND_NOTHING;
}

static inline bool framing_exchange_admits(framing_link *link, const framing_hello *hello)
{
    (void)link, (void)hello;
    return true;
}

static inline void framing_exchange_agree(framing_link *link, const framing_hello *hello)
{
    link->sender.peer_window = hello->window;
}

void framing_seal_byte(uint8_t *bytes, unsigned at, const uint8_t *offset);

/* A frame is hashed as it is handed out. All at once would keep a slow processor from its UART. */
static inline bool framing_output_is_ready(framing_link *link)
{
#if FRAMING_ESCAPING
    if (link->escaper.escape_sent) /* The byte was sealed before its escape byte went. */
        return true;
#endif
    if (link->output.bytes[0] != HELLO_FIRST_BYTE)
        framing_seal_byte(link->output.bytes, link->output.sent, link->scanner.own_offset);
    return true;
}

static inline void framing_output_seal_hello(framing_link *link)
{
    (void)link;
}

static inline bool framing_sender_awaits_ack(const framing_link *link)
{
    return link->sender.sent != 0;
}

static inline bool framing_receiver_is_complete(const framing_link *link)
{
    return link->receiver.complete;
}

static inline bool framing_receiver_is_discarding(const framing_link *link)
{
    return link->receiver.discarding;
}

static inline bool framing_receiver_has_unread(const framing_link *link)
{
    return link->receiver.ready != 0;
}

static inline bool framing_sender_is_finished(const framing_link *link)
{
    return link->sender.stream == FINAL_QUEUED && !link->sender.queued;
}

/* Every status of a link that is no longer connected has GONE. */
static inline void framing_exchange_tell_gone(framing_link *link, bool tell)
{
    link->exchange.acks.status_due = tell;
}

#endif
