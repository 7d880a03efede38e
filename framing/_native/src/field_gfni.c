/* Evaluation with GFNI. To multiply by a coefficient is a linear map of bytes, which one affine
 * instruction applies to a whole vector of powers. */
#include "field.h"

#ifdef FRAMING_X86

typedef struct {
    /* [degree][i]: x**degree at alpha**i. A vector may run into the padding of its row, which also
     * spreads the rows over all the sets of the cache. */
    uint8_t powers[ORDER][POINTS + VECTOR];
    uint64_t times[256];
} Tables;

size_t gfni_field_bytes(void) { return sizeof(Tables); }

void gfni_field_tabulate(Field *field) {
    Tables *tables = field->tables;
    for (size_t degree = 0; degree < ORDER; degree++)
        for (size_t i = 0; i < POINTS; i++)
            tables->powers[degree][i] = field->exp[(unsigned)(degree * i) % ORDER];
    for (size_t value = 0; value < 256; value++)
        tables->times[value] = affine_matrix(field->exp + field->log[value], 1);
}

GFNI SPECIALISED void evaluate(const Tables *tables, Terms terms, size_t first, size_t vectors,
                               uint8_t *values) {
    __m512i sums[POINTS / VECTOR] = {{0}};
    for (size_t degree = 0; degree < terms.count; degree++) {
        __m512i times = _mm512_set1_epi64((long long)tables->times[term_at(terms, degree)]);
        for (size_t i = 0; i < vectors; i++) {
            __m512i powers = _mm512_loadu_si512(tables->powers[degree] + first + i * VECTOR);
            sums[i] ^= _mm512_gf2p8affine_epi64_epi8(powers, times, 0);
        }
    }
    for (size_t i = 0; i < vectors; i++) _mm512_storeu_si512(values + i * VECTOR, sums[i]);
}

GFNI void gfni_field_evaluate(const Field *field, const Terms *terms, size_t first, size_t count,
                              uint8_t values[POINTS]) {
    switch ((count + VECTOR - 1) / VECTOR) {
        case 1: evaluate(field->tables, *terms, first, 1, values); break;
        case 2: evaluate(field->tables, *terms, first, 2, values); break;
        case 3: evaluate(field->tables, *terms, first, 3, values); break;
        case 4: evaluate(field->tables, *terms, first, 4, values); break;
    }
}
#endif
