/* The outgoing window, which is also the send buffer.
 *
 * What was sent is covered by flights, one for each frame. The line keeps order, so no timer ever
 * resends: a flight has failed when a status does not hold it, and lists it as damaged or echoes a
 * frame that went no earlier. It then gets a top-up, or is cut into frames anew.
 */
#include "framing_adaptive.h"

/* The most ends of messages that a peer need hold. */
#define MOST_ENDS 1024

/* The `delivery` of a flight. */
enum { IN_FLIGHT, ARRIVED, TO_RESEND, TO_TOP_UP };

/* Writing */

static void append(framing_link *link, uint8_t byte, bool marked)
{
    framing_sender *sender = &link->sender;
    ASSERT(sender->queued < FRAMING_WINDOW_BYTES);
    framing_ring_put(&link->windows.outgoing, in_ring((unsigned)sender->start + sender->queued++),
                     byte, marked);
}

size_t framing_sender_room(const framing_link *link)
{
    return FRAMING_BUFFERED_BYTES - at_most(link->sender.queued, FRAMING_BUFFERED_BYTES);
}

void framing_sender_write(framing_link *link, const uint8_t *data, size_t size,
                          bool ends_message)
{
    ASSERT(link->sender.stream == STREAM_OPEN);
    while (size--)
        append(link, *data++, false);
    if (ends_message)
        append(link, MESSAGE_END, true);
}

static void queue_final(framing_link *link)
{
    framing_sender *sender = &link->sender;
    if (sender->stream == FINAL_AWAITS_ROOM && sender->queued < FRAMING_WINDOW_BYTES) {
        append(link, FINAL, true);
        sender->stream = FINAL_QUEUED;
    }
}

void framing_sender_close(framing_link *link)
{
    if (link->sender.stream == STREAM_OPEN)
        link->sender.stream = FINAL_AWAITS_ROOM;
    queue_final(link);
}

bool framing_sender_owes_data(const framing_link *link)
{
    return link->sender.queued > (link->sender.stream == FINAL_QUEUED);
}

/* Sending */

static bool has_flight(const framing_link *link, uint8_t delivery)
{
    const framing_flight *flight = link->windows.flights;
    for (uint8_t left = link->sender.flights; left; left--)
        if (flight++->delivery == delivery)
            return true;
    return false;
}

static framing_flight *end_of_flights(framing_link *link)
{
    return link->windows.flights + link->sender.flights;
}

/* The first flight in this state, or the end of the flights. Sets the offset at which it starts. */
static framing_flight *find_flight(framing_link *link, uint8_t delivery, unsigned *start)
{
    framing_flight *flight = link->windows.flights, *end = end_of_flights(link);
    for (*start = 0; flight < end && flight->delivery != delivery; flight++)
        *start += flight->span;
    return flight;
}

/* How many offsets that no flight covers could go now. */
static unsigned fresh_span(const framing_link *link)
{
    const framing_sender *sender = &link->sender;
    unsigned room = (unsigned)sender->window - sender->unread - sender->sent;
    unsigned waiting = (unsigned)sender->queued - sender->sent;
    if (sender->flights == FRAMING_FLIGHTS)
        return 0;
    if (FRAMING_WINDOW_BYTES > MOST_ENDS && sender->ends >= MOST_ENDS)
        return (unsigned)sender->highest - sender->sent;
    /* The last scrap of the window is not worth a frame, while an answer will soon bring more. */
    if (sender->flights && waiting + 1 >= room && room < link->exchange.shapes.capacity / 2u)
        return 0;
    return at_most(waiting, room);
}

bool framing_sender_can_send(const framing_link *link)
{
    return fresh_span(link) || has_flight(link, TO_RESEND) ||
           (FRAMING_REED_SOLOMON && has_flight(link, TO_TOP_UP));
}

/* Whether the peer has yet to say what became of some frame. */
bool framing_sender_is_in_doubt(const framing_link *link)
{
    return has_flight(link, IN_FLIGHT);
}

/* Whether the five bytes that end with a payload of this size could be taken for a prefix. The peer
 * would take one of this direction for the next frame, and in an echo this end would take one of
 * the other's.
 *
 * Where they begin in the header, one that can be corrected counts too. A captured prefix is cut
 * after its first byte, and the next header would otherwise stand in for that byte. */
static bool ends_in_prefix(const framing_scanner *scanner, const uint8_t *payload, uint8_t size)
{
    const uint8_t *last = payload + size - PREFIX_BYTES;
    uint8_t copy[PREFIX_BYTES];
    if (framing_is_clean_prefix(last, scanner->own_key) ||
        framing_is_clean_prefix(last, scanner->peer_key))
        return true;
    return size < PREFIX_BYTES && (framing_correct_prefix(copy, last, scanner->own_key) ||
                                   framing_correct_prefix(copy, last, scanner->peer_key));
}

