/* What the peer has yet to be told, and the status that tells it.
 *
 * A status is twice as long as a bare acknowledgement, so it is only for what `ack` cannot say.
 */
#ifndef FRAMING_ACKS_H
#define FRAMING_ACKS_H

#include "framing_adaptive.h"

#define MOST_UNREPORTED 4
/* Two ends that hear nothing but damage must not go on telling each other so. */
#define MOST_DAMAGE_REPORTS 16
/* The peer chooses its shapes by the counts, so it gets them after so many bytes. */
#define COUNTS_BYTES 4096
#define COUNTS_BYTES_IN_NOISE 1024
/* A kept frame that has had no top-up within so many frames was no data. */
#define KEPT_FOR_FRAMES 64

static inline uint32_t received(const framing_link *link)
{
    return link->receiver.ack + link->receiver.ready;
}

/* Notes what a good frame asks of this end. `gone` says that its sender has left. */
static inline void framing_acks_take(framing_link *link, const framing_frame *frame, bool gone)
{
    framing_acks *acks = &link->exchange.acks;
    bool is_data = kind_of(frame) <= FINAL, polls = frame->flags & POLL && !frame->stale;
    acks->damage_reports = 0;
    if (gone) /* A peer that has left wants no status, unless it polls. */
        acks->status_due = false;
    if (is_connected(link) ? kind_of(frame) == TOP_UP || (polls && !is_data) : polls)
        acks->status_due = true;
    if (frame->flags & TURN && is_half_duplex(link) && is_in(link, LINGERING) && !gone)
        acks->status_due = true;
    if (is_data && (polls || span_of(frame)) && acks->unreported < MOST_UNREPORTED) {
        /* A few byte times, in which the program may read, and write a reply to carry the ack. */
        if (!acks->unreported++)
            start_timer(link, ACK_TIMER, link->settings.hello_time / 4);
    }
}

static inline void framing_acks_take_damage(framing_link *link)
{
    framing_acks *acks = &link->exchange.acks;
    if (is_connected(link) && !acks->damage && acks->damage_reports < MOST_DAMAGE_REPORTS) {
        acks->damage = true;
        acks->damage_reports++;
        /* The next prefix may show that the frame slipped. */
        start_timer(link, ACK_TIMER, link->settings.hello_time / 2);
    }
}

/* Forgets the kept frame once the data that followed it has arrived in order. */
static inline void framing_acks_review_kept(framing_link *link)
{
#if FRAMING_REED_SOLOMON
    framing_repair *repair = &link->scanner.repair;
    framing_acks *acks = &link->exchange.acks;
    uint16_t lacked = (uint16_t)received(link);
    uint8_t ranges = link->receiver.range_count;
    if (repair->kept_state == NONE_KEPT)
        acks->frontier = (uint16_t)(lacked + (ranges ? link->windows.ranges[ranges - 1].end : 0));
    else if (age(acks->frontier, lacked) > FRAMING_WINDOW_BYTES ||
             (age(link->scanner.number, repair->kept.number) & NUMBER_MASK) > KEPT_FOR_FRAMES)
        framing_repair_forget(repair);
#else
    (void)link;
#endif
}

static inline bool has_new_errors(const framing_link *link)
{
    return link->exchange.acks.wrong_sent != link->scanner.counts.wrong;
}

/* Whether there is something to say that only a status can, and that should go before data. */
OUT_OF_LINE static bool framing_acks_need_status(const framing_link *link)
{
    const framing_acks *acks = &link->exchange.acks;
    unsigned examined = age((uint16_t)link->scanner.counts.examined, acks->examined_sent);
    if (acks->status_due || acks->damage)
        return true;
    if (!acks->unreported)
        return false;
    if (link->receiver.range_count ||
        examined >= (has_new_errors(link) ? COUNTS_BYTES_IN_NOISE : COUNTS_BYTES))
        return true;
    return link->receiver.ready && (acks->unreported == MOST_UNREPORTED || is_half_duplex(link));
}

