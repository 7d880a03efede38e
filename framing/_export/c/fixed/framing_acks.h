/* What the peer has yet to be told, and the status that tells it.
 *
 * A status costs a whole frame, so it is needed only for what the `ack` of a data frame cannot say.
 */
#ifndef FRAMING_ACKS_H
#define FRAMING_ACKS_H

#include "framing_fixed.h"

#define MOST_UNREPORTED 4
/* Two ends that hear nothing but damage must not go on telling each other so. */
#define MOST_DAMAGE_REPORTS 16

/* Notes what a good frame asks of this end. `gone` says that its sender has left. */
static inline void framing_acks_take(framing_link *link, const framing_frame *frame, bool gone)
{
    framing_acks *acks = &link->exchange.acks;
    acks->damage = false;
    acks->damage_reports = 0;
    if (is_status(frame))
        acks->peer_stamp = (uint16_t)framing_get(frame->payload + STATUS_STAMP, 2);
    else if (acks->unreported < UINT8_MAX)
        acks->unreported++;

    if (gone) /* A peer that has left wants no status, unless it polls. */
        acks->status_due = false;
    /* While data flows, a data frame can answer the poll of a data frame. */
    if (frame->flags & POLL && (is_status(frame) || !is_connected(link)))
        acks->status_due = true;
    if (frame->flags & TURN && is_half_duplex(link) && is_in(link, LINGERING) && !gone)
        acks->status_due = true;
}

static inline void framing_acks_take_damage(framing_link *link)
{
    framing_acks *acks = &link->exchange.acks;
    if (is_connected(link) && !acks->damage && acks->damage_reports < MOST_DAMAGE_REPORTS) {
        acks->damage = true;
        acks->damage_reports++;
    }
}

/* Whether there is something to say that only a status can. */
static inline bool framing_acks_need_status(const framing_link *link)
{
    const framing_acks *acks = &link->exchange.acks;
    const framing_receiver *receiver = &link->receiver;
    if (acks->status_due || acks->damage)
        return true;
    if (!acks->unreported || !receiver->held)
        return false;
    bool has_gap = receiver->held > receiver->ready;
    return has_gap || acks->unreported >= MOST_UNREPORTED || is_half_duplex(link);
}

/* Whether there is anything to say. */
static inline bool framing_acks_are_owed(const framing_link *link)
{
    const framing_acks *acks = &link->exchange.acks;
    return acks->status_due || acks->damage || acks->unreported ||
           acks->ack_sent != link->receiver.ack;
}

/* Fills in a status whose payload is all zeros. */
static inline void framing_acks_fill_status(framing_link *link, framing_frame *frame,
                                            uint8_t *status)
{
    framing_acks *acks = &link->exchange.acks;
    frame->sequence = (unsigned)link->receiver.ack + link->receiver.ready;
    status[STATUS_FLAGS] = !is_connected(link) ? GONE : acks->damage ? DAMAGE : 0;
    framing_put(status + STATUS_STAMP, 2, link->exchange.polls.stamp);
    framing_put(status + STATUS_ECHO, 2, acks->peer_stamp);
    framing_put(status + STATUS_HEARD, 3, link->scanner.heard_at_frame);
    framing_receiver_fill_bitmap(link, status + STATUS_BITMAP);
    acks->status_due = acks->damage = false;
    acks->unreported = 0;
}

/* Fills in the `ack` of any frame. It covers all that has arrived if all of that was read. */
static inline void framing_acks_fill_header(framing_link *link, framing_frame *frame)
{
    framing_acks *acks = &link->exchange.acks;
    frame->ack = acks->ack_sent = link->receiver.ack;
    if (!link->receiver.held)
        acks->unreported = 0;
}

#endif
