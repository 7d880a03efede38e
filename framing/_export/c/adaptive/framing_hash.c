/* The three hashes of a body, and the bursts that they locate. Nothing here knows of a link.
 *
 * The register takes a whole body, its hash included, and is then zero if the body is clean.
 * Otherwise it holds the damage, moved on by the bytes that followed. Run backwards, it shows a
 * burst in its lowest two bytes when it reaches the place of that burst.
 *
 * The register moves a bit at a time. Tables for so wide a register would take 770 bytes of flash.
 * It is in two halves, because an AVR's compiler calls a function for each operation on 64 bits.
 */
#include "framing_adaptive.h"

/* Each generator, reflected and without its highest term: the high half, and then the low half. */
static const uint32_t generators[][2] IN_FLASH = {
    {0x0000874B, 0x7717CF21}, /* Of 6 bytes. */
    {0x00FB41E2, 0x4760F613}, /* Of 7 bytes. */
    {0xBD851318, 0xF7F85DC1}, /* Of 8 bytes. */
};

static const uint32_t *generator_of(const framing_hash *hash)
{
    return generators[hash->size - 6];
}

static void step_forward(framing_hash *hash, uint8_t byte)
{
    const uint32_t *generator = generator_of(hash);
    uint32_t high_terms = table_long(&generator[0]), low_terms = table_long(&generator[1]);
    uint32_t high = hash->high, low = hash->low ^ byte;
    for (uint8_t bit = 0; bit < 8; bit++) {
        uint8_t leaving = (uint8_t)low;
        low >>= 1;
        if (high & 1)
            low |= UINT32_C(1) << 31;
        high >>= 1;
        if (leaving & 1) {
            high ^= high_terms;
            low ^= low_terms;
        }
    }
    hash->high = high;
    hash->low = low;
}

/* Only the generator can have set the register's top bit, so that bit tells whether a 1 had left.
 * It is the generator's top bit too. So it is set just if adding the generator gives less. */
static void step_back(framing_hash *hash)
{
    const uint32_t *generator = generator_of(hash);
    uint32_t high_terms = table_long(&generator[0]), low_terms = table_long(&generator[1]);
    uint32_t high = hash->high, low = hash->low;
    for (uint8_t bit = 0; bit < 8; bit++) {
        bool had_left = (high ^ high_terms) < high;
        if (had_left) {
            high ^= high_terms;
            low ^= low_terms;
        }
        high <<= 1;
        if (low >> 31)
            high |= 1;
        low = low << 1 | had_left;
    }
    hash->high = high;
    hash->low = low;
}

void framing_hash_start(framing_hash *hash, uint8_t body)
{
    hash->high = hash->low = hash->place = 0;
    hash->body = body;
    hash->size = hash_bytes_of(body);
}

/* Takes the next byte of a body. */
void framing_hash_take(framing_hash *hash, const uint8_t *bytes, const uint8_t *key)
{
    uint8_t place = hash->place++, hash_start = (uint8_t)(hash->body - hash->size);
    ASSERT(place < hash->body);
    step_forward(hash, place < hash_start ? bytes[place] : bytes[place] ^ key[place - hash_start]);
}

/* The same, but if that byte belongs to the hash it is written first. */
void framing_hash_seal(framing_hash *hash, uint8_t *bytes, const uint8_t *key)
{
    uint8_t place = hash->place, hash_start = (uint8_t)(hash->body - hash->size);
    if (place >= hash_start)
        bytes[place] = (uint8_t)hash->low ^ key[place - hash_start];
    framing_hash_take(hash, bytes, key);
}

/* Goes back by one byte. If the damage is a burst that starts there, corrects it and returns its
 * bytes. Otherwise returns 0. */
uint8_t framing_hash_trap(framing_hash *hash, uint8_t *bytes)
{
    step_back(hash);
    uint8_t place = --hash->place, first = (uint8_t)hash->low, second = (uint8_t)(hash->low >> 8);
    if (hash->high || hash->low > 0xFFFF || !first)
        return 0;
    if (second) {
        /* Within 8 bits, the second byte's errors all lie below the first byte's lowest. */
        bool too_long = hash->size < 7 && second >= (first & -first);
        if (too_long || place + 1 == hash->body)
            return 0;
        bytes[place + 1] ^= second;
    }
    bytes[place] ^= first;
    return second ? 2 : 1;
}
