/* Berlekamp-Massey, started from the erasures; a search for roots; Forney's formula. */
#include "lane_errors.h"

typedef struct {
    size_t degree;
    uint8_t terms[MAX_SUMS];
} Polynomial;

/* The product of 1 + alpha**power * x over the erased powers. */
static Polynomial erasure_locator(const Field *field, const Symptoms *symptoms) {
    Polynomial product = {symptoms->erased, {1}};
    for (size_t done = 0; done < symptoms->erased; done++) {
        const uint8_t *scaled = field->exp + symptoms->first_erased + done;
        for (size_t degree = done + 1; degree; degree--)
            product.terms[degree] ^= scaled[field->log[product.terms[degree - 1]]];
    }
    return product;
}

/* One term of the product of a polynomial and the sums. `degree` is at most `index`. */
static uint8_t product_term(const Field *field, const uint8_t *terms, size_t degree,
                            const uint8_t *sums, size_t index) {
    uint8_t term = 0;
    for (size_t lag = 0; lag <= degree; lag++)
        term ^= field_multiply(field, terms[lag], sums[index - lag]);
    return term;
}

/* Finds the shortest recurrence that yields all of the sums, unless it is longer than allowed. */
static bool solve_key_equation(const Field *field, const Symptoms *symptoms,
                               KeySolution *solution) {
#ifdef FRAMING_X86
    if (field->path >= PATH_GFNI) return gfni_solve_key_equation(field, symptoms, solution);
#endif
    Polynomial current = erasure_locator(field, symptoms), previous = current;
    uint8_t previous_miss = 1;
    for (size_t index = symptoms->erased, shift = 1; index < symptoms->count; index++, shift++) {
        uint8_t miss = product_term(field, current.terms, current.degree, symptoms->sums, index);
        if (!miss) continue;
        size_t reach = previous.degree + shift;
        if (reach > symptoms->erased + symptoms->allowed) return false;
        Polynomial before = current;
        uint8_t scale = field_divide(field, miss, previous_miss);
        for (size_t degree = 0; degree <= previous.degree; degree++)
            current.terms[degree + shift] ^= field_multiply(field, previous.terms[degree], scale);
        if (reach > current.degree) {
            current.degree = reach;
            previous = before;
            previous_miss = miss;
            shift = 0;
        }
    }
    solution->degree = current.degree;
    memcpy(solution->locator, current.terms, MAX_SUMS);
    for (size_t i = 0; i < current.degree; i++)
        solution->evaluator[i] = product_term(field, current.terms, i, symptoms->sums, i);
    return true;
}

/* An error at a power of x is a root at the inverse of that power of alpha. So the lane's places
 * are the last `size` points, in the order of its bytes. */
static void evaluate_on_lane(const Field *field, const uint8_t *terms, size_t count, size_t size,
                             uint8_t values[POINTS]) {
    field_evaluate(field, &(Terms){terms, 1, count}, POINTS - size, size, values);
}

bool locate_lane_errors(const Field *field, const Symptoms *symptoms, LaneErrors *errors) {
    KeySolution key;
    if (!solve_key_equation(field, symptoms, &key)) return false;
    errors->count = 0;
    if (!key.degree) return true;

    /* The locator's first term is not zero, so it has no more roots than its degree. */
    uint8_t values[POINTS], slopes[POINTS], derivative[MAX_SUMS];
    size_t size = symptoms->size;
    evaluate_on_lane(field, key.locator, key.degree + 1, size, values);
    const uint8_t *end = values + size;
    for (const uint8_t *root = values; (root = memchr(root, 0, (size_t)(end - root))); root++)
        errors->powers[errors->count++] = (uint8_t)(end - 1 - root);
    if (errors->count != key.degree) return false;

    /* In characteristic 2 only the odd terms have a derivative. */
    for (size_t i = 0; i < key.degree; i++) derivative[i] = i % 2 ? 0 : key.locator[i + 1];
    evaluate_on_lane(field, derivative, key.degree, size, slopes);
    evaluate_on_lane(field, key.evaluator, key.degree, size, values);
    for (size_t i = 0; i < key.degree; i++) {
        size_t place = size - 1 - errors->powers[i]; /* The roots differ, so no slope is zero. */
        errors->values[i] = field_divide(field, values[place], slopes[place]);
    }
    return true;
}
