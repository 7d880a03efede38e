/* Finds hellos, and corrects them. After each byte it asks whether one ends there.
 *
 * Only a copy is corrected, since a hello within a frame may be payload. There the magic must be
 * whole, so that no choice of data can make the link decode again and again.
 */
#include "framing_adaptive.h"

#define MAGIC_BYTES 10
#define MOST_WRONG_MAGIC 4
#define CANARY_START 2
#define CANARY_END 9
#define CRC_START (FRAMING_HELLO_BYTES - 4)
#define CODEWORD_BYTES (FRAMING_HELLO_BYTES + FRAMING_HELLO_CHECK_BYTES)
/* The most that a peer's hello takes, with its checks. */
#define LONGEST_HELLO_BYTES (FRAMING_HELLO_BYTES + 16)

enum { NO_CANARY, ONE_CANARY, CANARIES_DIFFER };

/* Counts the wrong bytes of the magic, and stops once there are more than `most`. */
static uint8_t wrong_magic(const uint8_t *bytes, uint8_t most)
{
    uint8_t wrong = 0;
    for (uint8_t i = 0; i < MAGIC_BYTES && wrong <= most; i++)
        if (bytes[i] != table_byte(&framing_magic[i]))
            wrong++;
    return wrong;
}

/* Corrects one wrong byte after the magic, by running the CRC backwards from its mismatch. */
static bool correct_one_byte(uint8_t *bytes)
{
    uint32_t crc = framing_hello_check(bytes);
    uint32_t damage = crc ^ framing_get(bytes + CRC_START, 4);
    for (uint32_t mask = 0xFF; mask; mask <<= 8) {
        if (!(damage & ~mask)) {
            framing_put(bytes + CRC_START, 4, crc);
            return true;
        }
    }
    for (uint8_t place = CRC_START; place-- > MAGIC_BYTES;) {
        for (uint8_t bit = 0; bit < 8; bit++)
            damage = damage >> 31 ? (damage ^ HELLO_POLYNOMIAL) << 1 | 1 : damage << 1;
        if (damage <= 0xFF) {
            bytes[place] ^= (uint8_t)damage;
            return true;
        }
    }
    return false;
}

#if FRAMING_REED_SOLOMON
/* `word` holds the hello, and has room for the checks that came before it. */
static bool decode_hello(framing_scanner *scanner, uint8_t *word)
{
    framing_decoder *decoder = &scanner->repair.decoder;
    framing_decoding decoding;
    if (scanner->mode == IN_FRAME || scanner->size < CODEWORD_BYTES || is_repairing(scanner))
        return false;
    framing_copy(word + FRAMING_HELLO_BYTES, scanner->bytes + scanner->size - CODEWORD_BYTES,
                 FRAMING_HELLO_CHECK_BYTES);
    framing_decoder_start(decoder, CODEWORD_BYTES, FRAMING_HELLO_CHECK_BYTES);
    do
        decoding = framing_decoder_step(decoder, word, NULL);
    while (decoding == DECODER_WORKING);
    framing_decoder_flip(decoder, word);
    return decoding == DECODER_DONE;
}

/* A line that alters certain bytes damages every canary alike, and must fail the handshake. */
static bool passes_canary(framing_scanner *scanner, const uint8_t *arrived)
{
    uint16_t digest = 0;
    bool whole = true;
    for (uint8_t i = CANARY_START; i < CANARY_END; i++) {
        digest = (uint16_t)(31u * digest + arrived[i]);
        whole = whole && arrived[i] == table_byte(&framing_magic[i]);
    }
    if (scanner->canary_state == NO_CANARY || digest != scanner->canary)
        scanner->canary_state = scanner->canary_state == NO_CANARY ? ONE_CANARY : CANARIES_DIFFER;
    scanner->canary = digest;
    return whole || scanner->canary_state == CANARIES_DIFFER;
}
#endif

bool framing_scanner_find_hello(framing_scanner *scanner, framing_hello *hello, bool half_duplex)
{
    uint8_t word[CODEWORD_BYTES];
    bool between_frames = scanner->mode < IN_FRAME;
    uint8_t most_wrong = FRAMING_REED_SOLOMON && between_frames ? MOST_WRONG_MAGIC : 0;
    if (scanner->size < FRAMING_HELLO_BYTES)
        return false;
    const uint8_t *arrived = scanner->bytes + scanner->size - FRAMING_HELLO_BYTES;
    if (wrong_magic(arrived, most_wrong) > most_wrong)
        return false;
    framing_copy(word, arrived, FRAMING_HELLO_BYTES);
    copy_table(word, framing_magic, MAGIC_BYTES);
#if FRAMING_REED_SOLOMON
    if (!(correct_one_byte(word) || decode_hello(scanner, word)) ||
        !framing_parse_hello(word, hello, half_duplex) || !passes_canary(scanner, arrived))
        return false;
#else
    if (!correct_one_byte(word) || !framing_parse_hello(word, hello, half_duplex))
        return false;
#endif
    if (between_frames) {
        scanner->heard -= at_most(scanner->since, LONGEST_HELLO_BYTES);
        scanner->since = 0;
        if (scanner->mode != NO_PEER)
            scanner->mode = EXPECTING;
    }
    return true;
}
