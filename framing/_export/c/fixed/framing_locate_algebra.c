/* Algebraic decoding, for the bad bytes of a Reed-Solomon code and the bad bits of a BCH code.
 *
 * The syndrome at the generator's roots gives power sums of the errors. Berlekamp-Massey turns
 * those into a polynomial, and Chien's search finds its roots, which are where the errors lie.
 * Polynomials are held lowest power first, and the last symbol of a frame is power 0.
 */
#include "framing_code.h"

#if FRAMING_ALGEBRAIC_ERRORS

#define ERRORS FRAMING_ALGEBRAIC_ERRORS
#define ALPHA 2

#if FRAMING_REED_SOLOMON

typedef uint8_t element;

static element power_of_alpha(unsigned exponent) /* Under 2 * 255. */
{
    return table_byte(&framing_exp[exponent < 255 ? exponent : exponent - 255]);
}

static unsigned logarithm(element a)
{
    return table_byte(&framing_log[a]);
}

static element multiply(element a, element b)
{
    return a && b ? power_of_alpha(logarithm(a) + logarithm(b)) : 0;
}

static element inverse(element a)
{
    return power_of_alpha(255 - logarithm(a));
}

#else

typedef uint16_t element;

/* By shifts, because this field's tables would be several times the size of a frame in bits. */
static element multiply(element a, element b)
{
    uint32_t product = 0, shifted = a;
    for (; b; b >>= 1) {
        if (b & 1)
            product ^= shifted;
        shifted <<= 1;
        if ((shifted ^ FRAMING_FIELD_MODULUS) < shifted)
            shifted ^= FRAMING_FIELD_MODULUS;
    }
    return (element)product;
}

#endif

/* Berlekamp-Massey without division: the shortest recurrence that yields all of the sums.
 * Returns its length, or more than `allowed`. */
static unsigned find_recurrence(const element *sums, unsigned count, unsigned allowed,
                                element *current)
{
    element previous[ERRORS + 1] = {1}, previous_miss = 1;
    unsigned length = 0, shift = 1;
    framing_copy(current, previous, sizeof previous);
    for (unsigned index = 0; index < count; index++, shift++) {
        element miss = 0;
        for (unsigned lag = 0; lag <= length; lag++)
            miss ^= multiply(current[lag], sums[index - lag]);
        if (!miss)
            continue;
        bool grows = 2 * length <= index;
        if (grows && (length = index + 1 - length) > allowed)
            break;
        for (unsigned i = length + 1; i-- > 0;) {
            element old = current[i];
            current[i] = multiply(old, previous_miss);
            if (i >= shift)
                current[i] ^= multiply(previous[i - shift], miss);
            if (grows)
                previous[i] = old;
        }
        if (grows) {
            previous_miss = miss;
            shift = 0;
        }
    }
    return length;
}

/* Chien's search among the powers below `symbols`. False unless it finds all `count` there. */
static bool find_powers(const element *recurrence, unsigned count, unsigned symbols,
                        uint16_t *powers)
{
    element terms[ERRORS + 1], steps[ERRORS + 1], step = 1;
    unsigned found = 0;
    framing_copy(terms, recurrence, sizeof terms);
    for (unsigned i = count + 1; i-- > 0; step = multiply(step, ALPHA))
        steps[i] = step;
    for (unsigned power = 0; power < symbols && found < count; power++) {
        element value = 0;
        for (unsigned i = 0; i <= count; i++) {
            value ^= terms[i];
            terms[i] = multiply(terms[i], steps[i]);
        }
        if (!value)
            powers[found++] = (uint16_t)power;
    }
    return found == count;
}

#if FRAMING_REED_SOLOMON

/* Between a byte and a symbol, whose lowest bit is the first on the line. */
static uint8_t in_line_order(uint8_t byte)
{
#if FRAMING_HIGH_BIT_FIRST
    uint8_t mirrored = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        mirrored |= (uint8_t)(bit_at(&byte, bit) << bit);
    return mirrored;
#else
    return byte;
#endif
}

