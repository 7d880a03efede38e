/* Finds frames. It hashes each byte as it arrives, so a clean frame costs nothing more at its end.
 *
 *   EXPECTING --a prefix, corrected if need be--> IN_FRAME --its last byte--> EXPECTING
 *       |                                           ^    |
 *   none in five bytes --> SEARCHING --a clean prefix    +--a clean prefix: the frame was cut short
 *
 * A prefix under this end's own key leads to IN_ECHO instead, which passes the frame over.
 */
#include "framing_adaptive.h"

#define LAST_FILLER 3
#define MOST_SLIP 16
/* What stays in a full buffer: all but the last byte of a hello. */
#define HISTORY_BYTES (FRAMING_HELLO_BYTES + FRAMING_HELLO_CHECK_BYTES - 1)
/* So many bytes of no frame count as one that was rejected. */
#define JUNK_BYTES 128

static void expect_next_here(framing_scanner *scanner)
{
    scanner->mode = EXPECTING;
    scanner->since = 0;
}

void framing_scanner_expect(framing_scanner *scanner, uint32_t identity, uint32_t peer)
{
    expect_next_here(scanner);
    if (!peer)
        scanner->mode = NO_PEER;
    framing_offset(scanner->own_key, identity, peer);
    framing_offset(scanner->peer_key, peer, identity);
#if FRAMING_REED_SOLOMON
    scanner->repair.stage = NO_REPAIR;
    scanner->repair.kept_state = NONE_KEPT;
#endif
}

/* Moves the last bytes to the start of the buffer. */
OUT_OF_LINE static void keep_last(framing_scanner *scanner, uint8_t count)
{
    framing_move_down(scanner->bytes, scanner->bytes + scanner->size - count, count);
    scanner->size = count;
}

void framing_scanner_push(framing_scanner *scanner, uint8_t byte)
{
    if (scanner->size == FRAMING_FRAME_BYTES) {
        ASSERT(scanner->mode != IN_FRAME);
        keep_last(scanner, HISTORY_BYTES);
    }
    scanner->bytes[scanner->size++] = byte;
    bool filler = scanner->mode <= EXPECTING && !scanner->since && byte <= LAST_FILLER;
    if (!filler && scanner->mode != IN_ECHO) {
        scanner->heard++;
        scanner->since++;
    }
}

/* What becomes of a frame */

OUT_OF_LINE static void count_errors(framing_scanner *scanner, const framing_shape *shape,
                                     unsigned wrong)
{
    scanner->counts.examined += length_of(shape);
    scanner->counts.wrong = (uint16_t)(scanner->counts.wrong + wrong);
}

static void count_failure(framing_scanner *scanner, const framing_shape *shape,
                          framing_stats *stats)
{
    count_errors(scanner, shape, shape->strength ? shape->strength / 2u + 1 : 2);
    scanner->counts.failed++;
    stats->frames_rejected++;
}

static framing_finding lose(framing_scanner *scanner, uint16_t number, uint8_t slip)
{
    scanner->has_lost = true;
    scanner->lost_number = number;
    scanner->lost_slip = slip;
    return FOUND_DAMAGE;
}

/* Takes a good frame that ended when `heard` bytes had been heard. */
OUT_OF_LINE static framing_finding accept(framing_scanner *scanner, const framing_frame *frame,
                                          uint32_t heard)
{
    scanner->number = frame->number;
    scanner->latest.heard = heard;
    scanner->numbered = true;
#if FRAMING_REED_SOLOMON
    scanner->repair.overtaken = true;
    if (kind_of(frame) == TOP_UP)
        framing_repair_top_up(&scanner->repair, frame);
#endif
    return FOUND_FRAME;
}

