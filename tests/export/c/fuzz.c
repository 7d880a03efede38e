/* libFuzzer's target: a script of arrivals, calls and pauses for one link.
 *
 * Random bytes never pass a check, so the script can also have frames and hellos sealed for it,
 * and then damaged. Besides the sanitizers and the library's assertions, it checks the windows'
 * counts, and that no deadline is left in the past.
 */
#include <assert.h>
#include <stdlib.h>

#include "framing_exchange.h"

#define IDENTITY 0x11223344u

typedef struct {
    const uint8_t *next, *end;
    uint32_t now, peer;
    uint32_t challenge; /* The `identity` of the last hello that the link sent. */
    framing_link *link;
} script;

static uint8_t draw(script *s)
{
    return s->next < s->end ? *s->next++ : 0;
}

static void arrive(script *s, const uint8_t *bytes, size_t size)
{
    for (; size--; bytes++) {
        uint8_t escaped[] = {0x58, *bytes ^ 0x20};
        if (s->link->escaper.enabled && *bytes >= 0x58 && *bytes <= 0x5A)
            framing_receive(s->link, escaped, 2, s->now);
        else
            framing_receive(s->link, bytes, 1, s->now);
    }
}

static void draw_hello(script *s, uint8_t *bytes)
{
    uint8_t how = draw(s);
    uint32_t echoes[] = {IDENTITY, 0, s->challenge, s->peer};
    if (how & 16)
        s->peer = (uint32_t)draw(s) << 24;
    framing_hello hello = {.stage = how & 3, .identity = s->peer, .echo = echoes[how >> 2 & 3]};
#if FRAMING_WIRE_VERSION == 2
    hello.frame_bytes = FRAMING_FRAME_BYTES;
#endif
    framing_pack_hello(bytes, &hello, is_half_duplex(s->link) != !!(how & 32));
}

#if FRAMING_WIRE_VERSION == 1
#include "fuzz_fixed.h"
#else
#include "fuzz_adaptive.h"
#endif

static void transmit(script *s, uint8_t *buffer, size_t room)
{
    framing_hello hello;
    uint32_t deadline;
    size_t size = framing_transmit(s->link, buffer, room, s->now);
    if (size >= SENT_HELLO_BYTES &&
        framing_parse_hello(buffer + FRAMING_HELLO_CHECK_BYTES, &hello, false))
        s->challenge = hello.identity;
    assert(size <= room);
    bool has_work = framing_scanner_has_work(s->link) || s->link->output.size;
    assert(size == room || (FRAMING_WIRE_VERSION == 2 && has_work) ||
           !framing_deadline(s->link, &deadline) || deadline != s->now);
}

static void read_message(script *s)
{
    static uint8_t message[FRAMING_PAYLOAD_BYTES + 10];
    size_t size = 0;
    framing_read_message(s->link, message, sizeof message, &size);
    assert(size <= sizeof message);
}

/* Seldom, since little can happen afterwards. */
static void end(framing_link *link, unsigned how)
{
    if (how == 0)
        framing_abort(link);
    else if (how == 1)
        framing_line_lost(link);
    else if (how < 8)
        framing_close(link, how & 1);
}

static void step(script *s)
{
    uint8_t verb = draw(s);
    size_t size = (size_t)draw(s) * (verb & 16 ? 8 : 1), given = 0;
    uint8_t *buffer = calloc(size, 1);
    switch (verb & 15) {
    case 0: arrive_hello(s); break;
    case 1: case 2: case 3: arrive_frame(s); break;
    case 4:
        size = lesser((uint32_t)size, (uint32_t)(s->end - s->next));
        framing_receive(s->link, s->next, size, s->now);
        s->next += size;
        break;
    case 5: case 6: s->now += 20; transmit(s, buffer, size); break;
    case 7: s->now += (uint32_t)size << (verb >> 5) * 3; break;
    case 8: framing_deadline(s->link, &s->now); transmit(s, buffer, size); break;
    case 9: given = framing_write(s->link, buffer, size); break;
    case 10: given = framing_read(s->link, buffer, size); break;
    case 11: framing_write_message(s->link, buffer, size); break;
    case 12: read_message(s); break;
    case 13: transmit(s, buffer, size); break;
    case 14: framing_write(s->link, buffer, size); transmit(s, buffer, size); break;
    case 15: end(s->link, verb >> 4); break;
    }
    assert(given <= size);
    free(buffer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    script s = {data, data + size, UINT32_MAX - 500, 0x55667788u, 0, malloc(sizeof *s.link)};
    uint8_t how = draw(&s);
    framing_options options = {IDENTITY, 115200, how & 1 ? FRAMING_FOREVER : 0, how & 2, how & 4,
                               (const uint8_t *)"\x11\x13", how & 8 ? 2 : 0};
    framing_init(s.link, &options, s.now);
    if (!(how & 16))
        connect(&s);
    while (s.next < s.end) {
        step(&s);
        check_counts(s.link);
        assert(!framing_at_eof(s.link) || !s.link->receiver.ready);
        assert(s.link->output.sent <= s.link->output.size);
        assert((framing_state(s.link) == FRAMING_FAILED) ==
               (framing_error(s.link) != FRAMING_NO_ERROR));
    }
    free(s.link);
    return 0;
}
