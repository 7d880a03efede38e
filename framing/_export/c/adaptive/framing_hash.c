/* The four hashes, and the bursts that they locate. Nothing here knows of a link.
 *
 * The register takes a whole body, its hash included, and is then zero if the body is clean.
 * Otherwise it holds the damage, moved on by the bytes that followed. Run backwards, it shows a
 * burst in its lowest two bytes when it reaches the place of that burst. A prefix is a body of five
 * bytes.
 */
#include "framing_adaptive.h"

/* A hash's table has 16 rows for each half of a byte. Then come 16 bytes for each half of a row's
 * last byte, which say what byte that row is for. */
#define ROWS 32
#define TABLE_BYTES(size) (ROWS * ((size) + 1))

static const uint8_t *table_of(uint8_t size)
{
    if (size == 3)
        return framing_hash_tables;
    if (size == 6)
        return framing_hash_tables + TABLE_BYTES(3);
    if (size == 7 || FRAMING_FRAME_BYTES <= 128)
        return framing_hash_tables + TABLE_BYTES(3) + TABLE_BYTES(6);
    return framing_hash_tables + TABLE_BYTES(3) + TABLE_BYTES(6) + TABLE_BYTES(7);
}

/* Sets each of the `size` bytes of `to` to the byte of `from` there, XOR the row for `index`. */
static void add_row(uint8_t *to, const uint8_t *from, uint8_t size, uint8_t index)
{
    const uint8_t *table = table_of(size);
    const uint8_t *low = table + (uint8_t)((index & 15) * size);
    const uint8_t *high = table + (uint8_t)((16 + (index >> 4)) * size);
    while (size--)
        *to++ = (uint8_t)(*from++ ^ next_table_byte(&low) ^ next_table_byte(&high));
}

static void step_back(framing_hash *hash)
{
    uint8_t *bytes = hash->bytes, size = hash->size, last = bytes[size - 1];
    const uint8_t *inverse = table_of(size) + ROWS * size;
    uint8_t index = table_byte(&inverse[last & 15]) ^ table_byte(&inverse[16 + (last >> 4)]);
    add_row(bytes, bytes, size, index);
    for (uint8_t i = 0; i < size; i++) {
        uint8_t moved = bytes[i];
        bytes[i] = index;
        index = moved;
    }
}

void framing_hash_start(framing_hash *hash, uint8_t body)
{
    framing_clear(hash, sizeof *hash);
    hash->size = body == PREFIX_BYTES ? 3 : body <= 32 ? 6 : body <= 128 ? 7 : 8;
}

/* Takes the byte at `place`, which must be the next. */
void framing_hash_take(framing_hash *hash, const uint8_t *bytes, uint8_t place, uint8_t body,
                       const uint8_t *key)
{
    uint8_t index = hash->bytes[0] ^ bytes[place], hash_start = (uint8_t)(body - hash->size);
    ASSERT(place < body);
    if (place >= hash_start)
        index ^= key[place - hash_start];
    add_row(hash->bytes, hash->bytes + 1, hash->size, index);
}

/* The same, but if that byte belongs to the hash it is written first. */
void framing_hash_seal(framing_hash *hash, uint8_t *bytes, uint8_t place, uint8_t body,
                       const uint8_t *key)
{
    uint8_t hash_start = (uint8_t)(body - hash->size);
    if (place >= hash_start)
        bytes[place] = hash->bytes[0] ^ key[place - hash_start];
    framing_hash_take(hash, bytes, place, body, key);
}

static bool is_zero_from(const framing_hash *hash, uint8_t index)
{
    while (index < hash->size && !hash->bytes[index])
        index++;
    return index == hash->size;
}

bool framing_hash_is_clean(const framing_hash *hash)
{
    return is_zero_from(hash, 0);
}

/* Goes back to `place`, from the one after it. If the damage is a burst that starts there, corrects
 * it and returns its bytes. Otherwise returns 0. */
uint8_t framing_hash_trap(framing_hash *hash, uint8_t *bytes, uint8_t place, uint8_t body)
{
    step_back(hash);
    uint8_t first = hash->bytes[0], second = hash->bytes[1];
    if (!is_zero_from(hash, 2) || !first)
        return 0;
    if (second) {
        /* Within 8 bits, the second byte's errors all lie below the first byte's lowest. */
        bool too_long = hash->size < 7 && second >= (first & -first);
        if (too_long || place + 1 == body)
            return 0;
        bytes[place + 1] ^= second;
    }
    bytes[place] ^= first;
    return second ? 2 : 1;
}

/* The same at every place, back to `first`. */
uint8_t framing_hash_correct(framing_hash *hash, uint8_t *bytes, uint8_t first, uint8_t body)
{
    uint8_t wrong = 0;
    for (uint8_t place = body; !wrong && place > first;)
        wrong = framing_hash_trap(hash, bytes, --place, body);
    return wrong;
}
