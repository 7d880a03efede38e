/* Repairs a damaged frame, a few steps at a time, while the scanner goes on with the next.
 *
 *   DECODING --errors found--> CHECKING --the hash is right--> done
 *       |                          |
 *       +------> TRAPPING <--------+          only on arrival: the hash's own burst correction
 *
 * A frame that fails may be kept. Each top-up then gives it more syndromes, and another decode.
 */
#include "framing_adaptive.h"

#if FRAMING_REED_SOLOMON

OUT_OF_LINE static void begin_decoding(framing_repair *repair, uint8_t syndromes)
{
    repair->stage = DECODING;
    framing_decoder_start(&repair->decoder, length_of(&under_repair(repair)->shape), syndromes);
}

/* Takes over the frame that has just ended in the scanner. */
void framing_repair_start(framing_scanner *scanner)
{
    framing_repair *repair = &scanner->repair;
    ASSERT(repair->stage == NO_REPAIR);
    repair->on_kept = repair->overtaken = false;
    repair->worth_keeping = scanner->numbered && scanner->size >= LEAST_TOPPED_UP_BYTES;
    repair->wrong = scanner->corrected;
    repair->heard = scanner->heard;
    repair->residue = scanner->hash;
    framing_copy(&repair->fresh.shape, &scanner->shape, sizeof scanner->shape);
    repair->fresh.number = scanner->number;
    framing_copy(repair->fresh.bytes, scanner->bytes, scanner->size);
    if (scanner->shape.strength)
        begin_decoding(repair, scanner->shape.strength);
    else
        repair->stage = TRAPPING;
}

/* Adds to what is known of the kept frame, if the top-up is for that and has anything new. */
void framing_repair_top_up(framing_repair *repair, const framing_frame *top_up)
{
    if (repair->kept_state != AWAITS_TOP_UP || top_up->offset != repair->kept.number ||
        top_up->size <= TOP_UP_SYNDROMES || top_up->payload[TOP_UP_LANES] != 1)
        return;
    uint8_t first = top_up->payload[TOP_UP_KNOWN];
    unsigned end = at_most((unsigned)first + top_up->size - TOP_UP_SYNDROMES, FRAMING_MAX_STRENGTH);
    if (first > repair->known || end <= repair->known)
        return;
    framing_copy(repair->sent + first, top_up->payload + TOP_UP_SYNDROMES, end - first);
    repair->known = (uint8_t)end;
    repair->top_ups++;
    repair->kept_state = TOPPED_UP;
}

OUT_OF_LINE static framing_repair_news finish(framing_repair *repair, framing_repair_news news)
{
    repair->stage = NO_REPAIR;
    if (repair->on_kept)
        repair->kept_state = NONE_KEPT;
    return news;
}

static framing_repair_news give_up_decoding(framing_repair *repair)
{
    if (repair->on_kept)
        return finish(repair, REPAIR_FAILED);
    repair->stage = TRAPPING;
    return REPAIR_WORKING;
}

static framing_repair_news decode(framing_repair *repair, framing_damaged *frame)
{
    framing_decoder *decoder = &repair->decoder;
    framing_decoding decoding =
        framing_decoder_step(decoder, frame->bytes, repair->on_kept ? repair->sent : NULL);
    if (decoding == DECODER_WORKING)
        return REPAIR_WORKING;
    /* The prefix is right already, and a good frame must begin with it. */
    if (decoding == DECODER_FAILED || !decoder->found || decoder->places[0] < PREFIX_BYTES)
        return give_up_decoding(repair);
    framing_decoder_flip(decoder, frame->bytes);
    framing_hash_start(&repair->check, frame->shape.body);
    repair->stage = CHECKING;
    return REPAIR_WORKING;
}

/* The one gate: whatever the decoder proposes, the hash must be right. */
static framing_repair_news check(framing_repair *repair, framing_damaged *frame, const uint8_t *key)
{
    const framing_decoder *decoder = &repair->decoder;
    framing_hash_take(&repair->check, frame->bytes, key);
    if (!framing_hash_is_complete(&repair->check))
        return REPAIR_WORKING;
    if (!framing_hash_is_clean(&repair->check)) {
        framing_decoder_flip(decoder, frame->bytes);
        return give_up_decoding(repair);
    }
    for (uint8_t i = 0; i < decoder->found && decoder->places[i] < frame->shape.body; i++)
        repair->wrong++;
    return finish(repair, REPAIR_DONE);
}

static framing_repair_news trap(framing_repair *repair, framing_damaged *frame)
{
    uint8_t wrong = framing_hash_trap(&repair->residue, frame->bytes);
    repair->wrong = (uint8_t)(repair->wrong + wrong);
    if (wrong)
        return finish(repair, REPAIR_DONE);
    return repair->residue.place == PREFIX_BYTES ? finish(repair, REPAIR_FAILED) : REPAIR_WORKING;
}

framing_repair_news framing_repair_step(framing_repair *repair, const uint8_t *key)
{
    if (repair->stage == NO_REPAIR) {
        ASSERT(repair->kept_state == TOPPED_UP);
        repair->on_kept = true;
        repair->wrong = 0;
        begin_decoding(repair, repair->known);
    }
    framing_damaged *frame = under_repair(repair);
    if (repair->stage == DECODING)
        return decode(repair, frame);
    return repair->stage == CHECKING ? check(repair, frame, key) : trap(repair, frame);
}

/* After a failure, keeps the frame if a top-up could still help. Returns whether it has. */
bool framing_repair_keep(framing_repair *repair)
{
    if (!repair->on_kept) {
        if (repair->kept_state != NONE_KEPT || !repair->worth_keeping)
            return false;
        framing_copy(&repair->kept, &repair->fresh, sizeof repair->kept);
        framing_clear(repair->sent, sizeof repair->sent);
        repair->known = repair->kept.shape.strength;
        repair->top_ups = 0;
    }
    if (repair->known == FRAMING_MAX_STRENGTH || repair->top_ups == MOST_TOP_UPS)
        return false;
    repair->kept_state = AWAITS_TOP_UP;
    return true;
}

void framing_repair_forget(framing_repair *repair)
{
    repair->kept_state = NONE_KEPT;
    if (repair->on_kept)
        repair->stage = NO_REPAIR;
}

#endif
