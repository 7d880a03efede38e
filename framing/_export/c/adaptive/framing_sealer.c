/* Works out a frame's hash and checks as it is handed out, one byte for each byte.
 *
 * A top-up holds syndromes of an earlier frame, of which no copy is kept. So that frame is first
 * built and sealed again in the output, a few bytes in each call, and nothing is handed out.
 */
#include "framing_adaptive.h"

/* Puts the rest of a frame round the payload that the output holds. */
void framing_sealer_start(framing_link *link, const framing_frame *frame)
{
    framing_sealer *sealer = &link->windows.sealer;
    uint8_t *bytes = link->output.bytes;
    sealer->shape = framing_pack_frame(bytes, frame, link->scanner.own_key);
    ASSERT(sealer->shape.body + sealer->shape.strength <= link->exchange.shapes.longest);
    sealer->done = 0;
    framing_hash_start(&sealer->hash, sealer->shape.body);
    link->output.size = length_of(sealer->shape);
#if FRAMING_REED_SOLOMON
    framing_clear(bytes + sealer->shape.body, sealer->shape.strength);
    sealer->count = 0;
#endif
}

static void seal_next_byte(framing_link *link)
{
    framing_sealer *sealer = &link->windows.sealer;
    uint8_t *bytes = link->output.bytes, place = sealer->done++, body = sealer->shape.body;
    if (place >= body)
        return;
    framing_hash_seal(&sealer->hash, bytes, place, body, link->scanner.own_key);
#if FRAMING_REED_SOLOMON
    framing_encode_byte(bytes + body, sealer->shape.strength, bytes[place]);
#endif
}

#if FRAMING_REED_SOLOMON
/* The output holds the payload of the damaged frame. */
void framing_sealer_start_top_up(framing_link *link, const framing_frame *top_up,
                                 const framing_frame *damaged, uint8_t known)
{
    framing_sealer *sealer = &link->windows.sealer;
    framing_sealer_start(link, damaged);
    framing_copy(&sealer->top_up, top_up, sizeof *top_up);
    sealer->known = known;
    sealer->count = (uint8_t)(top_up->size - TOP_UP_SYNDROMES);
    ASSERT(sealer->count && sealer->count <= sizeof sealer->syndromes);
    framing_clear(sealer->syndromes, sealer->count);
}

static void prepare_top_up(framing_link *link)
{
    framing_sealer *sealer = &link->windows.sealer;
    uint8_t *bytes = link->output.bytes, *payload = bytes + PAYLOAD_START;
    seal_next_byte(link);
    framing_syndromes_take(sealer->syndromes, sealer->known, sealer->count, bytes[sealer->done - 1]);
    if (sealer->done < length_of(sealer->shape))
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
        seal_next_byte(link);
    return true;
}

void framing_output_seal_hello(framing_link *link)
{
    link->windows.sealer.shape.body = 0;
#if FRAMING_REED_SOLOMON
    uint8_t *checks = link->output.bytes;
    link->windows.sealer.count = 0;
    framing_clear(checks, FRAMING_HELLO_CHECK_BYTES);
    for (uint8_t i = 0; i < FRAMING_HELLO_BYTES; i++)
        framing_encode_byte(checks, FRAMING_HELLO_CHECK_BYTES, checks[FRAMING_HELLO_CHECK_BYTES + i]);
#endif
}
