/* Checks the library as your compiler builds it, against the vectors of wire format 2.
 *
 *     cc -I. framing_*.c selftest/selftest.c -o run-selftest && ./run-selftest
 *
 * On a target with no console, define FRAMING_SELFTEST_NO_MAIN and call framing_selftest.
 */
#include <string.h>

#include "framing_adaptive.h"
#include "stream.h"

#define STREAM_BYTES (40ul * FRAMING_PAYLOAD_BYTES + 7)
#define BYTES_PER_ERROR 150
#define BYTES_PER_LOSS 2000

static const uint8_t vector_seek[] = {
    0xCD, 0xA0, 0x6B, 0xA7, 0xF2, 0x09, 0x91, 0xAC, 0xA3, 0x61, 0x43, 0x4C, 0x27,
    0xC3, 0xA4, 0x75, 0x4C, 0x66, 0x00, 0x0A, 0x0D, 0x11, 0x13, 0x58, 0xFF, 0x48,
    0x02, 0x00, 0x00, 0x00, 0x01, 0x00, 0x00, 0xFF, 0x20, 0x02, 0x00, 0x00, 0x11,
    0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0xFD, 0xBF, 0x39, 0x6E,
};

#if FRAMING_REED_SOLOMON
static const framing_frame vector_fields = {
    MESSAGE_END | POLL, 4, 5, false, 0x123, 0x12345, 0x45678, (const uint8_t *)"hello"};
static const uint8_t vector_frame[] = {
    0x05, 0xC2, 0xA2, 0xEA, 0xC3, 0x45, 0x23, 0x12, 0x34, 0x54, 0x56, 0x78, 0x68, 0x65,
    0x6C, 0x6C, 0x6F, 0x62, 0xAD, 0x53, 0xCB, 0xDC, 0x2B, 0x3A, 0x14, 0x6B, 0xE3,
};
#else
static const framing_frame vector_fields = {DATA, 0, 0, false, 1, 0, 0x45678, (const uint8_t *)""};
static const uint8_t vector_frame[] = {
    0x04, 0x80, 0x61, 0x3E, 0x97, 0x00, 0x01, 0x00, 0x00,
    0x04, 0x56, 0x78, 0x13, 0xBA, 0xD1, 0x31, 0xAA, 0x39,
};
#endif

static bool reads_a_damaged_hello(void)
{
    start(1, 0);
    for (size_t i = 0; i < sizeof vector_seek; i++) {
        bool damaged = i == 40 || (FRAMING_REED_SOLOMON && i % 9 == 7);
        uint8_t byte = (uint8_t)(damaged ? ~vector_seek[i] : vector_seek[i]);
        framing_receive(&ends[1], &byte, 1, 0);
    }
    return framing_state(&ends[1]) == FRAMING_OPEN && ends[1].handshake.peer == END_A;
}

static bool seals_a_frame(void)
{
    framing_link *link = &ends[0];
    start(0, 0);
    framing_scanner_expect(&link->scanner, END_A, END_B);
    link->exchange.shapes.longest = FRAMING_FRAME_BYTES;
    memcpy(link->output.bytes + PAYLOAD_START, vector_fields.payload, vector_fields.size);
    framing_sealer_start(link, &vector_fields);
    for (size_t i = 0; i < sizeof vector_frame; i++) {
        uint8_t byte;
        if (!framing_transmit(link, &byte, 1, 0) || byte != vector_frame[i])
            return false;
    }
    return true;
}

/* Whether the vector is found, with so many of its bytes changed. */
static bool finds_a_frame(size_t wrong)
{
    framing_scanner *scanner = &ends[1].scanner;
    framing_frame frame;
    framing_finding found = FOUND_NOTHING;
    framing_scanner_expect(scanner, END_B, END_A);
    for (size_t i = 0; i < sizeof vector_frame; i++) {
        bool damaged = i > PREFIX_BYTES && i % 2 == 0 && i <= PREFIX_BYTES + 2 * wrong;
        framing_scanner_push(scanner, (uint8_t)(damaged ? ~vector_frame[i] : vector_frame[i]));
        found = framing_scanner_find_frame(scanner, &frame, &ends[1].stats);
    }
    while (is_repairing(scanner))
        found = framing_scanner_work(scanner, &frame, &ends[1].stats);
    return found == FOUND_FRAME && frame.number == vector_fields.number &&
           frame.offset == vector_fields.offset && frame.ack == vector_fields.ack;
}

/* Changes or loses a byte now and then. */
static void carry(unsigned from, uint32_t now, uint32_t *count)
{
    uint8_t byte;
    while (framing_transmit(&ends[from], &byte, 1, now)) {
        uint32_t luck = framing_mix(++*count);
        if (luck % BYTES_PER_ERROR == 1)
            byte ^= 0x5A;
        if (luck % BYTES_PER_LOSS)
            framing_receive(&ends[!from], &byte, 1, now);
    }
}

const char *framing_selftest(void)
{
    if (!reads_a_damaged_hello())
        return "reading a hello";
    if (!seals_a_frame())
        return "sealing a frame";
    if (!finds_a_frame(0) || !finds_a_frame(FRAMING_REED_SOLOMON ? 2 : 1))
        return "repairing a frame";
    if (finds_a_frame(3))
        return "rejecting a frame";
    if (!carries_a_stream(STREAM_BYTES))
        return "carrying a stream";
    return NULL;
}
