/* Finds hellos and frames. After each byte it asks whether one ends there.
 *
 * The last bytes are kept as they came, and only a copy is repaired. So nothing is consumed by a
 * wrong guess, and a hello is seen at its last byte even behind half a frame.
 */
#include "framing_private.h"

/* How many expected places in a row are tried whatever bytes they begin with. */
#define BLIND_TRIES 4

/* The byte that arrived `back` bytes ago. The last is 1. */
static uint8_t recent(const framing_link *link, unsigned back)
{
    unsigned end = link->history_end;
    return link->history[end >= back ? end - back : end + FRAMING_UNIT_BYTES - back];
}

static void copy_recent(framing_link *link, unsigned size)
{
    for (unsigned i = 0; i < size; i++)
        link->input[i] = recent(link, size - i);
}

static void expect_next_here(framing_link *link)
{
    link->place = 0;
    link->misses = 0;
}

static void try_hello(framing_link *link)
{
    framing_hello hello;
    copy_recent(link, FRAMING_HELLO_BYTES);
    if (!framing_parse_hello(link->input, &hello, link->half_duplex))
        return;
    /* Part of the way through an expected frame, it may be payload. */
    if (link->place == FRAMING_HELLO_BYTES || link->misses)
        expect_next_here(link);
    if (framing_hello_is_own(link, &hello))
        link->heard -= FRAMING_HELLO_BYTES;
    else
        framing_hello_arrived(link, &hello);
}

/* Whether a good frame or an echo ends here. */
static bool try_frame(framing_link *link)
{
    uint8_t syndrome[FRAMING_CHECK_BYTES];
    framing_frame frame;
    copy_recent(link, FRAMING_FRAME_BYTES);
    framing_hash(link->input, syndrome);
    framing_add(syndrome, link->input + DATA_BYTES);

    framing_add(syndrome, link->send_offset);
    if (framing_is_zero(syndrome)) {
        link->heard -= FRAMING_FRAME_BYTES;
        return true;
    }
    framing_add(syndrome, link->send_offset);

    framing_add(syndrome, link->receive_offset);
    bool clean = framing_is_zero(syndrome);
    if (!clean && !framing_repair(link->input, syndrome))
        return false;
    if (!framing_parse_frame(link->input, &frame))
        return false;
    link->stats.frames_clean += clean;
    link->stats.frames_corrected += !clean;
    link->heard_at_frame = link->heard;
    framing_frame_arrived(link, &frame);
    return true;
}

static void count_miss(framing_link *link, uint8_t first)
{
    link->place = 0;
    if (link->misses < BLIND_TRIES) {
        link->misses++;
        if (first == SYNC)
            framing_damage_arrived(link);
    }
    /* A hello is not over yet where a shorter frame would be. */
    if (FRAMING_FRAME_BYTES >= FRAMING_HELLO_BYTES || first != HELLO_FIRST_BYTE)
        link->stats.frames_rejected++;
}

void framing_scan(framing_link *link, uint8_t byte)
{
    link->history[link->history_end] = byte;
    if (++link->history_end == FRAMING_UNIT_BYTES)
        link->history_end = 0;
    link->heard++;
    link->place++;
    if (link->since_frame < FRAMING_FRAME_BYTES)
        link->since_frame++;

    if (recent(link, FRAMING_HELLO_BYTES) == HELLO_FIRST_BYTE)
        try_hello(link);

    uint8_t first = recent(link, FRAMING_FRAME_BYTES);
    bool at_place = link->place == FRAMING_FRAME_BYTES;
    /* A frame that lost its last bytes may have been repaired with the first of the next. */
    bool likely = first == SYNC && !(recent(link, FRAMING_FRAME_BYTES - 1) & RESERVED) &&
                  link->since_frame >= DATA_BYTES;
    if (link->peer && (likely || (at_place && link->misses < BLIND_TRIES)) && try_frame(link)) {
        expect_next_here(link);
        link->since_frame = 0;
    } else if (at_place) {
        count_miss(link, first);
    }
}
