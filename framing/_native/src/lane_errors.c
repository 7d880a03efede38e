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
                            const uint16_t *log_sums, size_t index) {
    uint8_t term = 0;
    for (size_t lag = 0; lag <= degree; lag++)
        term ^= field->exp[field->log[terms[lag]] + log_sums[index - lag]];
    return term;
}

static void add_multiple(const Field *field, const Polynomial *polynomial, uint8_t scale,
                         uint8_t *restrict sum) {
    const uint8_t *scaled = field->exp + field->log[scale];
    for (size_t i = 0; i <= polynomial->degree; i++)
        sum[i] ^= scaled[field->log[polynomial->terms[i]]];
}

/* Finds the shortest recurrence that yields all of the sums, unless it is longer than allowed. */
static bool solve_key_equation(const Field *field, const Symptoms *symptoms,
                               KeySolution *solution) {
#ifdef FRAMING_X86
    if (field->path >= PATH_GFNI) return gfni_solve_key_equation(field, symptoms, solution);
#endif
    uint16_t log_sums[MAX_SUMS];
    for (size_t i = 0; i < symptoms->count; i++) log_sums[i] = field->log[symptoms->sums[i]];
    Polynomial current = erasure_locator(field, symptoms), previous = current;
    uint8_t previous_miss = 1;
    for (size_t index = symptoms->erased, shift = 1; index < symptoms->count; index++, shift++) {
        uint8_t miss = product_term(field, current.terms, current.degree, log_sums, index);
        if (!miss) continue;
        size_t reach = previous.degree + shift;
        if (reach > symptoms->erased + symptoms->allowed) return false;
        uint8_t scale = field_divide(field, miss, previous_miss);
        if (reach <= current.degree) {
            add_multiple(field, &previous, scale, current.terms + shift);
            continue;
        }
        Polynomial before = current;
        add_multiple(field, &previous, scale, current.terms + shift);
        current.degree = reach;
        previous = before;
        previous_miss = miss;
        shift = 0;
    }
    solution->degree = current.degree;
    memcpy(solution->locator, current.terms, MAX_SUMS);
    for (size_t i = 0; i < current.degree; i++)
        solution->evaluator[i] = product_term(field, current.terms, i, log_sums, i);
    return true;
}

/* An error at a power of x is a root at the inverse of that power of alpha. So these are the values
 * at the places of a lane, in the order of its bytes, from power `highest` down to `lowest`. */
static void evaluate_between(const Field *field, const uint8_t *terms, size_t count, size_t highest,
                             size_t lowest, uint8_t values[POINTS]) {
    field_evaluate(field, &(Terms){terms, 1, count}, ORDER - highest, highest - lowest + 1, values);
}

/* Lists the powers from the highest down, and tells whether the locator has all its roots there. */
static bool find_powers(const Field *field, const Symptoms *symptoms, const KeySolution *key,
                        LaneErrors *errors) {
    errors->count = 0;
    if (key->degree == symptoms->erased) {
        for (size_t i = key->degree; i--;)
            errors->powers[errors->count++] = (uint8_t)(symptoms->first_erased + i);
        return true;
    }
    /* The locator's first term is not zero, so it has no more roots than its degree. */
    uint8_t values[POINTS];
    const uint8_t *end = values + symptoms->size;
    evaluate_between(field, key->locator, key->degree + 1, symptoms->size - 1, 0, values);
    for (const uint8_t *root = values; (root = memchr(root, 0, (size_t)(end - root))); root++)
        errors->powers[errors->count++] = (uint8_t)(end - 1 - root);
    return errors->count == key->degree;
}

/* In characteristic 2 only the odd terms have a derivative. It is not zero at any root, because the
 * roots all differ. */
static void find_values(const Field *field, const KeySolution *key, LaneErrors *errors) {
    uint8_t derivative[MAX_SUMS], slopes[POINTS], values[POINTS];
    size_t count = errors->count, highest = errors->powers[0], lowest = errors->powers[count - 1];
    for (size_t i = 0; i < count; i++) derivative[i] = i % 2 ? 0 : key->locator[i + 1];
    evaluate_between(field, derivative, count - 1 + count % 2, highest, lowest, slopes);
    evaluate_between(field, key->evaluator, count, highest, lowest, values);
    for (size_t i = 0; i < count; i++) {
        size_t place = highest - errors->powers[i];
        errors->values[i] = field_divide(field, values[place], slopes[place]);
    }
}

bool locate_lane_errors(const Field *field, const Symptoms *symptoms, LaneErrors *errors) {
    KeySolution key;
    if (!solve_key_equation(field, symptoms, &key)) return false;
    if (!find_powers(field, symptoms, &key, errors)) return false;
    if (errors->count) find_values(field, &key, errors);
    return true;
}