/* Makes a frame, whose `ack` is set, of up to `span` offsets from `start` on, with no more than
 * `capacity` bytes. The room for its header lies before `payload`. */
static void cut_frame(const framing_link *link, framing_frame *frame, uint8_t *payload,
                      unsigned start, unsigned span, uint8_t capacity)
{
    const framing_ring *ring = &link->windows.outgoing;
    unsigned place = link->sender.start + start;
    uint8_t size = 0;
    frame->flags = DATA;
    frame->offset = link->sender.base + start;
    /* A prefix may begin in the end of the header. */
    framing_put_pair(payload - PAIR_BYTES, frame->offset, frame->ack);
    for (; size < span; place++) {
        place = in_ring(place);
        if (framing_is_marked(ring, place)) {
            frame->flags = ring->bytes[place];
            break;
        }
        if (size == capacity)
            break;
        payload[size++] = ring->bytes[place];
        if (ends_in_prefix(&link->scanner, payload, size)) {
            size = size < PREFIX_BYTES ? 1 : (uint8_t)(size - (PREFIX_BYTES - 1));
            break;
        }
    }
    frame->size = size;
}

/* Finds a place for the offsets that a failed flight has left over, now that it is shorter. */
static void pass_on(framing_link *link, framing_flight *next, unsigned span)
{
    framing_sender *sender = &link->sender;
    framing_flight *end = end_of_flights(link);
    if (next == end) {
        sender->sent = (uint16_t)(sender->sent - span);
        return;
    }
    /* With no flight to spare, the next one takes them, and goes again even if it has arrived. */
    if (next->delivery != TO_RESEND && sender->flights < FRAMING_FLIGHTS) {
        framing_copy(next + 1, next, (size_t)(end - next) * sizeof *next);
        sender->flights++;
        next->span = 0;
    }
    next->span = (uint16_t)(next->span + span);
    next->delivery = TO_RESEND;
}

static void count_new_offsets(framing_sender *sender, const framing_frame *frame)
{
    if (sender->sent <= sender->highest)
        return;
    sender->highest = sender->sent;
    if (FRAMING_WINDOW_BYTES > MOST_ENDS && kind_of(frame) != DATA) {
        sender->ends++;
        sender->last_end = (uint16_t)(sender->unread + sender->sent);
    }
}

/* Makes the next frame of data, whose `number` is set, and counts it as sent. */
framing_flight *framing_sender_next(framing_link *link, framing_frame *frame, uint8_t *payload)
{
    framing_sender *sender = &link->sender;
    unsigned start;
    framing_flight *flight = find_flight(link, TO_RESEND, &start);
    bool failed = start < sender->sent;
    unsigned most = failed ? flight->span : fresh_span(link);
    ASSERT(most);
    frame->ack = link->receiver.ack;
    cut_frame(link, frame, payload, start, most, link->exchange.shapes.capacity);
    flight->span = (uint16_t)span_of(frame);
    flight->delivery = IN_FLIGHT;
    flight->latest = frame->number;
    if (start < sender->highest)
        link->stats.frames_resent++;
    if (!failed) {
        sender->flights++;
        sender->sent = (uint16_t)(start + flight->span);
        count_new_offsets(sender, frame);
    } else if (flight->span < most) {
        pass_on(link, flight + 1, most - flight->span);
    }
    return flight;
}

#if FRAMING_REED_SOLOMON
/* Makes again the frame that needs a top-up. Returns NULL if none does. */
framing_flight *framing_sender_next_top_up(framing_link *link, framing_frame *damaged,
                                           uint8_t *payload)
{
    unsigned start;
    framing_flight *flight = find_flight(link, TO_TOP_UP, &start);
    if (start == link->sender.sent)
        return NULL;
    damaged->ack = link->receiver.ack - age((uint16_t)link->receiver.ack, flight->ack);
    cut_frame(link, damaged, payload, start, flight->span, FRAMING_PAYLOAD_BYTES);
    damaged->flags = flight->flags;
    damaged->strength = flight->strength;
    damaged->number = flight->number;
    flight->delivery = IN_FLIGHT;
    flight->latest = link->exchange.number;
    flight->top_ups--;
    return flight;
}
#endif

/* Acknowledgements */

static void acknowledge(framing_link *link, unsigned count, framing_outcomes *outcomes)
{
    framing_sender *sender = &link->sender;
    framing_flight *flights = link->windows.flights, *kept = flights;
    sender->base += count;
    sender->start = (uint16_t)in_ring(sender->start + count);
    sender->queued = (uint16_t)(sender->queued - count);
    sender->highest = (uint16_t)(sender->highest - count);
    count = at_most(count, sender->sent);
    sender->sent = (uint16_t)(sender->sent - count);
    for (; count && kept->span <= count; kept++, sender->flights--) {
        count -= kept->span;
        if (kept->delivery != ARRIVED)
            outcomes->arrived++;
    }
    if (kept != flights)
        framing_move_down(flights, kept, sender->flights * sizeof *flights);
    if (count) {
        flights->span = (uint16_t)(flights->span - count);
#if FRAMING_REED_SOLOMON
        /* Part of its data is gone, so the frame cannot be made again. */
        flights->top_ups = 0;
        if (flights->delivery == TO_TOP_UP)
            flights->delivery = TO_RESEND;
#endif
    }
    queue_final(link);
}

