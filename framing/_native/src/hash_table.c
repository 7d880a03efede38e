/* The portable path: one XOR table for each byte, and the hash is the sum of an entry from each.
 *
 * Tables for a whole frame outgrow the cache, at 2 kB a byte. But the remainder of a division, by a
 * binary or a Reed-Solomon generator, *folds*: add the hash of what came before to the start of the
 * next block, and hash that block as if it were the last. Such a hash needs one block's tables.
 */
#include <stdlib.h>

#include "hash.h"

struct TableHash {
    size_t limbs;
    size_t tabled_bytes; /* the last bytes of the data: a block, or all */
    uint64_t entries[];  /* [byte][value][limb] */
};

/* A block must hold a hash. */
static inline size_t block_bytes(size_t limbs) { return limbs == 1 ? 16 : 8 * limbs; }

SPECIALISED void add_entry(Bits *sum, const uint64_t *tables, size_t byte, uint8_t value,
                           size_t limbs) {
    for (size_t i = 0; i < limbs; i++) sum->limb[i] ^= tables[(256 * byte + value) * limbs + i];
}

SPECIALISED Bits fold(const uint64_t *tables, Bits before, const uint8_t *block, size_t limbs) {
    Bits sum = {{0}};
    for (size_t byte = 8 * limbs; byte < block_bytes(limbs); byte++)
        add_entry(&sum, tables, byte, block[byte], limbs);
    for (size_t i = 0; i < limbs; i++) {
        uint64_t values = load_64(block + 8 * i) ^ before.limb[i];
        for (size_t byte = 0; byte < 8; byte++)
            add_entry(&sum, tables, 8 * i + byte, (uint8_t)(values >> 8 * byte), limbs);
    }
    return sum;
}

SPECIALISED Bits hash_limbs(const TableHash *hash, const uint8_t *data, size_t size,
                            size_t limbs) {
    size_t block = block_bytes(limbs), head = size <= hash->tabled_bytes ? size : size % block;
    Bits sum = {{0}};
    for (size_t byte = 0; byte < head; byte++)
        add_entry(&sum, hash->entries, hash->tabled_bytes - head + byte, data[byte], limbs);
    for (size_t start = head; start < size; start += block)
        sum = fold(hash->entries, sum, data + start, limbs);
    return sum;
}

Bits table_hash(const TableHash *hash, const uint8_t *data, size_t size) {
    switch (hash->limbs) {
        case 1: return hash_limbs(hash, data, size, 1);
        case 2: return hash_limbs(hash, data, size, 2);
        default: return hash_limbs(hash, data, size, 4);
    }
}

static TableHash *tabulate(const Columns *columns, size_t tabled_bytes) {
    size_t limbs = limbs_for(columns->check_bits), first = columns->data_bytes - tabled_bytes;
    TableHash *hash = malloc(sizeof *hash + tabled_bytes * 256 * limbs * sizeof(uint64_t));
    if (!hash) return NULL;
    hash->limbs = limbs;
    hash->tabled_bytes = tabled_bytes;
    for (size_t byte = 0; byte < tabled_bytes; byte++) {
        Bits eight[8];
        for (size_t bit = 0; bit < 8; bit++)
            eight[bit] = column_at(columns, 8 * (first + byte) + bit);
        span_of_eight(hash->entries + byte * 256 * limbs, limbs, eight);
    }
    return hash;
}

/* Folding is linear, so it is right for all data if it is right for each single bit. */
static bool folds(const TableHash *hash, const Columns *columns) {
    static const uint8_t zeros[MAX_CHECK_BYTES];
    size_t block_bits = 8 * hash->tabled_bytes;
    for (size_t bit = block_bits; bit < 8 * columns->data_bytes; bit++) {
        Bits earlier = fold(hash->entries, column_at(columns, bit), zeros, hash->limbs);
        if (!bits_equal(earlier, column_at(columns, bit - block_bits))) return false;
    }
    return true;
}

TableHash *table_hash_new(const Columns *columns) {
    size_t block = block_bytes(limbs_for(columns->check_bits));
    TableHash *hash = tabulate(columns, smaller(block, columns->data_bytes));
    if (!hash || folds(hash, columns)) return hash;
    free(hash);
    return tabulate(columns, columns->data_bytes);
}
