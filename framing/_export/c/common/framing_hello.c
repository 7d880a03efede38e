/* The layout of a hello, and the offset that two identities give. Nothing here knows of a link. */
#include "framing_private.h"

#define MOST_WINDOW 1024
#define OFFERS_VERSION_2 1

/* Where each field starts. */
enum {
    HELLO_VERSION = 10,
    HELLO_STAGE = 11,
    HELLO_MODES = 12,
    HELLO_OFFERS = 13,
    HELLO_WINDOW = 14,
    HELLO_PROFILE = 16,
    HELLO_SYNDROMES = 18, /* In version 2, this and the next two stand for the fingerprint. */
    HELLO_KEPT = 19,
    HELLO_PAUSE = 20,
    HELLO_IDENTITY = 22,
    HELLO_ECHO = 26,
    HELLO_CHECK = 30
};

#define BYTE_OF(value, index) (uint8_t)((uint32_t)(value) >> 8 * (index) & 0xFF)

/* The start of each hello from this end. */
static const uint8_t own_hello[HELLO_IDENTITY] IN_FLASH = {
    HELLO_FIRST_BYTE, 0x66, 0x00, 0x0A, 0x0D, 0x11, 0x13, 0x58, 0xFF, 0x48,
    FRAMING_WIRE_VERSION, 0, 0, 0,
    BYTE_OF(FRAMING_HELLO_WINDOW, 1), BYTE_OF(FRAMING_HELLO_WINDOW, 0),
    BYTE_OF(FRAMING_FRAME_BYTES, 1), BYTE_OF(FRAMING_FRAME_BYTES, 0),
    BYTE_OF(FRAMING_HELLO_TERMS, 3), BYTE_OF(FRAMING_HELLO_TERMS, 2),
    BYTE_OF(FRAMING_HELLO_TERMS, 1), BYTE_OF(FRAMING_HELLO_TERMS, 0),
};

uint32_t framing_mix(uint32_t x)
{
    x = (x ^ x >> 16) * 0x85EBCA6Bu;
    x = (x ^ x >> 13) * 0xC2B2AE35u;
    return x ^ x >> 16;
}

void framing_offset(uint8_t *offset, uint32_t sender, uint32_t receiver)
{
    uint32_t word = 0, seed = sender;
    for (unsigned i = 0; i < FRAMING_OFFSET_BYTES; i++, word >>= 8) {
        if (i % 4 == 0) {
            seed += 0x9E3779B9u;
            word = framing_mix(framing_mix(seed) ^ receiver);
        }
        offset[i] = (uint8_t)word;
    }
    offset[0] = (uint8_t)((offset[0] & 0xFC) | (sender > receiver ? 1 : 2));
}

/* CRC-32, a bit at a time: hellos are too rare to deserve a table. */
uint32_t framing_hello_check(const uint8_t *bytes)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (unsigned i = 0; i < HELLO_CHECK; i++) {
        crc ^= bytes[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ HELLO_POLYNOMIAL : crc >> 1;
    }
    return ~crc;
}

void framing_pack_hello(uint8_t *bytes, const framing_hello *hello, bool half_duplex)
{
    copy_table(bytes, own_hello, sizeof own_hello);
    bytes[HELLO_STAGE] = hello->stage;
    bytes[HELLO_MODES] = half_duplex;
#if FRAMING_WIRE_VERSION == 2
    bytes[HELLO_PROFILE + 1] = (uint8_t)hello->frame_bytes;
#endif
    framing_put(bytes + HELLO_IDENTITY, 4, hello->identity);
    framing_put(bytes + HELLO_ECHO, 4, hello->echo);
    framing_put(bytes + HELLO_CHECK, 4, framing_hello_check(bytes));
}

static bool same_as_own(const uint8_t *bytes, unsigned start, unsigned end)
{
    while (start < end && bytes[start] == table_byte(&own_hello[start]))
        start++;
    return start == end;
}

bool framing_parse_hello(const uint8_t *bytes, framing_hello *hello, bool half_duplex)
{
    if (!same_as_own(bytes, 0, HELLO_VERSION) ||
        framing_get(bytes + HELLO_CHECK, 4) != framing_hello_check(bytes))
        return false;
    hello->stage = bytes[HELLO_STAGE];
    hello->matches =
        bytes[HELLO_VERSION] == FRAMING_WIRE_VERSION && bytes[HELLO_MODES] == half_duplex;
#if FRAMING_WIRE_VERSION == 1
    hello->matches = hello->matches && same_as_own(bytes, HELLO_PROFILE, HELLO_IDENTITY);
    hello->window = (uint16_t)lesser(framing_get(bytes + HELLO_WINDOW, 2), MOST_WINDOW);
#else
    /* Such an end changes to version 2 when it hears this one. */
    if (bytes[HELLO_VERSION] == 1 && bytes[HELLO_OFFERS] & OFFERS_VERSION_2)
        return false;
    hello->window = (uint16_t)framing_get(bytes + HELLO_WINDOW, 2);
    hello->frame_bytes = (uint16_t)framing_get(bytes + HELLO_PROFILE, 2);
    hello->syndromes = bytes[HELLO_SYNDROMES];
    hello->kept = bytes[HELLO_KEPT];
    hello->pause = (uint16_t)framing_get(bytes + HELLO_PAUSE, 2);
#endif
    hello->identity = framing_get(bytes + HELLO_IDENTITY, 4);
    hello->echo = framing_get(bytes + HELLO_ECHO, 4);
    return hello->stage <= CHALLENGE && hello->window && hello->identity;
}
