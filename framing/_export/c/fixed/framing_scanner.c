/* Finds hellos and frames. After each byte it asks whether one ends there.
 *
 * The last bytes are kept as they came, and only a copy is repaired. So nothing is consumed by a
 * wrong guess, and a hello is seen at its last byte even behind half a frame.
 *
 * A frame that lies where one is expected is hashed as it arrives. One that lies elsewhere, after a
 * slip, is hashed at its end.
 */
#include "framing_fixed.h"

typedef enum { REJECTED, ECHOED, CLEAN, CORRECTED } verdict;

/* The byte that arrived `back` bytes ago. The last is 1. */
static uint8_t recent(const framing_scanner *scanner, unsigned back)
{
    unsigned end = scanner->history_end;
    return scanner->history[end >= back ? end - back : end + FRAMING_UNIT_BYTES - back];
}

static void copy_recent(framing_scanner *scanner, unsigned size)
{
    for (unsigned i = 0; i < size; i++)
        scanner->copy[i] = recent(scanner, size - i);
}

static void expect_next_here(framing_scanner *scanner)
{
    scanner->place = 0;
    scanner->misses = 0;
}

void framing_scanner_expect(framing_scanner *scanner, uint32_t identity, uint32_t peer)
{
    scanner->has_peer = peer != 0;
    framing_offset(scanner->own_offset, identity, peer);
    framing_offset(scanner->peer_offset, peer, identity);
}

void framing_scanner_push(framing_scanner *scanner, uint8_t byte)
{
    ASSERT(scanner->place < FRAMING_FRAME_BYTES);
    scanner->history[scanner->history_end] = byte;
    if (++scanner->history_end == FRAMING_UNIT_BYTES)
        scanner->history_end = 0;
    scanner->heard++;
    if (!scanner->place)
        framing_clear(scanner->hash, FRAMING_CHECK_BYTES);
    if (scanner->place < DATA_BYTES)
        framing_hash_byte(scanner->hash, scanner->place, byte);
    scanner->place++;
    if (scanner->since_frame < FRAMING_FRAME_BYTES)
        scanner->since_frame++;
}

bool framing_scanner_find_hello(framing_scanner *scanner, framing_hello *hello, bool half_duplex)
{
    if (recent(scanner, FRAMING_HELLO_BYTES) != HELLO_FIRST_BYTE)
        return false;
    copy_recent(scanner, FRAMING_HELLO_BYTES);
    if (!framing_parse_hello(scanner->copy, hello, half_duplex))
        return false;
    /* A hello in the middle of an expected frame may be payload, so that frame is still awaited. */
    if (scanner->place == FRAMING_HELLO_BYTES || scanner->misses)
        expect_next_here(scanner);
    return true;
}

/* Checks the frame that would end here, and repairs it if it can. */
static verdict decode(framing_scanner *scanner, framing_frame *frame)
{
    uint8_t elsewhere[FRAMING_CHECK_BYTES], *syndrome = scanner->hash;
    copy_recent(scanner, FRAMING_FRAME_BYTES);
    if (scanner->place != FRAMING_FRAME_BYTES) {
        syndrome = elsewhere;
        framing_hash(scanner->copy, syndrome);
    }
    framing_add(syndrome, scanner->copy + DATA_BYTES);

    if (!framing_add(syndrome, scanner->own_offset))
        return ECHOED;
    framing_add(syndrome, scanner->own_offset);

    bool clean = !framing_add(syndrome, scanner->peer_offset);
    if (!clean && !framing_repair(scanner->copy, syndrome))
        return REJECTED;
    if (!framing_parse_frame(scanner->copy, frame))
        return REJECTED;
    return clean ? CLEAN : CORRECTED;
}

static bool is_worth_decoding(const framing_scanner *scanner, uint8_t first)
{
    if (scanner->place == FRAMING_FRAME_BYTES && scanner->misses < BLIND_TRIES)
        return true;
    return first == SYNC && !(recent(scanner, FRAMING_FRAME_BYTES - 1) & RESERVED) &&
           scanner->since_frame == FRAMING_FRAME_BYTES;
}

/* No frame ended where one was expected. It counts as damage if it began like one. */
static framing_finding count_miss(framing_scanner *scanner, uint8_t first, framing_stats *stats)
{
    scanner->place = 0;
    /* Where frames are shorter than hellos, this may be a hello that has not ended yet. */
    if (FRAMING_FRAME_BYTES >= FRAMING_HELLO_BYTES || first != HELLO_FIRST_BYTE)
        stats->frames_rejected++;
    if (scanner->misses == BLIND_TRIES)
        return FOUND_NOTHING;
    scanner->misses++;
    return first == SYNC ? FOUND_DAMAGE : FOUND_NOTHING;
}

framing_finding framing_scanner_find_frame(framing_scanner *scanner, framing_frame *frame,
                                           framing_stats *stats)
{
    uint8_t first = recent(scanner, FRAMING_FRAME_BYTES);
    verdict found = REJECTED;
    if (scanner->has_peer && is_worth_decoding(scanner, first))
        found = decode(scanner, frame);
    if (found == REJECTED) {
        bool expected = scanner->place == FRAMING_FRAME_BYTES;
        return expected ? count_miss(scanner, first, stats) : FOUND_NOTHING;
    }
    expect_next_here(scanner);
    /* The next frame may overlap a repaired one by up to its check bytes: if this one lost its last
     * bytes, it was repaired with the first bytes of that one. */
    scanner->since_frame = found == CORRECTED ? FRAMING_CHECK_BYTES : 0;
    if (found == ECHOED) {
        scanner->heard -= FRAMING_FRAME_BYTES;
        return FOUND_NOTHING;
    }
    ++*(found == CLEAN ? &stats->frames_clean : &stats->frames_corrected);
    scanner->heard_at_frame = scanner->heard;
    return FOUND_FRAME;
}
