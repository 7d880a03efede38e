/* The twin of `Hash` in _wire/adaptive/hashes.py: a polynomial hash of words of any length up to a
 * limit, and the repairs that it can make alone. A word is a message and then its hash XOR a key.
 */
#ifndef FRAMING_ADAPTIVE_CRC_H
#define FRAMING_ADAPTIVE_CRC_H

#include "../hash.h"
#include "../locators.h"

typedef struct {
    uint64_t generator; /* less its highest term */
    size_t hash_bytes, longest_word;
    size_t bursts, byte_bursts; /* that it is proved to correct in the longest word */
} CrcParameters;

typedef struct {
    size_t hash_bytes, longest_word;
    uint64_t mask;
    Hash hash;
    Trap *trap;
    uint64_t backward[256]; /* by the register's top byte, what one step back adds */
} Crc;

/* False if memory ran out. `crc` must start zeroed, and needs `crc_free` either way. */
bool crc_init(Crc *crc, const CrcParameters *parameters, Path path);
void crc_free(Crc *crc);

/* In all of these, `size` is that of the whole word as it was sealed. */
void crc_seal(const Crc *crc, uint64_t key, uint8_t *word, size_t size);
bool crc_is_clean(const Crc *crc, uint64_t key, const uint8_t *word, size_t size);

/* Mends `word` in place, if it is clean or has one burst of errors. */
bool crc_repair_burst(const Crc *crc, uint64_t key, uint8_t *word, size_t size);

/* Finds the word that became the `size + slip` bytes of `received` by one lost byte or one added
 * run. `slip` is not zero. */
bool crc_repair_slip(const Crc *crc, uint64_t key, const uint8_t *received, ptrdiff_t slip,
                     uint8_t *word, size_t size);

#endif
