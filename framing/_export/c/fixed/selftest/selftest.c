/* Checks the library as your compiler builds it, against vectors from the Python package.
 *
 *     cc -I. framing_*.c selftest/selftest.c -o run-selftest && ./run-selftest
 *
 * On a target with no console, define FRAMING_SELFTEST_NO_MAIN and call framing_selftest.
 */
#include <string.h>

#include "framing_fixed.h"
#include "stream.h"
#include "vectors.h"

#define STREAM_BYTES (20ul * FRAMING_PAYLOAD_BYTES + 7)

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

/* Each fifth frame or so of the first end's is lost. */
static void carry(unsigned from, uint32_t now, uint32_t *count)
{
    size_t size = framing_transmit(&ends[from], bytes, FRAMING_FRAME_BYTES, now);
    if (size && (from || framing_mix(++*count) % 5))
        framing_receive(&ends[!from], bytes, size, now);
}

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
    if (!carries_a_stream(STREAM_BYTES))
        return "carrying a stream";
    return NULL;
}
