/* The part of the fuzzer that knows wire format 2. */
#include "framing_adaptive.h"

/* The last frame that was sealed, which a top-up may be for. */
static uint8_t sealed[FRAMING_FRAME_BYTES], sealed_length;

static void damage(script *s, uint8_t *bytes, size_t size, unsigned count)
{
    while (count--) {
        size_t place = draw(s) % size;
        bytes[place] ^= draw(s);
    }
}

/* Mostly of frames and offsets that the link has sent, or it would ignore nearly all. */
static uint8_t draw_status(script *s, uint8_t *status)
{
    unsigned how = draw(s), number = s->link->exchange.number;
    uint8_t *next = status + STATUS_ENTRIES;
    framing_put(status, 2, (number - draw(s) % 4) & NUMBER_MASK);
    status[0] |= (how >= 0xF8 ? GONE : 0) | (how & 16 ? TRUNCATED : 0);
    framing_put(status + STATUS_HEARD, 3, s->link->sender.heard + (how % 16 != 0));
    framing_put(status + STATUS_EXAMINED, 3, 257u * draw(s));
    framing_put(status + STATUS_WRONG, 2, (unsigned)draw(s) << (how >> 5));
    for (status[STATUS_COUNT] = 0; status[STATUS_COUNT] < how % 3; status[STATUS_COUNT]++) {
        framing_put(next, 2, FIRST_LANE | ((number - draw(s) % 4) & NUMBER_MASK));
        next[ENTRY_SYNDROMES] = draw(s) % 40;
        next[ENTRY_SLIP] = draw(s) / 250;
        next += ENTRY_BYTES;
    }
    for (unsigned count = how >> 2 & 3; count; count--, next += RANGE_BYTES) {
        uint32_t gap = draw(s);
        framing_put_pair(next, gap, 2u * draw(s));
    }
    return (uint8_t)(next - status - (how == 7));
}

static uint8_t draw_top_up(script *s, framing_frame *frame, uint8_t *payload)
{
    uint8_t count = draw(s) % 40;
    payload[TOP_UP_LANES] = 1;
    payload[TOP_UP_KNOWN] = draw(s) % 8 * 2;
#if FRAMING_REED_SOLOMON
    frame->offset = s->link->scanner.repair.kept.number;
    for (unsigned i = 0; i < sealed_length; i++)
        framing_syndromes_take(payload + TOP_UP_SYNDROMES, payload[TOP_UP_KNOWN], count, sealed[i]);
#else
    (void)frame;
#endif
    return TOP_UP_SYNDROMES + count;
}

static void draw_frame(script *s, framing_frame *frame, uint8_t *payload, bool wild)
{
    const framing_link *link = s->link;
    frame->flags = draw(s) & (wild ? 0x3F : KIND | TURN | POLL);
    if (!wild && kind_of(frame) > TOP_UP)
        frame->flags &= ~KIND;
    frame->number = link->scanner.number + 1;
    frame->ack = link->sender.base - link->sender.unread + (wild ? draw(s) << 12 : draw(s) / 64);
    frame->offset = draw(s) % 4 * (wild ? 0x50001 : draw(s));
    if (kind_of(frame) == STATUS) {
        frame->offset = link->sender.base + frame->offset % (link->sender.highest + 2u);
        frame->size = draw_status(s, payload);
    } else if (kind_of(frame) == TOP_UP) {
        frame->size = draw_top_up(s, frame, payload);
    } else {
        frame->offset += link->receiver.ack + link->receiver.ready - draw(s) / 200;
        frame->size = draw(s) % (FRAMING_PAYLOAD_BYTES + 1);
    }
    unsigned room = FRAMING_PAYLOAD_BYTES - frame->size;
    frame->strength = (uint8_t)(at_most(draw(s) % 48, at_most(room, FRAMING_MAX_STRENGTH)) & ~1u);
}

static void arrive_frame(script *s)
{
    static framing_link peer;
    framing_output *output = &peer.output;
    framing_frame frame;
    uint8_t how = draw(s);
    framing_clear(output, sizeof *output);
    if (how % 16 == 4)
        framing_scanner_expect(&peer.scanner, IDENTITY, s->peer);
    else
        framing_scanner_expect(&peer.scanner, s->peer, IDENTITY);
    peer.exchange.shapes.longest = FRAMING_FRAME_BYTES;
    draw_frame(s, &frame, output->bytes + PAYLOAD_START, how % 8 == 0);
    framing_sealer_start(&peer, &frame);
    for (; output->sent < output->size; output->sent++)
        framing_output_is_ready(&peer);
    if (kind_of(&frame) <= FINAL)
        framing_copy(sealed, output->bytes, sealed_length = (uint8_t)output->size);
    damage(s, output->bytes, output->size, how & 16 ? draw(s) % 20u >> (how & 3) : 0);
    arrive(s, output->bytes, output->size - (how >= 0xE0 ? draw(s) % 18 : 0));
}

/* With any terms, and with damage that its checks may or may not correct. */
static void arrive_hello(script *s)
{
    static framing_link peer;
    uint8_t *hello = peer.output.bytes + FRAMING_HELLO_CHECK_BYTES, how = draw(s);
    draw_hello(s, hello);
    damage(s, hello + 14, 8, how & 3);
    framing_put(hello + 30, 4, framing_hello_check(hello));
    framing_output_seal_hello(&peer);
    damage(s, peer.output.bytes, SENT_HELLO_BYTES, how & 4 ? how >> 4 : 0);
    arrive(s, peer.output.bytes, SENT_HELLO_BYTES);
}

static void connect(script *s)
{
    framing_hello hello = {READY, true, 1, s->peer, IDENTITY, 0, 0, 0, 1};
    hello.window = (uint16_t)(hello.window + draw(s));
    hello.frame_bytes = (uint16_t)(2 * draw(s));
    hello.syndromes = draw(s);
    sealed_length = 0;
    framing_hello_arrived(s->link, &hello);
}

static void check_counts(const framing_link *link)
{
    const framing_sender *sender = &link->sender;
    unsigned covered = 0, end = 0;
    for (unsigned i = 0; i < sender->flights; i++) {
        assert(link->windows.flights[i].span);
        covered += link->windows.flights[i].span;
    }
    assert(covered == sender->sent && sender->sent <= sender->highest);
    assert(sender->highest <= sender->queued && sender->queued <= FRAMING_WINDOW_BYTES);
    assert(sender->unread + sender->highest <= sender->window);
    for (unsigned i = 0; i < link->receiver.range_count; i++) {
        const framing_range *range = &link->windows.ranges[i];
        assert(end < range->start && range->start < range->end);
        end = range->end;
    }
    assert(link->receiver.ready + end <= FRAMING_WINDOW_BYTES);
}
