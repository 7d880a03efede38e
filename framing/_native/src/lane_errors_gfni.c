/* Berlekamp-Massey on whole polynomials at once, with no division.
 *
 * Beside each locator it keeps the locator's product with the sums, and updates the two alike. The
 * next miss is then a term of that product, and at the end the product is the evaluator.
 *
 * The instruction multiplies modulo 0x11B. To put x + 1 in place of x turns our field into that
 * one, and that one back into ours.
 */
#include "lane_errors.h"

#ifdef FRAMING_X86

enum { MAX_VECTORS = MAX_SUMS / VECTOR };

typedef struct {
    __m512i locator[MAX_VECTORS], product[MAX_VECTORS];
} Pair;

GFNI SPECIALISED __m512i change_field(__m512i bytes) {
    static const uint8_t powers_of_x_plus_1[8] = {0x01, 0x03, 0x05, 0x0F, 0x11, 0x33, 0x55, 0xFF};
    __m512i matrix = _mm512_set1_epi64((long long)affine_matrix(powers_of_x_plus_1, 1));
    return _mm512_gf2p8affine_epi64_epi8(bytes, matrix, 0);
}

GFNI SPECIALISED Pair times_x(Pair pair, size_t vectors) {
    __m512i up = counting_from(VECTOR - 1), zero = _mm512_setzero_si512();
    for (size_t i = vectors; i--;) {
        pair.locator[i] =
            _mm512_permutex2var_epi8(i ? pair.locator[i - 1] : zero, up, pair.locator[i]);
        pair.product[i] =
            _mm512_permutex2var_epi8(i ? pair.product[i - 1] : zero, up, pair.product[i]);
    }
    return pair;
}

GFNI SPECIALISED Pair weighted_sum(Pair left, __m512i left_scale, Pair right, __m512i right_scale,
                                   size_t vectors) {
    for (size_t i = 0; i < vectors; i++) {
        left.locator[i] = _mm512_gf2p8mul_epi8(left.locator[i], left_scale) ^
                          _mm512_gf2p8mul_epi8(right.locator[i], right_scale);
        left.product[i] = _mm512_gf2p8mul_epi8(left.product[i], left_scale) ^
                          _mm512_gf2p8mul_epi8(right.product[i], right_scale);
    }
    return left;
}

/* The first term of the product from `index` on that is not zero, or MAX_SUMS. */
GFNI SPECIALISED size_t next_miss(const Pair *pair, size_t index, size_t vectors) {
    for (size_t i = 0; i < vectors; i++) {
        uint64_t misses = _mm512_test_epi8_mask(pair->product[i], pair->product[i]);
        if (index > i * VECTOR) misses &= ~first_bytes(index - i * VECTOR);
        if (misses) return i * VECTOR + (size_t)__builtin_ctzll(misses);
    }
    return MAX_SUMS;
}

GFNI SPECIALISED bool solve(const Field *field, const Symptoms *symptoms, KeySolution *solution,
                            size_t vectors) {
    __m512i one = _mm512_set1_epi8(1), previous_miss = one;
    Pair current = {.locator = {{1}}};
    for (size_t i = 0; i < vectors; i++)
        current.product[i] = change_field(_mm512_loadu_si512(symptoms->sums + i * VECTOR));
    size_t erased = symptoms->erased, degree = erased;
    for (size_t i = 0; i < erased; i++) {
        __m512i place = change_field(_mm512_set1_epi8((char)field->exp[symptoms->first_erased + i]));
        current = weighted_sum(current, one, times_x(current, vectors), place, vectors);
    }

    Pair previous = current;
    for (size_t index = erased; index < symptoms->count; index++) {
        previous = times_x(previous, vectors);
        size_t missed = next_miss(&current, index, vectors);
        if (missed >= symptoms->count) break;
        if (missed > index) continue;
        size_t reach = index + 1 + erased - degree;
        if (reach > erased + symptoms->allowed) return false;
        __m512i miss = _mm512_permutex2var_epi8(current.product[0], _mm512_set1_epi8((char)index),
                                                current.product[vectors - 1]);
        Pair updated = weighted_sum(current, previous_miss, previous, miss, vectors);
        if (reach > degree) {
            degree = reach;
            previous = current;
            previous_miss = miss;
        }
        current = updated;
    }
    solution->degree = degree;
    for (size_t i = 0; i < vectors; i++) {
        _mm512_storeu_si512(solution->locator + i * VECTOR, change_field(current.locator[i]));
        _mm512_storeu_si512(solution->evaluator + i * VECTOR, change_field(current.product[i]));
    }
    return true;
}

GFNI bool gfni_solve_key_equation(const Field *field, const Symptoms *symptoms,
                                  KeySolution *solution) {
    return symptoms->count < VECTOR ? solve(field, symptoms, solution, 1)
                                    : solve(field, symptoms, solution, MAX_VECTORS);
}
#endif
