/* The Reed-Solomon locator: power sums, Berlekamp-Massey, a search for roots, Forney's formula.
 *
 * The field, the roots and the lanes are those of codes/_algebra/reed_solomon.py. Polynomials
 * are written lowest power first.
 */
#include <stdlib.h>

#include "locators.h"

enum { ORDER = 255, MODULUS = 0x11D, MAX_ROOTS = MAX_CHECK_BYTES, POINTS = ORDER + 1 };

/* Values that fit in the vector registers of any processor. */
enum { STRIP = 128 };

struct ReedSolomon {
    size_t frame_bytes, check_bytes, lanes, errors;
    /* The logarithm of zero points into zeros at the end of `exp`, so products need no test. */
    uint16_t log[256];
    uint8_t exp[4 * ORDER + 1];
    /* [degree][low or high nibble][its value][i]: that term at alpha**i */
    uint8_t terms[MAX_ROOTS][2][16][POINTS];
};

typedef struct {
    size_t degree;
    uint8_t terms[MAX_ROOTS + 1];
} Polynomial;

static uint8_t multiply(const ReedSolomon *code, uint8_t left, uint8_t right) {
    return code->exp[code->log[left] + code->log[right]];
}

/* `divisor` is not zero. */
static uint8_t divide(const ReedSolomon *code, uint8_t dividend, uint8_t divisor) {
    return code->exp[code->log[dividend] + ORDER - code->log[divisor]];
}

ReedSolomon *reed_solomon_new(size_t frame_bytes, size_t check_bytes, size_t errors) {
    ReedSolomon *code = calloc(1, sizeof *code);
    if (!code) return NULL;
    code->frame_bytes = frame_bytes;
    code->check_bytes = check_bytes;
    code->lanes = (frame_bytes + ORDER - 1) / ORDER;
    code->errors = errors;
    code->log[0] = 2 * ORDER;
    for (unsigned exponent = 0, power = 1; exponent < ORDER; exponent++) {
        code->exp[exponent] = code->exp[exponent + ORDER] = (uint8_t)power;
        code->log[power] = (uint16_t)exponent;
        power = power << 1 ^ (power & 0x80 ? MODULUS : 0);
    }
    for (size_t degree = 0; degree < MAX_ROOTS; degree++) {
        for (size_t i = 0; i < POINTS; i++) {
            uint8_t power = code->exp[degree * i % ORDER];
            for (uint8_t nibble = 0; nibble < 16; nibble++) {
                code->terms[degree][0][nibble][i] = multiply(code, nibble, power);
                code->terms[degree][1][nibble][i] = multiply(code, (uint8_t)(nibble << 4), power);
            }
        }
    }
    return code;
}

/* A polynomial at `count` powers of alpha in a row: one, or a multiple of 8 up to STRIP. */
SPECIALISED void evaluate_from(const ReedSolomon *code, const uint8_t *terms, size_t size,
                               size_t exponent, size_t count, uint8_t *values) {
    uint64_t sums[STRIP / 8] = {0};
    for (size_t degree = 0; degree < size; degree++) {
        const uint8_t *low = code->terms[degree][0][terms[degree] & 15] + exponent;
        const uint8_t *high = code->terms[degree][1][terms[degree] >> 4] + exponent;
        for (size_t i = 0; 8 * i < count; i++) {
            uint64_t left = 0, right = 0;
            memcpy(&left, low + 8 * i, smaller(count, 8));
            memcpy(&right, high + 8 * i, smaller(count, 8));
            sums[i] ^= left ^ right;
        }
    }
    memcpy(values, sums, count);
}

/* The shortest recurrence that yields all of the sums, unless it is longer than `allowed`. */
static bool find_recurrence(const ReedSolomon *code, const uint8_t *sums, size_t roots,
                            size_t allowed, Polynomial *found) {
    Polynomial current = {0, {1}}, previous = current;
    uint8_t previous_miss = 1;
    for (size_t index = 0, shift = 1; index < roots; index++, shift++) {
        uint8_t miss = 0;
        for (size_t lag = 0; lag <= current.degree; lag++)
            miss ^= multiply(code, current.terms[lag], sums[index - lag]);
        if (!miss) continue;
        size_t reach = previous.degree + shift;
        if (reach > allowed) return false;
        Polynomial before = current;
        uint8_t scale = divide(code, miss, previous_miss);
        for (size_t degree = 0; degree <= previous.degree; degree++)
            current.terms[degree + shift] ^= multiply(code, previous.terms[degree], scale);
        if (reach > current.degree) {
            current.degree = reach;
            previous = before;
            previous_miss = miss;
            shift = 0;
        }
    }
    *found = current;
    return true;
}

/* Appends the error at each root. In characteristic 2 only the odd terms have a derivative. */
static void add_errors(const ReedSolomon *code, const Polynomial *recurrence, const uint8_t *sums,
                       const size_t *powers, size_t lane, Damage *damage) {
    size_t errors = recurrence->degree;
    uint8_t evaluator[MAX_ROOTS] = {0}, derivative[MAX_ROOTS] = {0};
    for (size_t degree = 0; degree < errors; degree++) {
        for (size_t lag = 0; lag <= degree; lag++)
            evaluator[degree] ^= multiply(code, recurrence->terms[lag], sums[degree - lag]);
        if (degree % 2 == 0) derivative[degree] = recurrence->terms[degree + 1];
    }
    for (size_t i = 0; i < errors; i++) {
        uint8_t value, slope; /* The roots are distinct, so no slope is zero. */
        evaluate_from(code, evaluator, errors, ORDER - powers[i], 1, &value);
        evaluate_from(code, derivative, errors, ORDER - powers[i], 1, &slope);
        damage->places[damage->count] = code->frame_bytes - 1 - lane - powers[i] * code->lanes;
        damage->flips[damage->count++] = divide(code, value, slope);
    }
}

static bool locate_lane(const ReedSolomon *code, const Bits *syndrome, size_t lane,
                        Damage *damage) {
    uint8_t remainder[MAX_ROOTS], sums[MAX_ROOTS], values[POINTS];
    size_t roots = 0, size = (code->frame_bytes - lane + code->lanes - 1) / code->lanes;
    for (size_t back = lane; back < code->check_bytes; back += code->lanes)
        remainder[roots++] = bits_byte(syndrome, code->check_bytes - 1 - back);
    evaluate_from(code, remainder, roots, 1, MAX_ROOTS, sums);

    Polynomial recurrence;
    if (!find_recurrence(code, sums, roots, code->errors - damage->count, &recurrence))
        return false;
    if (!recurrence.degree) return true;

    /* An error at a power of x is a root at the inverse of that power of alpha. */
    for (size_t first = 0; first < POINTS; first += STRIP)
        evaluate_from(code, recurrence.terms, recurrence.degree + 1, first, STRIP, values + first);
    size_t powers[POINTS], found = 0;
    const uint8_t *end = values + POINTS;
    for (const uint8_t *root = end - size; (root = memchr(root, 0, (size_t)(end - root))); root++)
        powers[found++] = (size_t)(end - 1 - root);
    if (found != recurrence.degree) return false;
    add_errors(code, &recurrence, sums, powers, lane, damage);
    return true;
}

bool reed_solomon_locate(const ReedSolomon *code, Bits syndrome, Damage *damage) {
    damage->count = 0;
    for (size_t lane = 0; lane < code->lanes; lane++)
        if (!locate_lane(code, &syndrome, lane, damage)) return false;
    return true;
}
