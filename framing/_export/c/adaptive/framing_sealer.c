/* Works out a frame's hash and checks as it is handed out, one byte for each byte.
 *
 * A top-up holds syndromes of an earlier frame, of which no copy is kept. So that frame is first
 * built and sealed again in the output, a few bytes in each call, and nothing is handed out.
 */
#include "framing_adaptive.h"

#if FRAMING_REED_SOLOMON
OUT_OF_LINE static void start_checks(framing_sealer *sealer, uint8_t *checks, uint8_t strength)
{
    sealer->strength = strength;
    sealer->count = 0;
    framing_make_generator(sealer->generator, strength);
    framing_clear(checks, strength);
}

static void add_to_checks(const framing_sealer *sealer, uint8_t *checks, uint8_t byte)
{
    framing_encode_byte(checks, sealer->generator, sealer->strength, byte);
}
#endif

/* Puts the rest of a frame round the payload that the output holds. */
void framing_sealer_start(framing_link *link, const framing_frame *frame)
{
    framing_sealer *sealer = &link->windows.sealer;
    uint8_t *bytes = link->output.bytes;
    uint8_t body = framing_pack_frame(bytes, frame, link->scanner.own_key);
    link->output.size = (unsigned)body + frame->strength;
    ASSERT(link->output.size <= link->exchange.shapes.longest);
    sealer->done = 0;
    framing_hash_start(&sealer->hash, body);
#if FRAMING_REED_SOLOMON
    start_checks(sealer, bytes + body, frame->strength);
#endif
}

/* Makes the next byte final, and returns it. */
static uint8_t seal_next_byte(framing_sealer *sealer, uint8_t *bytes, const uint8_t *key)
{
    uint8_t place = sealer->done++;
    if (place < sealer->hash.body) {
        framing_hash_seal(&sealer->hash, bytes, key);
#if FRAMING_REED_SOLOMON
        add_to_checks(sealer, bytes + sealer->hash.body, bytes[place]);
#endif
    }
    return bytes[place];
}

#if FRAMING_REED_SOLOMON
/* The output holds the payload of the damaged frame. Returns the top-up, for the caller to fill in
 * its header and its strength. */
framing_frame *framing_sealer_start_top_up(framing_link *link, const framing_frame *damaged,
                                           uint8_t known, uint8_t count)
{
    framing_sealer *sealer = &link->windows.sealer;
    ASSERT(count && count <= sizeof sealer->syndromes);
    framing_sealer_start(link, damaged);
    sealer->known = known;
    sealer->count = count;
    sealer->top_up.size = (uint8_t)(TOP_UP_SYNDROMES + count);
    framing_clear(sealer->syndromes, count);
    return &sealer->top_up;
}

static void prepare_top_up(framing_link *link)
{
    framing_sealer *sealer = &link->windows.sealer;
    uint8_t *bytes = link->output.bytes, *payload = bytes + PAYLOAD_START;
    uint8_t byte = seal_next_byte(sealer, bytes, link->scanner.own_key);
    framing_syndromes_take(sealer->syndromes, sealer->known, sealer->count, byte);
    if (sealer->done < link->output.size)
        return;
    payload[TOP_UP_LANES] = 1;
    payload[TOP_UP_KNOWN] = sealer->known;
    framing_copy(payload + TOP_UP_SYNDROMES, sealer->syndromes, sealer->count);
    framing_sealer_start(link, &sealer->top_up);
}
#endif

bool framing_output_is_ready(framing_link *link)
{
    framing_sealer *sealer = &link->windows.sealer;
#if FRAMING_REED_SOLOMON
    for (unsigned steps = FRAMING_STEPS_PER_CALL; sealer->count; steps--) {
        if (!steps)
            return false;
        prepare_top_up(link);
    }
#endif
    if (sealer->done == link->output.sent)
        seal_next_byte(sealer, link->output.bytes, link->scanner.own_key);
    return true;
}

void framing_output_seal_hello(framing_link *link)
{
    framing_sealer *sealer = &link->windows.sealer;
    sealer->hash.body = 0; /* Nothing is left to seal as it is handed out. */
#if FRAMING_REED_SOLOMON
    uint8_t *checks = link->output.bytes, *hello = checks + FRAMING_HELLO_CHECK_BYTES;
    start_checks(sealer, checks, FRAMING_HELLO_CHECK_BYTES);
    for (uint8_t i = 0; i < FRAMING_HELLO_BYTES; i++)
        add_to_checks(sealer, checks, hello[i]);
#endif
}
