/* Carry-less multiplication, for a polynomial hash of up to 64 bits that sends the low bit first.
 *
 * There each column is x times the one before it, modulo a polynomial. So the hash of eight bytes
 * is their product with their first column, and the products of a whole frame can be summed before
 * one reduction. That is Montgomery's, which divides by x**64: the factors make up for it.
 */
#include "hash.h"

#ifdef FRAMING_X86
#include <immintrin.h>
#include <stdlib.h>

enum { BLOCK = 16 };

struct ClmulHash {
    size_t data_bytes;
    uint64_t modulus, inverse; /* both modulo x**64 */
    uint64_t top_term;         /* all ones if the modulus has the term x**64 */
    uint8_t last_mask[BLOCK];  /* the last block ends with the data, so it may repeat some bytes */
    uint64_t factors[];        /* two a block */
};

/* The last column is 1/x. */
static uint64_t modulus_of(const Columns *columns) {
    return column_at(columns, 8 * columns->data_bytes - 1).limb[0] << 1 | 1;
}

static uint64_t times_x(uint64_t value, uint64_t modulus, size_t degree) {
    return value << 1 ^ (value >> (degree - 1) & 1 ? modulus : 0);
}

bool clmul_hash_applies(const Columns *columns) {
    size_t degree = columns->check_bits, bits = 8 * columns->data_bytes;
    if (degree > 64 || columns->data_bytes < BLOCK) return false;
    uint64_t modulus = modulus_of(columns), expected = column_at(columns, 0).limb[0];
    if (expected >> (degree - 1) > 1 || column_at(columns, bits - 1).limb[0] >> (degree - 1) != 1)
        return false;
    for (size_t bit = 0; bit < bits; bit++, expected = times_x(expected, modulus, degree))
        if (column_at(columns, bit).limb[0] != expected) return false;
    return true;
}

static uint64_t inverse_of(uint64_t odd) {
    uint64_t inverse = 0, rest = 1;
    for (size_t bit = 0; bit < 64; bit++) {
        if (rest >> bit & 1) {
            inverse |= (uint64_t)1 << bit;
            rest ^= odd << bit;
        }
    }
    return inverse;
}

ClmulHash *clmul_hash_new(const Columns *columns) {
    size_t size = columns->data_bytes, blocks = (size + BLOCK - 1) / BLOCK;
    ClmulHash *hash = malloc(sizeof *hash + 2 * blocks * sizeof(uint64_t));
    if (!hash) return NULL;
    hash->data_bytes = size;
    hash->modulus = modulus_of(columns);
    hash->inverse = inverse_of(hash->modulus);
    hash->top_term = columns->check_bits == 64 ? UINT64_MAX : 0;
    memset(hash->last_mask, 0xFF, BLOCK);
    memset(hash->last_mask, 0, blocks * BLOCK - size);
    for (size_t half = 0; half < 2 * blocks; half++) {
        size_t byte = smaller(half / 2 * BLOCK, size - BLOCK) + half % 2 * 8;
        uint64_t factor = column_at(columns, 8 * byte).limb[0];
        for (size_t i = 0; i < 64; i++)
            factor = times_x(factor, hash->modulus, columns->check_bits);
        hash->factors[half] = factor;
    }
    return hash;
}

#define CLMUL __attribute__((target("pclmul")))

static inline __m128i load(const void *bytes) { return _mm_loadu_si128(bytes); }

CLMUL static inline __m128i products(__m128i block, const uint64_t *factors) {
    __m128i pair = load(factors);
    return _mm_clmulepi64_si128(block, pair, 0x00) ^ _mm_clmulepi64_si128(block, pair, 0x11);
}

CLMUL static inline __m128i low_half_times(__m128i value, uint64_t factor) {
    return _mm_clmulepi64_si128(value, _mm_cvtsi64_si128((long long)factor), 0x00);
}

CLMUL uint64_t clmul_hash(const ClmulHash *hash, const uint8_t *data) {
    size_t last = (hash->data_bytes - 1) / BLOCK;
    __m128i tail = load(data + hash->data_bytes - BLOCK) & load(hash->last_mask);
    __m128i sum = products(tail, hash->factors + 2 * last);
    for (size_t block = 0; block < last; block++)
        sum ^= products(load(data + BLOCK * block), hash->factors + 2 * block);
    __m128i quotient = low_half_times(sum, hash->inverse);
    sum ^= low_half_times(quotient, hash->modulus);
    return (uint64_t)sum[1] ^ ((uint64_t)quotient[0] & hash->top_term);
}
#endif