#if FRAMING_REED_SOLOMON
static framing_finding end_repair(framing_scanner *scanner, bool repaired, framing_frame *frame,
                                  framing_stats *stats)
{
    framing_repair *repair = &scanner->repair;
    const framing_damaged *damaged = under_repair(repair);
    if (!is_repairing(scanner))
        scanner->settled = scanner->latest;
    if (!repaired) {
        if (!repair->on_kept)
            count_failure(scanner, &damaged->shape, stats);
        return framing_repair_keep(repair) ? FOUND_DAMAGE : lose(scanner, damaged->number, 0);
    }
    count_errors(scanner, &damaged->shape, repair->wrong);
    stats->frames_corrected++;
    repair->has_news = true;
    if (!framing_parse_frame(damaged->bytes, damaged->shape.body, frame))
        return FOUND_NOTHING;
    frame->stale = repair->on_kept || repair->overtaken;
    if (frame->stale)
        return kind_of(frame) <= FINAL ? FOUND_FRAME : FOUND_NOTHING;
    return accept(scanner, frame, repair->heard);
}
#endif

framing_finding framing_scanner_work(framing_scanner *scanner, framing_frame *frame,
                                     framing_stats *stats)
{
#if FRAMING_REED_SOLOMON
    scanner->repair.has_news = false;
    for (unsigned steps = FRAMING_STEPS_PER_CALL; steps && is_repairing(scanner); steps--) {
        framing_repair_news news = framing_repair_step(&scanner->repair, scanner->peer_key);
        if (news != REPAIR_WORKING)
            return end_repair(scanner, news == REPAIR_DONE, frame, stats);
    }
#else
    (void)scanner, (void)frame, (void)stats;
#endif
    return FOUND_NOTHING;
}

static framing_finding end_frame(framing_scanner *scanner, framing_frame *frame,
                                 framing_stats *stats)
{
    uint8_t wrong = scanner->corrected;
    expect_next_here(scanner);
    scanner->after_damage = !framing_hash_is_clean(&scanner->hash);
    if (scanner->after_damage) {
#if FRAMING_REED_SOLOMON
        if (scanner->repair.stage == NO_REPAIR) {
            framing_repair_start(scanner);
            return FOUND_NOTHING;
        }
        /* The processor is behind, which says nothing of the line. */
        stats->frames_rejected++;
        return lose(scanner, scanner->number, UNKNOWN_SLIP);
#else
        uint8_t burst = 0;
        while (!burst && scanner->hash.place > PREFIX_BYTES)
            burst = framing_hash_trap(&scanner->hash, scanner->bytes);
        if (!burst) {
            count_failure(scanner, &scanner->shape, stats);
            return lose(scanner, scanner->number, 0);
        }
        wrong = (uint8_t)(wrong + burst);
#endif
    }
    count_errors(scanner, &scanner->shape, wrong);
    ++*(wrong ? &stats->frames_corrected : &stats->frames_clean);
    frame->stale = false;
    if (!framing_parse_frame(scanner->bytes, scanner->shape.body, frame))
        return FOUND_NOTHING;
    return accept(scanner, frame, scanner->heard);
}

/* Finding the start of a frame */

/* The last frame lost or gained bytes, so no top-up can help it. */
static void note_slip(framing_scanner *scanner, int gained)
{
    uint8_t slip = (uint8_t)(gained < 0 ? -gained : gained);
    /* Bytes are lost in runs, and gained one at a time. */
    scanner->counts.slips = (uint8_t)(scanner->counts.slips + (gained < 0 ? 1 : gained));
    if (scanner->lost_number == scanner->number)
        scanner->lost_slip = slip;
#if FRAMING_REED_SOLOMON
    framing_repair *repair = &scanner->repair;
    repair->worth_keeping = false;
    if (repair->kept_state != NONE_KEPT && repair->kept.number == scanner->number) {
        framing_repair_forget(repair);
        lose(scanner, scanner->number, slip);
    }
#endif
}

/* A prefix has come. Settles what lay between it and the last frame. */
static framing_finding close_gap(framing_scanner *scanner, framing_stats *stats)
{
    if (scanner->mode == IN_FRAME) {
        uint8_t missing = (uint8_t)(length_of(&scanner->shape) + PREFIX_BYTES - scanner->size);
        stats->frames_rejected++;
        if (missing <= MOST_SLIP)
            scanner->counts.slips++;
        else
            scanner->numbered = false;
        return lose(scanner, scanner->number, missing <= MOST_SLIP ? missing : UNKNOWN_SLIP);
    }
    int late = scanner->since - PREFIX_BYTES;
    if (late > MOST_SLIP) {
        scanner->numbered = false;
        stats->frames_rejected++;
    } else if (late && scanner->after_damage) {
        note_slip(scanner, late);
    }
    return FOUND_NOTHING;
}

