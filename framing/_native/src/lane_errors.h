/* The twin of `locate_errors` in codes/_decode/reed_solomon.py: from the power sums of the damage
 * to one lane, to the damage. Both wire formats use it. Polynomials are written lowest power first.
 */
#ifndef FRAMING_LANE_ERRORS_H
#define FRAMING_LANE_ERRORS_H

#include "field.h"

enum { MAX_SUMS = 128 };

/* What is known of the damage. `erased + allowed` is at most `count`, and below MAX_SUMS. */
typedef struct {
    uint8_t sums[POINTS];        /* its values at alpha**1, alpha**2, and so on */
    size_t count;                /* of the sums, up to MAX_SUMS */
    size_t size;                 /* of the lane, up to ORDER */
    size_t first_erased, erased; /* a run of powers, within the lane, that may be wrong */
    size_t allowed;              /* how many others may be */
} Symptoms;

/* Erasures are among them, even where the value is zero. */
typedef struct {
    size_t count;
    uint8_t powers[MAX_SUMS], values[MAX_SUMS];
} LaneErrors;

bool locate_lane_errors(const Field *field, const Symptoms *symptoms, LaneErrors *errors);

/* The solution of the key equation: the locator times the sums is the evaluator, whose degree is
 * lower. Both may be scaled by one factor, which moves no root and cancels in Forney's formula. */
typedef struct {
    size_t degree;
    uint8_t locator[MAX_SUMS], evaluator[MAX_SUMS];
} KeySolution;

#ifdef FRAMING_X86
bool gfni_solve_key_equation(const Field *field, const Symptoms *symptoms, KeySolution *solution);
#endif

#endif
