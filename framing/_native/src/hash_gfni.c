/* AVX-512 with GFNI, for any linear hash, eight frames at a time.
 *
 * What one byte of data adds to one byte of the hash is an 8 by 8 matrix of bits, and one affine
 * instruction applies eight such matrices, each to a group of eight bytes. So the frames are
 * transposed, until a group holds the same byte of all eight.
 */
#include "hash.h"

#ifdef FRAMING_X86
#include <stdlib.h>

struct GfniHash {
    size_t data_bytes, check_bytes;
    uint64_t *matrices; /* [vector of data][byte of the hash][byte in the vector], aligned */
    uint8_t storage[];
};

GfniHash *gfni_hash_new(const Columns *columns) {
    size_t size = columns->data_bytes, width = columns->check_bytes;
    size_t matrices = (size + VECTOR - 1) / VECTOR * VECTOR * width;
    GfniHash *hash = calloc(1, sizeof *hash + VECTOR + matrices * sizeof(uint64_t));
    if (!hash) return NULL;
    hash->data_bytes = size;
    hash->check_bytes = width;
    hash->matrices = aligned_in(hash->storage);
    for (size_t byte = 0; byte < size; byte++)
        for (size_t output = 0; output < width; output++)
            hash->matrices[(byte / VECTOR * width + output) * VECTOR + byte % VECTOR] =
                affine_matrix(columns->packed + 8 * byte * width + output, width);
    return hash;
}

/* Between rows `distance` apart, swaps the blocks of that many groups that lie off the diagonal. */
GFNI SPECIALISED void swap_blocks(__m512i rows[8], int distance, __m512i upper, __m512i lower) {
    for (int pair = 0; pair < 4; pair++) {
        int row = pair / distance * 2 * distance + pair % distance;
        __m512i first = rows[row], second = rows[row + distance];
        rows[row] = _mm512_permutex2var_epi64(first, upper, second);
        rows[row + distance] = _mm512_permutex2var_epi64(first, lower, second);
    }
}

/* Group `j` of row `i` changes places with group `i` of row `j`. */
GFNI SPECIALISED void transpose_groups(__m512i rows[8]) {
    swap_blocks(rows, 1, (__m512i){0, 8, 2, 10, 4, 12, 6, 14},
                (__m512i){1, 9, 3, 11, 5, 13, 7, 15});
    swap_blocks(rows, 2, (__m512i){0, 1, 8, 9, 4, 5, 12, 13},
                (__m512i){2, 3, 10, 11, 6, 7, 14, 15});
    swap_blocks(rows, 4, (__m512i){0, 1, 2, 3, 8, 9, 10, 11},
                (__m512i){4, 5, 6, 7, 12, 13, 14, 15});
}

/* Byte `j` of group `i` changes places with byte `i` of group `j`. */
GFNI SPECIALISED __m512i transpose_bytes(__m512i row) {
    __m512i sources = (__m512i){0, 1, 2, 3, 4, 5, 6, 7} * 0x0101010101010101 + 0x3830282018100800;
    return _mm512_permutexvar_epi8(sources, row);
}

/* Adds up to a vector of each frame to `sums`, one for each byte of the hash. */
GFNI SPECIALISED void add_vectors(const GfniHash *hash, const uint8_t *data, size_t stride,
                                  size_t start, __m512i *sums) {
    __mmask64 present = first_bytes(hash->data_bytes - start);
    __m512i rows[8];
    for (size_t frame = 0; frame < 8; frame++)
        rows[frame] = _mm512_maskz_loadu_epi8(present, data + frame * stride + start);
    transpose_groups(rows);
    for (size_t row = 0; row < 8; row++) rows[row] = transpose_bytes(rows[row]);

    const __m512i *matrices = (const __m512i *)(hash->matrices + start * hash->check_bytes);
    for (size_t output = 0; output < hash->check_bytes; output++) {
        __m512i sum = start ? sums[output] : _mm512_setzero_si512();
        for (size_t row = 0; row < 8; row++)
            sum ^= _mm512_gf2p8affine_epi64_epi8(rows[row], *matrices++, 0);
        sums[output] = sum;
    }
}

GFNI void gfni_hash(const GfniHash *hash, const uint8_t *data, size_t stride,
                    Bits hashes[GFNI_FRAMES]) {
    __m512i sums[MAX_CHECK_BYTES];
    for (size_t start = 0; start < hash->data_bytes; start += VECTOR)
        add_vectors(hash, data, stride, start, sums);

    /* A sum still has eight groups to add up. Transposing does that for a limb's bytes at once. */
    memset(hashes, 0, GFNI_FRAMES * sizeof *hashes);
    for (size_t first = 0; first < hash->check_bytes; first += 8) {
        __m512i rows[8], total = _mm512_setzero_si512();
        for (size_t row = 0; row < 8; row++)
            rows[row] = first + row < hash->check_bytes ? sums[first + row] : total;
        transpose_groups(rows);
        for (size_t row = 0; row < 8; row++) total ^= rows[row];
        total = transpose_bytes(total);
        for (size_t frame = 0; frame < 8; frame++)
            hashes[frame].limb[first / 8] = (uint64_t)total[frame];
    }
}
#endif
