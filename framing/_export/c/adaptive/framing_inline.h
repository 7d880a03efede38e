/* The functions of framing_exchange.h that are smaller than a call of them would be. */
#ifndef FRAMING_INLINE_H
#define FRAMING_INLINE_H

#include "framing_private.h"

/* The `stream` of the sender. */
enum { STREAM_OPEN, FINAL_AWAITS_ROOM, FINAL_QUEUED };
/* The `stage` of a repair, and the state of the frame that is kept. */
enum { NO_REPAIR, DECODING, CHECKING, TRAPPING };
enum { NONE_KEPT, AWAITS_TOP_UP, TOPPED_UP };

/* No hello counts as heard. */
static inline void framing_scanner_discount_hello(framing_scanner *scanner)
{
    (void)scanner;
}

static inline bool is_repairing(const framing_scanner *scanner)
{
#if FRAMING_REED_SOLOMON
    return scanner->repair.stage != NO_REPAIR || scanner->repair.kept_state == TOPPED_UP;
#else
    (void)scanner;
    return false;
#endif
}

/* A repair may end within framing_transmit. A program that sleeps until the deadline must then go
 * round its loop once more, or it would not read what has arrived, nor fill the room it has got. */
static inline bool framing_scanner_has_work(const framing_link *link)
{
#if FRAMING_REED_SOLOMON
    const framing_scanner *scanner = &link->scanner;
    return !is_in(link, UNUSABLE) && (is_repairing(scanner) || scanner->repair.has_news);
#else
    (void)link;
    return false;
#endif
}

static inline bool framing_sender_awaits_ack(const framing_link *link)
{
    return link->sender.highest != 0;
}

static inline bool framing_sender_is_finished(const framing_link *link)
{
    return link->sender.stream == FINAL_QUEUED && !link->sender.queued;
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

/* Every status of a link that is no longer connected has GONE. */
static inline void framing_exchange_tell_gone(framing_link *link, bool tell)
{
    link->exchange.acks.status_due = tell;
}

#endif