typedef enum { HELD, MISSING, UNREPORTED } verdict;

static verdict look_up(const framing_frame *status, unsigned start, unsigned end)
{
    const uint8_t *payload = status->payload;
    uint32_t range_end = 0;
    unsigned place = STATUS_ENTRIES + ENTRY_BYTES * (unsigned)payload[STATUS_COUNT];
    for (; place < status->size; place += RANGE_BYTES) {
        uint32_t range_start = range_end + framing_first_of_pair(payload + place);
        range_end = range_start + framing_second_of_pair(payload + place);
        if (end <= range_end)
            return start >= range_start ? HELD : MISSING;
    }
    /* The first offset is missing whatever was left out. */
    return payload[0] & TRUNCATED && start && start >= range_end ? UNREPORTED : MISSING;
}

/* The entry for this frame, or NULL. */
static const uint8_t *find_entry(const framing_link *link, const uint8_t *status, uint16_t number)
{
    const uint8_t *entry = status + STATUS_ENTRIES;
    if (age(link->exchange.number, number) > NUMBER_MASK)
        return NULL;
    for (uint8_t count = status[STATUS_COUNT]; count--; entry += ENTRY_BYTES)
        if (!((framing_get(entry, 2) ^ number) & NUMBER_MASK))
            return entry;
    return NULL;
}

/* Chooses the cure for a flight that has failed. Returns whether frames should get shorter. */
static bool fail(framing_link *link, framing_flight *flight, const uint8_t *status)
{
    flight->delivery = TO_RESEND;
#if FRAMING_REED_SOLOMON
    const framing_shapes *shapes = &link->exchange.shapes;
    const uint8_t *entry = find_entry(link, status, flight->number);
    if (!entry || entry[ENTRY_SLIP])
        return true;
    flight->known = entry[ENTRY_SYNDROMES];
    if (framing_get(entry, 2) & FIRST_LANE && flight->top_ups && flight->known < shapes->syndromes)
        flight->delivery = TO_TOP_UP;
    /* While frames can still get stronger, that is the better cure. */
    return framing_data_strength(shapes, shapes->capacity) + 2 > shapes->syndromes;
#else
    (void)link, (void)status;
    return true;
#endif
}

static void judge_flights(framing_link *link, const framing_frame *frame,
                          framing_outcomes *outcomes)
{
    const uint8_t *status = frame->payload;
    unsigned number = link->exchange.number, start = 0;
    unsigned echo_age = (number - (unsigned)framing_get(status, 2)) & NUMBER_MASK;
    /* An echo that stands still names a new frame each time that the numbers wrap. */
    uint16_t heard = (uint16_t)framing_get(status + STATUS_HEARD, 3);
    outcomes->heard_more = heard != link->sender.heard;
    link->sender.heard = heard;
    framing_flight *flight = link->windows.flights;
    for (uint8_t left = link->sender.flights; left; left--, start += flight++->span) {
        verdict found = look_up(frame, start, start + flight->span);
        if (found == HELD && flight->delivery != ARRIVED) {
            flight->delivery = ARRIVED;
            outcomes->arrived++;
        } else if (found == MISSING && flight->delivery == IN_FLIGHT &&
                   ((outcomes->heard_more && age(number, flight->latest) >= echo_age) ||
                    find_entry(link, status, flight->latest))) {
            outcomes->lost |= fail(link, flight, status);
        }
    }
}

/* Returns false for a frame that acknowledges what was never sent, which must be ignored. */
bool framing_sender_take_acks(framing_link *link, const framing_frame *frame,
                              framing_outcomes *outcomes)
{
    framing_sender *sender = &link->sender;
    uint32_t moved = (frame->ack - sender->base + sender->unread) & OFFSET_MASK;
    uint32_t count = moved > sender->unread ? moved - sender->unread : 0;
    if (kind_of(frame) == STATUS)
        count += (frame->offset - sender->base - count) & OFFSET_MASK;
    if (count > sender->highest)
        return false;
    sender->unread = (uint16_t)(sender->unread + count - moved);
    if (FRAMING_WINDOW_BYTES > MOST_ENDS) {
        sender->last_end = (uint16_t)(sender->last_end - lesser(moved, sender->last_end));
        if (!sender->last_end)
            sender->ends = 0;
    }
    acknowledge(link, (unsigned)count, outcomes);
    if (kind_of(frame) == STATUS)
        judge_flights(link, frame, outcomes);
    return true;
}
