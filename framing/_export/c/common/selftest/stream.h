/* The part of the self-test that is the same for every wire format: a stream between two links
 * over a faulty line, and the program that reports the result. */
#ifndef FRAMING_SELFTEST_STREAM_H
#define FRAMING_SELFTEST_STREAM_H

#include "framing_private.h"

#define END_A UINT32_C(0x11223344)
#define END_B UINT32_C(0x55667788)
#define BAUDRATE 115200
#define STREAM_LIMIT_MS 600000ul

/* Returns what failed, or NULL. */
const char *framing_selftest(void);

/* Moves what one end sends to the other, with faults that suit the wire format. */
static void carry(unsigned from, uint32_t now, uint32_t *count);

static framing_link ends[2];

static void start(unsigned end, uint32_t now)
{
    framing_options options = {.identity = end ? END_B : END_A, .baudrate = BAUDRATE};
    framing_init(&ends[end], &options, now);
}

static uint8_t stream_byte(uint32_t index)
{
    return (uint8_t)framing_mix(index);
}

/* The clock wraps on the way. */
static bool carries_a_stream(uint32_t size)
{
    uint32_t first = UINT32_MAX - 100, written = 0, read = 0, count = 0;
    start(0, first);
    start(1, first);
    framing_close(&ends[1], true);
    for (uint32_t now = first; now - first < STREAM_LIMIT_MS; now++) {
        uint8_t byte;
        for (; written < size && framing_writable(&ends[0]); written++) {
            byte = stream_byte(written);
            framing_write(&ends[0], &byte, 1);
        }
        if (written == size)
            framing_close(&ends[0], true);
        carry(0, now, &count);
        while (framing_read(&ends[1], &byte, 1))
            if (byte != stream_byte(read++))
                return false;
        carry(1, now, &count);
        if (framing_state(&ends[0]) == FRAMING_CLOSED && framing_state(&ends[1]) == FRAMING_CLOSED)
            return read == size && framing_at_eof(&ends[1]);
    }
    return false;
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

#endif
