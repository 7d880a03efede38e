/* The prefix of a frame: two bytes of shape, and their hash. Nothing here knows of a link.
 *
 * Every byte that arrives or is sent may end a prefix, so this hash is kept apart from the wide
 * ones of the body, and works in a single word.
 */
#include "framing_adaptive.h"

#define SHAPE_BYTES 2
#define SHAPE_BITS (8 * SHAPE_BYTES)
#define GENERATOR UINT32_C(0xC09EDE) /* Reflected, and without its highest term. */
#define TOP_BIT UINT32_C(0x800000)

/* The hash that the shape should have, XOR the one that it has. That is 0 if the prefix is clean.
 * Otherwise it is the damage, as the register would hold it at the end of the shape. */
static uint32_t syndrome_of(const uint8_t *bytes, const uint8_t *key)
{
    uint32_t hash = (unsigned)bytes[1] << 8 | bytes[0], mask = 0;
    for (uint8_t bit = 0; bit < SHAPE_BITS; bit++)
        hash = hash & 1 ? hash >> 1 ^ GENERATOR : hash >> 1;
    for (uint8_t i = PREFIX_BYTES - SHAPE_BYTES; i--;)
        mask = mask << 8 | (uint8_t)(bytes[SHAPE_BYTES + i] ^ key[i]);
    return hash ^ mask;
}

void framing_pack_prefix(uint8_t *bytes, uint8_t body, uint8_t strength, const uint8_t *key)
{
    framing_put(bytes, SHAPE_BYTES, (unsigned)body << 6 | strength / 2);
    /* Whatever stands in the place of the hash, adding the syndrome to it makes it right. */
    uint32_t syndrome = syndrome_of(bytes, key);
    for (bytes += SHAPE_BYTES; syndrome; syndrome >>= 8)
        *bytes++ ^= (uint8_t)syndrome;
}

/* Whether its hash is right. The shape may still be one that this end does not take. */
bool framing_is_clean_prefix(const uint8_t *bytes, const uint8_t *key)
{
    if (bytes[0] ^ bytes[1] ^ bytes[2] ^ bytes[3] ^ bytes[4] ^ key[0] ^ key[1] ^ key[2])
        return false;
    return !syndrome_of(bytes, key);
}

/* Makes a corrected copy. Returns the bytes that were wrong, or 0 if the damage is no burst of up
 * to 8 bits. Moved to the bit where such a burst starts, the register holds just the burst. */
uint8_t framing_correct_prefix(uint8_t *copy, const uint8_t *bytes, const uint8_t *key)
{
    uint32_t damage = syndrome_of(bytes, key);
    uint8_t bit = SHAPE_BITS;
    if (!damage)
        return 0;
    for (; !(damage & 1); bit++)
        damage >>= 1;
    for (; damage > 0xFF; bit--) {
        if (!bit)
            return 0;
        damage = damage & TOP_BIT ? (damage ^ GENERATOR) << 1 | 1 : damage << 1;
    }
    uint8_t wrong = 0;
    framing_copy(copy, bytes, PREFIX_BYTES);
    for (damage <<= bit % 8; damage; damage >>= 8)
        copy[bit / 8 + wrong++] ^= (uint8_t)damage;
    return wrong;
}

/* Returns false for a shape that lies outside this end's terms. */
bool framing_parse_shape(const uint8_t *prefix, framing_shape *shape)
{
    unsigned body = (unsigned)prefix[0] << 2 | prefix[1] >> 6, strength = 2 * (prefix[1] & 0x3Fu);
    if (body < LEAST_BODY_BYTES || strength > FRAMING_MAX_STRENGTH ||
        body + strength > FRAMING_FRAME_BYTES)
        return false;
    shape->body = (uint8_t)body;
    shape->strength = (uint8_t)strength;
    return true;
}
