/* The sets of instructions that the loops are written for. One is chosen at run time. */
#ifndef FRAMING_PATHS_H
#define FRAMING_PATHS_H

#include "bits.h"

/* Each path may also use those before it. */
typedef enum { PATH_TABLE, PATH_CLMUL, PATH_GFNI, PATH_COUNT } Path;

#if defined(__x86_64__) && !defined(_MSC_VER) && (__GNUC__ >= 9 || __clang_major__ >= 9)
#define FRAMING_X86 1
#define CLMUL __attribute__((target("pclmul,ssse3")))
#define GFNI __attribute__((target("pclmul,avx512f,avx512bw,avx512vbmi,gfni,vpclmulqdq")))
#endif

/* The bytes in a register of the gfni path. */
enum { VECTOR = 64 };

static inline bool path_is_available(Path path) {
#ifdef FRAMING_X86
    bool clmul = __builtin_cpu_supports("pclmul") && __builtin_cpu_supports("ssse3");
    if (path == PATH_CLMUL) return clmul;
    if (path == PATH_GFNI)
        return clmul && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("gfni") &&
               __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("vpclmulqdq");
#endif
    return path == PATH_TABLE;
}

/* The first address in `storage` that is a multiple of VECTOR. */
static inline void *aligned_in(uint8_t *storage) { return storage + -(uintptr_t)storage % VECTOR; }

/* One bit for each of the first `count` bytes of a vector, or for all of them. */
static inline uint64_t first_bytes(size_t count) {
    return count < VECTOR ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

/* A linear map of bytes as the affine instruction wants it, with the row for output bit `i` in byte
 * `7 - i`. The images of the eight input bits lie `stride` bytes apart. */
static inline uint64_t affine_matrix(const uint8_t *images, size_t stride) {
    uint64_t matrix = 0;
    for (size_t input = 0; input < 8; input++) {
        /* The product puts bit `i` of the byte at the top of byte `7 - i`. */
        uint64_t spread = images[input * stride] * UINT64_C(0x8040201008040201);
        matrix |= (spread & UINT64_C(0x8080808080808080)) >> (7 - input);
    }
    return matrix;
}

#ifdef FRAMING_X86
#include <immintrin.h>

/* Byte `i` is `i + start`: as the indices of a permutation, it rotates a vector down by `start`. */
GFNI static inline __m512i counting_from(size_t start) {
    __m512i count = (__m512i){0, 1, 2, 3, 4, 5, 6, 7} * 0x0808080808080808 + 0x0706050403020100;
    return _mm512_add_epi8(count, _mm512_set1_epi8((char)start));
}
#endif

#endif