/* Every root takes part, so that check bytes beyond twice the errors do their checking. */
static unsigned sum_lane(const uint8_t *syndrome, unsigned lane, element *sums)
{
    unsigned roots = (FRAMING_CHECK_BYTES - lane + FRAMING_LANES - 1) / FRAMING_LANES;
    for (unsigned root = 0; root < roots; root++) {
        element sum = 0;
        for (unsigned power = roots; power-- > 0;) {
            uint8_t byte = syndrome[FRAMING_CHECK_BYTES - 1 - lane - power * FRAMING_LANES];
            sum = multiply(sum, power_of_alpha(root + 1)) ^ in_line_order(byte);
        }
        sums[root] = sum;
    }
    return roots;
}

/* Forney's formula. In characteristic 2 only the odd terms have a derivative. */
static element error_value(const element *recurrence, unsigned count, const element *sums,
                           unsigned power)
{
    element root = power_of_alpha(255 - power), value = 0, slope = 0;
    for (unsigned i = count; i-- > 0;) {
        value = multiply(value, root);
        for (unsigned lag = 0; lag <= i; lag++)
            value ^= multiply(recurrence[lag], sums[i - lag]);
        slope = multiply(slope, root) ^ (i % 2 ? 0 : recurrence[i + 1]);
    }
    return multiply(value, inverse(slope));
}

/* Each lane could repair ERRORS bytes, but the set allows only that many in the whole frame. */
bool framing_locate_by_algebra(uint8_t *frame, const uint8_t *syndrome)
{
    uint16_t places[ERRORS];
    uint8_t values[ERRORS];
    unsigned total = 0;
    for (unsigned lane = 0; lane < FRAMING_LANES; lane++) {
        element sums[FRAMING_CHECK_BYTES], recurrence[ERRORS + 1];
        unsigned symbols = (FRAMING_FRAME_BYTES - lane + FRAMING_LANES - 1) / FRAMING_LANES;
        unsigned roots = sum_lane(syndrome, lane, sums);
        unsigned count = find_recurrence(sums, roots, ERRORS - total, recurrence);
        if (count > ERRORS - total || !find_powers(recurrence, count, symbols, places + total))
            return false;
        for (unsigned end = total + count; total < end; total++) {
            unsigned power = places[total];
            values[total] = error_value(recurrence, count, sums, power);
            places[total] = (uint16_t)(FRAMING_FRAME_BYTES - 1 - lane - power * FRAMING_LANES);
        }
    }
    for (unsigned i = 0; i < total; i++)
        frame[places[i]] ^= in_line_order(values[i]);
    return true;
}

#else

static void flip_powers(uint8_t *frame, const uint16_t *powers, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        flip(frame, FRAME_BITS - 1 - powers[i]);
}

static void add_hash(uint8_t *total, const uint8_t *frame)
{
    uint8_t check[FRAMING_CHECK_BYTES];
    framing_hash(frame, check);
    framing_add(total, check);
    framing_add(total, frame + DATA_BYTES);
}

bool framing_locate_by_algebra(uint8_t *frame, const uint8_t *syndrome)
{
    element sums[2 * ERRORS] = {0}, recurrence[ERRORS + 1], root = 1;
    uint16_t powers[ERRORS] = {0};
    for (unsigned i = 0; i < 2 * ERRORS; i++) {
        root = multiply(root, ALPHA);
        for (unsigned position = 0; position < 8 * FRAMING_CHECK_BYTES; position++)
            sums[i] = (element)(multiply(sums[i], root) ^ bit_at(syndrome, position));
    }
    unsigned count = find_recurrence(sums, 2 * ERRORS, ERRORS, recurrence);
    if (count > ERRORS || !find_powers(recurrence, count, FRAME_BITS, powers))
        return false;

    /* The generator may have further factors, for margin, which the sums did not check. So see
     * that the flips change the whole hash by exactly the syndrome. */
    uint8_t rest[FRAMING_CHECK_BYTES];
    framing_copy(rest, syndrome, sizeof rest);
    add_hash(rest, frame);
    flip_powers(frame, powers, count);
    add_hash(rest, frame);
    if (framing_is_zero(rest))
        return true;
    flip_powers(frame, powers, count);
    return false;
}

#endif
#endif
