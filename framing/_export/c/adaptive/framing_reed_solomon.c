/* The checks of one lane, and their decoder. Nothing here knows of a link.
 *
 * The decoder works in steps, each of at most one and a half multiplications for each syndrome:
 *
 *   one for each byte      the syndromes, by Horner's rule
 *   one for each syndrome  the locator, by Berlekamp and Massey's method
 *   one for each error     the evaluator, in the place of the first syndromes
 *   one for each byte      the locator's roots, and at each the error's value, by Forney's formula
 */
#include "framing_adaptive.h"

#if FRAMING_REED_SOLOMON

#define ORDER 255

enum { SYNDROMES, LOCATOR, EVALUATOR, ROOTS };

static uint8_t log_of(uint8_t value)
{
    return table_byte(&framing_log[value]);
}

/* The sum of two logarithms, each from 0 to ORDER. */
static inline uint8_t add_logs(uint8_t a, uint8_t b)
{
    uint8_t sum = (uint8_t)(a + b);
    return sum < a ? (uint8_t)(sum + 1) : sum;
}

/* value * alpha^power */
static inline uint8_t scale(uint8_t value, uint8_t power)
{
    return value ? table_byte(&framing_exp[add_logs(log_of(value), power)]) : 0;
}

/* Gives the logarithms of the generator's terms, after its leading 1. Its roots are successive
 * powers, so by Gauss's binomial theorem term k is the one before it times
 *
 *     alpha^k * (1 + alpha^(strength + 1 - k)) / (1 + alpha^k).
 */
void framing_make_generator(uint8_t *generator, uint8_t strength)
{
    unsigned term = 0;
    for (unsigned k = 1; k <= strength; k++) {
        uint8_t above = log_of(1 ^ table_byte(&framing_exp[strength + 1 - k]));
        uint8_t below = log_of(1 ^ table_byte(&framing_exp[k]));
        term += k + above + ORDER - below;
        while (term >= ORDER)
            term -= ORDER;
        *generator++ = (uint8_t)term;
    }
}

/* Takes the next byte of a body. After the last, `checks` holds its checks if it began as zeros. */
void framing_encode_byte(uint8_t *checks, const uint8_t *generator, uint8_t strength, uint8_t byte)
{
    if (!strength)
        return;
    uint8_t feedback = byte ^ checks[0];
    for (; --strength; checks++)
        checks[0] = checks[1] ^ scale(feedback, *generator++);
    checks[0] = scale(feedback, *generator);
}

/* Takes the next byte of a lane into the `count` syndromes that follow the first `known`. */
void framing_syndromes_take(uint8_t *syndromes, uint8_t known, uint8_t count, uint8_t byte)
{
    for (; count--; syndromes++)
        *syndromes = scale(*syndromes, ++known) ^ byte;
}

void framing_decoder_start(framing_decoder *decoder, uint8_t length, uint8_t count)
{
    ASSERT(count <= FRAMING_MAX_STRENGTH);
    framing_clear(decoder, offsetof(framing_decoder, places));
    decoder->length = length;
    decoder->count = count;
    decoder->locator[0] = decoder->previous[0] = 1;
}

/* One coefficient of the locator times the syndromes. */
static uint8_t product_at(const framing_decoder *decoder, uint8_t index)
{
    uint8_t sum = 0;
    for (uint8_t i = 0; i <= decoder->degree && i <= index; i++)
        if (decoder->locator[i])
            sum ^= scale(decoder->syndromes[index - i], log_of(decoder->locator[i]));
    return sum;
}

/* Makes the locator account for one more syndrome. False if that takes too many errors. */
static bool extend_locator(framing_decoder *decoder, uint8_t index)
{
    uint8_t discrepancy = product_at(decoder, index), most = decoder->count / 2;
    bool grows = discrepancy && 2 * decoder->degree <= index;
    if (grows)
        decoder->degree = (uint8_t)(index + 1 - decoder->degree);
    uint8_t power = log_of(discrepancy), shifted = 0;
    for (uint8_t i = 0; i <= most; i++) {
        uint8_t term = decoder->locator[i], next = decoder->previous[i];
        if (discrepancy)
            decoder->locator[i] ^= scale(shifted, power);
        decoder->previous[i] = grows ? scale(term, (uint8_t)(ORDER - power)) : shifted;
        shifted = next;
    }
    return decoder->degree <= most;
}

/* A polynomial's value at alpha^power. Its `count` terms are `stride` apart, lowest first. */
static uint8_t evaluate(const uint8_t *terms, uint8_t count, uint8_t stride, uint8_t power)
{
    uint8_t value = 0;
    while (count--)
        value = scale(value, power) ^ terms[count * stride];
    return value;
}

static void try_place(framing_decoder *decoder, uint8_t place)
{
    uint8_t degree = decoder->degree, power = (uint8_t)(ORDER - (decoder->length - 1 - place));
    if (evaluate(decoder->locator, (uint8_t)(degree + 1), 1, power))
        return;
    uint8_t odd_terms = (uint8_t)((degree + 1) / 2);
    uint8_t slope = evaluate(decoder->locator + 1, odd_terms, 2, add_logs(power, power));
    uint8_t numerator = evaluate(decoder->syndromes, degree, 1, power);
    decoder->places[decoder->found] = place;
    decoder->values[decoder->found++] = scale(numerator, (uint8_t)(ORDER - log_of(slope)));
}

static void begin_stage(framing_decoder *decoder, uint8_t stage)
{
    decoder->stage = stage;
    decoder->index = 0;
}

/* `sent` holds the syndromes of the lane as it was sent, or is NULL if those are all zero. */
framing_decoding framing_decoder_step(framing_decoder *decoder, const uint8_t *bytes,
                                      const uint8_t *sent)
{
    uint8_t index = decoder->index++;
    if (decoder->stage == SYNDROMES) {
        framing_syndromes_take(decoder->syndromes, 0, decoder->count, bytes[index]);
        if (decoder->index == decoder->length)
            begin_stage(decoder, LOCATOR);
    } else if (decoder->stage == LOCATOR) {
        if (sent)
            decoder->syndromes[index] ^= sent[index];
        if (!extend_locator(decoder, index))
            return DECODER_FAILED;
        if (decoder->index == decoder->count)
            begin_stage(decoder, decoder->degree ? EVALUATOR : ROOTS);
    } else if (decoder->stage == EVALUATOR) {
        uint8_t term = (uint8_t)(decoder->degree - decoder->index);
        decoder->syndromes[term] = product_at(decoder, term);
        if (!term)
            begin_stage(decoder, ROOTS);
    } else {
        try_place(decoder, index);
        if (decoder->found == decoder->degree)
            return DECODER_DONE;
        if (decoder->index == decoder->length)
            return DECODER_FAILED;
    }
    return DECODER_WORKING;
}

/* Corrects the errors that were found. A second call undoes that. */
void framing_decoder_flip(const framing_decoder *decoder, uint8_t *bytes)
{
    for (uint8_t i = 0; i < decoder->found; i++)
        bytes[decoder->places[i]] ^= decoder->values[i];
}

#endif