/* Whether a bare acknowledgement would say all that there is to say. */
static inline bool framing_acks_fit_header(const framing_link *link)
{
    return !framing_acks_need_status(link) && !has_new_errors(link) &&
           !(link->exchange.acks.unreported && link->receiver.ready);
}

/* The milliseconds until there is something to say, or FRAMING_FOREVER. */
static inline uint32_t framing_acks_wait(const framing_link *link)
{
    const framing_acks *acks = &link->exchange.acks;
    unsigned freed = age((uint16_t)link->receiver.ack, acks->ack_sent);
    if (acks->status_due)
        return 0;
    /* A program that reads byte by byte must not cause an acknowledgement for each. */
    bool has_room = freed && (!link->receiver.ready || freed >= link->sender.window / 4u);
    return acks->damage || acks->unreported || has_room ? time_left(link, ACK_TIMER)
                                                        : FRAMING_FOREVER;
}

OUT_OF_LINE static uint8_t *add_entry(uint8_t *status, unsigned lanes_and_number,
                                      uint8_t syndromes, uint8_t slip)
{
    uint8_t *entry = status + STATUS_ENTRIES + ENTRY_BYTES * status[STATUS_COUNT]++;
    framing_put(entry, 2, lanes_and_number);
    entry[ENTRY_SYNDROMES] = syndromes;
    entry[ENTRY_SLIP] = slip;
    return entry + ENTRY_BYTES;
}

/* Writes the entries and the ranges, and returns where they end. */
static inline uint8_t *fill_lists(framing_link *link, uint8_t *status)
{
    framing_scanner *scanner = &link->scanner;
    uint8_t *next = status + STATUS_ENTRIES;
#if FRAMING_REED_SOLOMON
    const framing_repair *repair = &scanner->repair;
    if (repair->kept_state == AWAITS_TOP_UP)
        next = add_entry(status, FIRST_LANE | repair->kept.number, repair->known, 0);
#endif
    if (scanner->has_lost)
        next = add_entry(status, scanner->lost_number, 0, scanner->lost_slip);
    scanner->has_lost = false;
    unsigned end = 0;
    for (uint8_t i = 0; i < link->receiver.range_count; i++, next += RANGE_BYTES) {
        const framing_range *range = &link->windows.ranges[i];
        framing_put_pair(next, range->start - end, (unsigned)range->end - range->start);
        end = range->end;
    }
    return next;
}

static inline void framing_acks_fill_status(framing_link *link, framing_frame *frame,
                                            uint8_t *status)
{
    framing_acks *acks = &link->exchange.acks;
    const framing_counts *counts = &link->scanner.counts;
#if FRAMING_REED_SOLOMON
    const framing_arrival *last = &link->scanner.settled;
#else
    const framing_arrival *last = &link->scanner.latest;
#endif
    framing_clear(status, STATUS_ENTRIES);
    framing_put(status, 2, last->number);
    if (!is_connected(link))
        status[0] |= GONE;
    framing_put(status + STATUS_HEARD, 3, last->heard);
    framing_put(status + STATUS_EXAMINED, 3, counts->examined);
    framing_put(status + STATUS_WRONG, 2, counts->wrong);
    status[STATUS_FAILED] = counts->failed;
    status[STATUS_SLIPS] = counts->slips;
    frame->size = (uint8_t)(fill_lists(link, status) - status);
    frame->offset = received(link);
    acks->examined_sent = (uint16_t)counts->examined;
    acks->wrong_sent = counts->wrong;
    acks->status_due = acks->damage = false;
    acks->unreported = 0;
}

/* Fills in the `ack` of any frame. It covers all that has arrived if all of that was read. */
static inline void framing_acks_fill_header(framing_link *link, framing_frame *frame)
{
    framing_acks *acks = &link->exchange.acks;
    frame->ack = link->receiver.ack;
    acks->ack_sent = (uint16_t)frame->ack;
    if (!link->receiver.ready && !link->receiver.range_count)
        acks->unreported = 0;
}

#endif
