/* Prints the test vectors of docs/specs/wire-format-1.md, as the C makes them. */
#include <stdio.h>
#include <string.h>

#include "framing_fixed.h"

#define A 0x11223344u
#define B 0x55667788u

static framing_link link;

static void show(const char *name, const uint8_t *bytes, size_t size)
{
    printf("%s:", name);
    while (size--)
        printf("%02x", *bytes++);
    puts("");
}

static void show_frames(void)
{
    uint8_t offset[FRAMING_CHECK_BYTES], bytes[FRAMING_UNIT_BYTES] = {0};
    framing_offset(offset, B, A);
    show("offset B to A", offset, sizeof offset);
    framing_offset(offset, A, B);
    show("offset A to B", offset, sizeof offset);

    memcpy(bytes + HEADER_BYTES, "hello", 5);
    framing_seal(bytes, &(framing_frame){SHORT | MESSAGE_END | POLL, 0x123, 0x456, 5, 0}, offset);
    show("SHORT", bytes, FRAMING_FRAME_BYTES);

    for (unsigned i = 0; i < FRAMING_PAYLOAD_BYTES; i++)
        bytes[HEADER_BYTES + i] = (uint8_t)i;
    framing_seal(bytes, &(framing_frame){FULL, 1, 2, FRAMING_PAYLOAD_BYTES, 0}, offset);
    show("FULL check", bytes + DATA_BYTES, FRAMING_CHECK_BYTES);
}

static void show_status(void)
{
    static const unsigned numbers[] = {0x120, 0x121, 0x122, 0x124, 0x125, 0x12C};
    static const uint8_t data = 0;
    framing_init(&link, &((framing_options){.identity = B, .baudrate = 9600}), 0);
    framing_hello_arrived(&link, &(framing_hello){READY, true, 8, A, B});
    link.receiver.ack = 0x120;
    for (unsigned i = 0; i < sizeof numbers / sizeof *numbers; i++)
        framing_receiver_take(&link, &(framing_frame){SHORT, numbers[i], 0, 1, &data});
    link.exchange.polls.stamp = link.exchange.acks.peer_stamp = 1;
    link.scanner.heard_at_frame = 70000;
    link.exchange.polls.due = false;
    start_timer(&link, POLL_TIMER, 1);
    framing_exchange_on_damage(&link);
    framing_exchange_send(&link, &link.output);
    uint8_t wire[FRAMING_FRAME_BYTES];
    show("STATUS", wire, framing_transmit(&link, wire, sizeof wire, 0));
}

static void show_escaped(void)
{
    uint8_t kept_off[129] = {0x11}, wire[12];
    for (unsigned i = 1; i < sizeof kept_off; i++)
        kept_off[i] = (uint8_t)(127 + i);
    framing_init(&link, &((framing_options){A, 9600, 0, 0, false, kept_off, sizeof kept_off}), 0);
    cancel_hellos(&link.handshake);
    link.output.size = 6;
    memcpy(link.output.bytes, "\x41\x11\x58\x91\xD8\xFF", 6);
    show("escaped", wire, framing_transmit(&link, wire, sizeof wire, 0));
}

int main(void)
{
    show_frames();
    show_status();
    show_escaped();
    return 0;
}
