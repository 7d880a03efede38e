/* Checks the library as your compiler builds it, against vectors from the Python package.
 *
 *     cc -I. framing_*.c selftest/selftest.c -o run-selftest && ./run-selftest
 *
 * On a target with no console, define FRAMING_SELFTEST_NO_MAIN and call framing_selftest.
 */
#include <string.h>

#include "framing_fixed.h"
#include "vectors.h"

#define BAUDRATE 115200
#define STREAM_BYTES (20ul * FRAMING_PAYLOAD_BYTES + 7)
#define STREAM_LIMIT_MS 600000ul

const char *framing_selftest(void);

static framing_link ends[2];
static uint8_t bytes[FRAMING_UNIT_BYTES];

static bool packs_a_hello(void)
{
    /* The vector's window may not be this build's, so its own hello is only read back. */
    framing_hello hello;
    if (!framing_parse_hello(vector_hello, &hello, false) || !hello.matches ||
        hello.identity != VECTOR_SENDER || hello.echo != VECTOR_RECEIVER)
        return false;
    framing_pack_hello(bytes, &hello, false);
    return framing_parse_hello(bytes, &hello, false) && hello.window == FRAMING_WINDOW;
}

static bool seals_a_frame(void)
{
    uint8_t offset[FRAMING_CHECK_BYTES];
    framing_frame frame;
    if (!framing_parse_frame(vector_frame, &frame))
        return false;
    memcpy(bytes + HEADER_BYTES, frame.payload, frame.size);
    framing_offset(offset, VECTOR_SENDER, VECTOR_RECEIVER);
    framing_seal(bytes, &frame, offset);
    return memcmp(bytes, vector_frame, FRAMING_FRAME_BYTES) == 0;
}

static bool repairs(const uint8_t *damaged)
{
    uint8_t syndrome[FRAMING_CHECK_BYTES], offset[FRAMING_CHECK_BYTES];
    memcpy(bytes, damaged, FRAMING_FRAME_BYTES);
    framing_offset(offset, VECTOR_SENDER, VECTOR_RECEIVER);
    framing_hash(bytes, syndrome);
    framing_add(syndrome, bytes + DATA_BYTES);
    framing_add(syndrome, offset);
    return framing_is_zero(syndrome) || framing_repair(bytes, syndrome);
}

static bool repairs_its_set(void)
{
    for (size_t i = 0; i < sizeof vector_repairable / sizeof *vector_repairable; i++)
        if (!repairs(vector_repairable[i]) || memcmp(bytes, vector_frame, FRAMING_FRAME_BYTES))
            return false;
    return true;
}

static uint8_t stream_byte(uint32_t index)
{
    return (uint8_t)framing_mix(index);
}

/* Moves what one end sends to the other. Each fifth frame or so of the first end's is lost. */
static void carry(unsigned from, uint32_t now, uint32_t *pieces)
{
    size_t size = framing_transmit(&ends[from], bytes, FRAMING_FRAME_BYTES, now);
    if (size && (from || framing_mix(++*pieces) % 5))
        framing_receive(&ends[!from], bytes, size, now);
}

static bool carries_a_stream(void)
{
    uint32_t start = UINT32_MAX - 100, written = 0, read = 0, pieces = 0;
    framing_options options = {.identity = VECTOR_SENDER, .baudrate = BAUDRATE};
    framing_init(&ends[0], &options, start);
    options.identity = VECTOR_RECEIVER;
    framing_init(&ends[1], &options, start);
    framing_close(&ends[1], true);
    for (uint32_t now = start; now - start < STREAM_LIMIT_MS; now++) {
        uint8_t byte;
        for (; written < STREAM_BYTES && framing_writable(&ends[0]); written++) {
            byte = stream_byte(written);
            framing_write(&ends[0], &byte, 1);
        }
        if (written == STREAM_BYTES)
            framing_close(&ends[0], true);
        carry(0, now, &pieces);
        while (framing_read(&ends[1], &byte, 1))
            if (byte != stream_byte(read++))
                return false;
        carry(1, now, &pieces);
        if (framing_state(&ends[0]) == FRAMING_CLOSED && framing_state(&ends[1]) == FRAMING_CLOSED)
            return read == STREAM_BYTES && framing_at_eof(&ends[1]);
    }
    return false;
}

/* Returns what failed, or NULL. */
const char *framing_selftest(void)
{
    if (!packs_a_hello())
        return "packing a hello";
    if (!seals_a_frame())
        return "sealing a frame";
    if (!repairs_its_set())
        return "repairing a frame";
    if (repairs(vector_beyond_repair))
        return "rejecting a frame";
    if (!carries_a_stream())
        return "carrying a stream";
    return NULL;
}

#ifndef FRAMING_SELFTEST_NO_MAIN
#include <stdio.h>

int main(void)
{
    const char *failure = framing_selftest();
    if (failure)
        printf("FAILED: %s\n", failure);
    else
        puts("ok");
    return failure != NULL;
}
#endif
