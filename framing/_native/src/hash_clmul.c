/* Carry-less multiplication, for a polynomial hash of up to 64 bits that sends the low bit first.
 *
 * There each column is x times the one before it, modulo a polynomial. So the hash of eight bytes
 * is their product with their first column, and the products of a whole frame can be summed before
 * one reduction. That is Montgomery's, which divides by x**64: the factors make up for it.
 *
 * Blocks are counted back from the end of the data, so the same factors serve any shorter data.
 */
#include "hash.h"

#ifdef FRAMING_X86
#include <stdlib.h>

enum { BLOCK = 16 };

struct ClmulHash {
    size_t data_bytes;
    bool wide;                 /* whether to take a vector at a time, and not a block */
    uint64_t modulus, inverse; /* both modulo x**64 */
    uint64_t top_term;         /* all ones if the modulus has the term x**64 */
    uint64_t first_factor;     /* for the first eight bytes of data of the full length */
    const uint8_t *end;        /* of the factors, which lie as the eight bytes that each is for */
    uint8_t storage[];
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

ClmulHash *clmul_hash_new(const Columns *columns, Path path) {
    size_t size = (columns->data_bytes + VECTOR - 1) / VECTOR * VECTOR;
    size_t degree = columns->check_bits;
    ClmulHash *hash = malloc(sizeof *hash + VECTOR + size);
    if (!hash) return NULL;
    hash->data_bytes = columns->data_bytes;
    hash->wide = path >= PATH_GFNI;
    hash->modulus = modulus_of(columns);
    hash->inverse = inverse_of(hash->modulus);
    hash->top_term = degree == 64 ? UINT64_MAX : 0;
    hash->first_factor = column_at(columns, 0).limb[0];
    for (size_t i = 0; i < 64; i++)
        hash->first_factor = times_x(hash->first_factor, hash->modulus, degree);

    uint64_t *factors = aligned_in(hash->storage);
    hash->end = (const uint8_t *)factors + size;
    /* The last eight bytes begin with the column x**-64, so their factor is 1. */
    uint64_t factor = 1, over_x = column_at(columns, 8 * columns->data_bytes - 1).limb[0];
    for (size_t index = size / 8; index--;) {
        factors[index] = factor;
        for (size_t i = 0; i < 64; i++) factor = factor >> 1 ^ (factor & 1 ? over_x : 0);
    }
    return hash;
}

static inline __m128i load(const void *bytes) { return _mm_loadu_si128(bytes); }

CLMUL static inline __m128i low_half_times(__m128i value, uint64_t factor) {
    return _mm_clmulepi64_si128(value, _mm_cvtsi64_si128((long long)factor), 0x00);
}

CLMUL static inline uint64_t reduce(const ClmulHash *hash, __m128i sum) {
    __m128i quotient = low_half_times(sum, hash->inverse);
    sum ^= low_half_times(quotient, hash->modulus);
    return (uint64_t)sum[1] ^ ((uint64_t)quotient[0] & hash->top_term);
}

CLMUL static inline __m128i products(__m128i block, const uint8_t *factors) {
    __m128i pair = load(factors);
    return _mm_clmulepi64_si128(block, pair, 0x00) ^ _mm_clmulepi64_si128(block, pair, 0x11);
}

/* The first `head` bytes of the data, at the end of a block of zeros. */
CLMUL static inline __m128i first_block(const uint8_t *data, size_t size, size_t head) {
    if (size < BLOCK) {
        uint8_t block[BLOCK] = {0};
        memcpy(block + BLOCK - size, data, size);
        return load(block);
    }
    __m128i count = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m128i sources = _mm_sub_epi8(count, _mm_set1_epi8((char)(BLOCK - head)));
    return _mm_shuffle_epi8(load(data), sources); /* A negative source gives zero. */
}

CLMUL SPECIALISED uint64_t hash_blocks(const ClmulHash *hash, const uint8_t *data, size_t size) {
    size_t head = (size - 1) % BLOCK + 1;
    const uint8_t *factors = hash->end - size;
    __m128i sum = products(first_block(data, size, head), factors + head - BLOCK);
    for (size_t start = head; start < size; start += BLOCK)
        sum ^= products(load(data + start), factors + start);
    return reduce(hash, sum);
}

GFNI static inline __m512i wide_products(__m512i vector, const uint8_t *factors) {
    __m512i eight = _mm512_load_si512(factors);
    return _mm512_clmulepi64_epi128(vector, eight, 0x00) ^
           _mm512_clmulepi64_epi128(vector, eight, 0x11);
}

/* The sum of the products, not yet reduced. The data also goes to `copy`, unless that is NULL. */
GFNI SPECIALISED __m128i sum_vectors(const ClmulHash *hash, const uint8_t *data, size_t size,
                                     uint8_t *copy) {
    size_t head = (size - 1) % VECTOR + 1;
    const uint8_t *factors = hash->end - size;
    __m512i vector = _mm512_maskz_loadu_epi8(first_bytes(head), data);
    if (copy) _mm512_mask_storeu_epi8(copy, first_bytes(head), vector);
    vector = _mm512_permutexvar_epi8(counting_from(head), vector);
    __m512i sum = wide_products(vector, factors + head - VECTOR);
    for (size_t start = head; start < size; start += VECTOR) {
        vector = _mm512_loadu_si512(data + start);
        if (copy) _mm512_storeu_si512(copy + start, vector);
        sum ^= wide_products(vector, factors + start);
    }
    __m256i half = _mm512_castsi512_si256(sum) ^ _mm512_extracti64x4_epi64(sum, 1);
    return _mm256_castsi256_si128(half) ^ _mm256_extracti128_si256(half, 1);
}

CLMUL static void many_by_blocks(const ClmulHash *hash, const uint8_t *data, size_t size,
                                 size_t stride, size_t count, Bits *hashes) {
    for (size_t i = 0; i < count; i++)
        hashes[i] = (Bits){{hash_blocks(hash, data + i * stride, size)}};
}

GFNI static void many_by_vectors(const ClmulHash *hash, const uint8_t *data, size_t size,
                                 size_t stride, size_t count, Bits *hashes) {
    for (size_t i = 0; i < count; i++)
        hashes[i] = (Bits){{reduce(hash, sum_vectors(hash, data + i * stride, size, NULL))}};
}

void clmul_hash_many(const ClmulHash *hash, const uint8_t *data, size_t size, size_t stride,
                     size_t count, Bits *hashes) {
    (hash->wide ? many_by_vectors : many_by_blocks)(hash, data, size, stride, count, hashes);
}

GFNI void clmul_hash_many_joining(const ClmulHash *shared, const Parts *parts, uint8_t *data,
                                  size_t stride, size_t count, Bits *hashes) {
    const ClmulHash hash = *shared; /* No store can change a copy, so it stays in registers. */
    const uint64_t *heads = parts->heads;
    const uint8_t *tails = parts->tails;
    size_t tail = parts->tail_bytes, head = hash.data_bytes - tail;
    for (size_t i = 0; i < count; i++, data += stride) {
        __m128i first = _mm_loadu_si64(heads + i);
        _mm_storeu_si64(data, first); /* The tail overwrites whatever is too much. */
        __m128i sum = sum_vectors(&hash, tails + i * tail, tail, data + head);
        hashes[i] = (Bits){{reduce(&hash, sum ^ low_half_times(first, hash.first_factor))}};
    }
}
#endif
