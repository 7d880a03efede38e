/* The part of the fuzzer that knows wire format 1. */
#include "framing_fixed.h"

static void arrive_frame(script *s)
{
    uint8_t bytes[FRAMING_FRAME_BYTES] = {0}, offset[FRAMING_CHECK_BYTES], how = draw(s);
    /* Mostly what the link might expect, or it would ignore nearly all. */
    framing_frame frame = {.flags = draw(s) & (how & 3 ? ~RESERVED : 0xFF)};
    frame.sequence = (frame.flags & KIND) == STATUS ? s->link->sender.base : s->link->receiver.ack;
    frame.sequence += how & 3 ? draw(s) % 3u : draw(s) * 16u - 1;
    frame.ack = s->link->sender.peer_ack + (how & 3 ? draw(s) % 2u : draw(s) * 16u - 1);
    frame.size = draw(s) % FRAMING_PAYLOAD_BYTES;
    for (unsigned i = 0; i < frame.size && i <= STATUS_BITMAP; i++)
        bytes[HEADER_BYTES + i] = draw(s);
    if (how % 16 == 4)
        framing_offset(offset, IDENTITY, s->peer);
    else
        framing_offset(offset, s->peer, IDENTITY);
    framing_seal(bytes, &frame, offset);
    if (how % 16 == 8) { /* Damage that the check bytes vouch for, as to the padding. */
        bytes[draw(s) % DATA_BYTES] = 0;
        framing_hash(bytes, bytes + DATA_BYTES);
        framing_add(bytes + DATA_BYTES, offset);
    }
    for (unsigned count = how & 16 ? draw(s) % 20u >> (how & 3) * 2 : 0; count; count--) {
        unsigned place = draw(s) % FRAMING_FRAME_BYTES;
        bytes[place] ^= draw(s);
    }
    arrive(s, bytes, sizeof bytes - (how >= 0xE0 ? draw(s) % 9 : 0));
}

static void arrive_hello(script *s)
{
    uint8_t bytes[FRAMING_HELLO_BYTES];
    draw_hello(s, bytes);
    arrive(s, bytes, sizeof bytes);
}

static void connect(script *s)
{
    framing_hello_arrived(s->link, &(framing_hello){READY, true, 3, s->peer, IDENTITY});
}

static void check_counts(const framing_link *link)
{
    unsigned held = 0;
    for (unsigned i = 0; i < FRAMING_WINDOW; i++) {
        held += link->windows.incoming[i].held;
        assert(link->windows.incoming[i].size <= FRAMING_PAYLOAD_BYTES);
        assert(link->windows.outgoing[i].size <= FRAMING_PAYLOAD_BYTES);
    }
    assert(link->receiver.ready <= link->receiver.held && link->receiver.held == held);
    assert(link->sender.sent <= link->sender.queued && link->sender.queued <= FRAMING_WINDOW);
}