OUT_OF_LINE static void begin_frame(framing_scanner *scanner, const framing_shape *shape,
                                    uint8_t corrected)
{
    keep_last(scanner, PREFIX_BYTES);
    scanner->mode = IN_FRAME;
    scanner->shape.body = shape->body;
    scanner->shape.strength = shape->strength;
    scanner->corrected = corrected;
    scanner->number = (scanner->number + 1u) & NUMBER_MASK;
    framing_hash_start(&scanner->hash, shape->body);
    while (scanner->hash.place < PREFIX_BYTES)
        framing_hash_take(&scanner->hash, scanner->bytes, scanner->peer_key);
}

static void begin_echo(framing_scanner *scanner, const framing_shape *shape)
{
    scanner->heard -= at_most(scanner->since, PREFIX_BYTES);
    scanner->mode = IN_ECHO;
    scanner->since = (uint8_t)(length_of(shape) - PREFIX_BYTES);
}

/* The bytes where a prefix was expected are no clean one. They may be the start of a hello, so they
 * are changed only if that makes them a prefix. */
static void try_correcting(framing_scanner *scanner, uint8_t *last)
{
    uint8_t prefix[PREFIX_BYTES];
    framing_shape shape;
    uint8_t corrected = framing_correct_prefix(prefix, last, scanner->peer_key);
    scanner->mode = SEARCHING;
    if (corrected && framing_parse_shape(prefix, &shape)) {
        framing_copy(last, prefix, PREFIX_BYTES);
        begin_frame(scanner, &shape, corrected);
    }
}

static framing_finding find_prefix(framing_scanner *scanner, framing_stats *stats)
{
    uint8_t *last = scanner->bytes + scanner->size - PREFIX_BYTES;
    framing_shape shape;
    /* No sender can keep a prefix out of a header, and a resend would have it too. */
    if (scanner->mode == IN_FRAME && scanner->size < PAYLOAD_START + PREFIX_BYTES)
        return FOUND_NOTHING;
    if (framing_is_clean_prefix(last, scanner->peer_key) && framing_parse_shape(last, &shape)) {
        framing_finding found = close_gap(scanner, stats);
        begin_frame(scanner, &shape, 0);
        return found;
    }
    if (scanner->mode == IN_FRAME)
        return FOUND_NOTHING;
    if (framing_is_clean_prefix(last, scanner->own_key) && framing_parse_shape(last, &shape)) {
        begin_echo(scanner, &shape);
    } else if (scanner->mode == EXPECTING && scanner->since == PREFIX_BYTES) {
        try_correcting(scanner, last);
    } else if (scanner->since == 2 * JUNK_BYTES - 1) {
        scanner->since -= JUNK_BYTES;
        stats->frames_rejected++;
    }
    return FOUND_NOTHING;
}

framing_finding framing_scanner_find_frame(framing_scanner *scanner, framing_frame *frame,
                                           framing_stats *stats)
{
    framing_finding found = FOUND_NOTHING;
    bool in_frame = scanner->mode == IN_FRAME;
    if (in_frame && !framing_hash_is_complete(&scanner->hash))
        framing_hash_take(&scanner->hash, scanner->bytes, scanner->peer_key);
    if (in_frame && scanner->size == length_of(&scanner->shape)) {
        found = end_frame(scanner, frame, stats);
    } else if (scanner->mode == IN_ECHO) {
        if (!--scanner->since)
            expect_next_here(scanner);
    } else if (scanner->mode != NO_PEER && scanner->size >= PREFIX_BYTES) {
        found = find_prefix(scanner, stats);
    }
    if (found == FOUND_NOTHING && is_repairing(scanner))
        found = framing_scanner_work(scanner, frame, stats);
    return found;
}
