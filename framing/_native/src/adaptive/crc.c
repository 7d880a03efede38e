/* A short word is the longest word with zeros in front, so the hash and the trap of that one serve
 * every length. */
#include "crc.h"

#include <stdlib.h>

/* The generator with its terms in the opposite order, less the term 1, divided by x. */
static uint64_t reflected(const CrcParameters *parameters) {
    uint64_t feedback = 0;
    for (size_t bit = 0; bit < 8 * parameters->hash_bytes; bit++)
        feedback = feedback << 1 | (parameters->generator >> bit & 1);
    return feedback;
}

static bool init_hash(Crc *crc, uint64_t feedback, Path path) {
    size_t width = crc->hash_bytes, bits = 8 * crc->longest_word;
    uint8_t *packed = malloc(bits * width);
    if (!packed) return false;
    uint64_t column = feedback;
    for (size_t bit = bits; bit--; column = column >> 1 ^ (column & 1 ? feedback : 0))
        store_limb(packed + bit * width, width, column);
    Columns columns = {packed, crc->longest_word, width, 8 * width};
    bool done = hash_init(&crc->hash, &columns, path);
    free(packed);
    return done;
}

bool crc_init(Crc *crc, const CrcParameters *parameters, Path path) {
    size_t bits = 8 * parameters->hash_bytes;
    crc->hash_bytes = parameters->hash_bytes;
    crc->longest_word = parameters->longest_word;
    crc->mask = UINT64_MAX >> (64 - bits);

    uint64_t feedback = reflected(parameters), reciprocal = (feedback << 1 | 1) & crc->mask;
    Bits overflows[8];
    for (uint64_t bit = 0, overflow = reciprocal; bit < 8; bit++) {
        overflows[bit] = (Bits){{overflow}};
        overflow = (overflow << 1 & crc->mask) ^ (overflow >> (bits - 1) ? reciprocal : 0);
    }
    span_of_eight(crc->backward, 1, overflows);

    TrapParameters trap = {parameters->bursts, parameters->byte_bursts, {{reciprocal}}};
    crc->trap = trap_new(crc->longest_word - crc->hash_bytes, bits, &trap);
    return crc->trap && init_hash(crc, feedback, path);
}

void crc_free(Crc *crc) {
    hash_free(&crc->hash);
    free(crc->trap);
}

static uint64_t hash_of(const Crc *crc, const uint8_t *bytes, size_t size) {
    return hash_one(&crc->hash, bytes, size).limb[0];
}

static uint64_t syndrome_of(const Crc *crc, uint64_t key, const uint8_t *word, size_t size) {
    size_t message = size - crc->hash_bytes;
    uint64_t stored = load_limb(word + message, crc->hash_bytes);
    return (hash_of(crc, word, message) ^ key ^ stored) & crc->mask;
}

void crc_seal(const Crc *crc, uint64_t key, uint8_t *word, size_t size) {
    size_t message = size - crc->hash_bytes;
    store_limb(word + message, crc->hash_bytes, hash_of(crc, word, message) ^ key);
}

bool crc_is_clean(const Crc *crc, uint64_t key, const uint8_t *word, size_t size) {
    return !syndrome_of(crc, key, word, size);
}

bool crc_repair_burst(const Crc *crc, uint64_t key, uint8_t *word, size_t size) {
    uint64_t syndrome = syndrome_of(crc, key, word, size);
    size_t zeros = crc->longest_word - size;
    Damage damage;
    if (!syndrome) return true;
    if (!trap_locate(crc->trap, (Bits){{syndrome}}, &damage) || damage.places[0] < zeros)
        return false;
    for (size_t i = 0; i < damage.count; i++) word[damage.places[i] - zeros] ^= damage.flips[i];
    return true;
}

/* The register before it took a zero. */
static inline uint64_t step_back(const Crc *crc, uint64_t held) {
    return (held << 8 & crc->mask) ^ crc->backward[held >> (8 * crc->hash_bytes - 8)];
}

/* A register run forwards from the start and one run backwards from the target meet where bytes
 * slipped. Both are linear, so the searches below need only the `gap` between the two, which they
 * step back from the end. Each takes the earliest place that fits. */

static bool remove_run(const Crc *crc, uint64_t target, const uint8_t *received, size_t added,
                       uint8_t *word, size_t size) {
    uint64_t gap = hash_of(crc, received, size) ^ target;
    size_t found = gap ? SIZE_MAX : size;
    for (size_t place = size; place--;) {
        gap = step_back(crc, gap) ^ received[place] ^ received[place + added];
        if (!gap) found = place;
    }
    if (found == SIZE_MAX) return false;
    memcpy(word, received, found);
    memcpy(word + found, received + found + added, size - found);
    return true;
}

/* Here the gap is one step wide, and where it fits in a byte it is the byte that was lost. */
static bool restore_byte(const Crc *crc, uint64_t target, const uint8_t *received, uint8_t *word,
                         size_t size) {
    uint64_t gap = hash_of(crc, received, size - 1) ^ step_back(crc, target), lost = gap;
    size_t found = size - 1;
    for (size_t place = size - 1; place--;) {
        gap = step_back(crc, gap ^ received[place]) ^ received[place];
        if (gap <= 0xFF) {
            found = place;
            lost = gap;
        }
    }
    if (lost > 0xFF) return false;
    memcpy(word, received, found);
    word[found] = (uint8_t)lost;
    memcpy(word + found + 1, received + found, size - 1 - found);
    return true;
}

bool crc_repair_slip(const Crc *crc, uint64_t key, const uint8_t *received, ptrdiff_t slip,
                     uint8_t *word, size_t size) {
    uint8_t key_bytes[8];
    store_limb(key_bytes, sizeof key_bytes, key);
    uint64_t target = hash_of(crc, key_bytes, crc->hash_bytes);
    if (slip > 0) return remove_run(crc, target, received, (size_t)slip, word, size);
    return slip == -1 && restore_byte(crc, target, received, word, size);
}
