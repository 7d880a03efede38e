/* How long and how strong a frame should be.
 *
 * The strength follows the wrong bytes that the peer counts. The length follows the frames that are
 * lost all the same: it falls by an eighth for each, and grows by three bytes for each that
 * arrives. With r losses a byte it settles near sqrt(24 / r), which is about the best.
 */
#include "framing_adaptive.h"

#define LEAST_TARGET 12
#define GROWTH_BYTES 3
#define OVERHEAD_BYTES 20

#if FRAMING_REED_SOLOMON

/* About so many of the last bytes make the estimate. */
#define MEMORY_BYTES 8192u
/* The squares of how many standard deviations to allow for. */
#define MARGIN_WITH_TOP_UPS 4
#define MARGIN_WITHOUT 9
/* With fewer sixteenths of a wrong byte in a frame, the hash's own correction is enough. */
#define LEAST_16THS 3

static void follow_counts(framing_noise *noise, uint16_t examined_count, uint16_t wrong_count)
{
    uint32_t examined = age(examined_count, noise->last_examined);
    uint32_t wrong = lesser(age(wrong_count, noise->last_wrong), examined / 4);
    noise->last_examined = examined_count;
    noise->last_wrong = wrong_count;
    /* Far more errors than expected mean that the line has changed, so the past counts for less. */
    bool surprise =
        wrong > 3 && (wrong - 3) * noise->examined > noise->wrong_16ths / 8u * examined;
    while (surprise && noise->examined > examined) {
        noise->examined /= 2;
        noise->wrong_16ths /= 2;
    }
    examined += noise->examined;
    wrong = 16 * wrong + noise->wrong_16ths;
    for (; examined > MEMORY_BYTES; examined /= 2)
        wrong /= 2;
    noise->examined = (uint16_t)examined;
    noise->wrong_16ths = (uint16_t)wrong;
}

/* For a quotient of less than 1024. A small processor has no instruction to divide, and the
 * compiler's function for it takes ten times the flash of this. */
static unsigned divide(uint32_t dividend, uint32_t divisor)
{
    unsigned quotient = 0;
    for (unsigned bit = 512; bit; bit /= 2)
        if ((quotient + bit) * divisor <= dividend)
            quotient += bit;
    return quotient;
}

/* Twice the least t for which t >= m + sqrt(margin * m), with m wrong bytes expected. */
static unsigned strength_for(const framing_noise *noise, unsigned length, uint8_t margin)
{
    uint32_t expected = divide((uint32_t)noise->wrong_16ths * length, noise->examined + 1u);
    if (expected < LEAST_16THS)
        return 0;
    unsigned errors = (unsigned)(expected / 16) + 1;
    uint32_t needed = 16u * margin * expected;
    for (uint32_t spare = 16 - expected % 16; spare * spare < needed; spare += 16)
        errors++;
    return 2 * errors;
}

OUT_OF_LINE static uint8_t within_terms(const framing_shapes *shapes, unsigned strength,
                                        unsigned size)
{
    unsigned room = shapes->longest - at_most(size + OVERHEAD_BYTES, shapes->longest);
    return (uint8_t)(at_most(at_most(strength, shapes->syndromes), room) & ~1u);
}

static unsigned wanted_strength(const framing_shapes *shapes, unsigned size)
{
    unsigned length = at_most(size + size / 8 + OVERHEAD_BYTES, shapes->longest);
    bool cheap_to_fail = shapes->takes_top_ups && length >= LEAST_TOPPED_UP_BYTES;
    return strength_for(&shapes->outward, length,
                        cheap_to_fail ? MARGIN_WITH_TOP_UPS : MARGIN_WITHOUT);
}

uint8_t framing_data_strength(const framing_shapes *shapes, unsigned size)
{
    return within_terms(shapes, wanted_strength(shapes, size), size);
}

/* For a frame with no data. It allows for the worse direction, and grows while it goes unheard. */
uint8_t framing_control_strength(framing_link *link, unsigned size)
{
    framing_shapes *shapes = &link->exchange.shapes;
    const framing_counts *counts = &link->scanner.counts;
    follow_counts(&shapes->inward, (uint16_t)counts->examined, counts->wrong);
    unsigned length = size + size / 4 + OVERHEAD_BYTES;
    unsigned outward = strength_for(&shapes->outward, length, MARGIN_WITHOUT);
    unsigned inward = strength_for(&shapes->inward, length, MARGIN_WITHOUT);
    unsigned silences = (unsigned)shapes->unheard + link->round_trip.back_off;
    return within_terms(shapes, (outward > inward ? outward : inward) + 4 * silences, size);
}

static void learn_from_status(framing_shapes *shapes, const framing_frame *frame, bool heard_more)
{
    const uint8_t *status = frame->payload;
    follow_counts(&shapes->outward, (uint16_t)framing_get(status + STATUS_EXAMINED, 3),
                  (uint16_t)framing_get(status + STATUS_WRONG, 2));
    if (heard_more)
        shapes->unheard = 0;
    else if (frame->flags & POLL && shapes->unheard < FRAMING_MAX_STRENGTH / 4)
        shapes->unheard++;
}

#endif

static void fit_capacity(framing_shapes *shapes)
{
    unsigned body = shapes->longest;
#if FRAMING_REED_SOLOMON
    body -= within_terms(shapes, wanted_strength(shapes, shapes->target), LEAST_TARGET);
#endif
    shapes->capacity = (uint8_t)at_most(shapes->target, framing_payload_room(body));
}

void framing_shapes_agree(framing_link *link, const framing_hello *hello)
{
    framing_shapes *shapes = &link->exchange.shapes;
    shapes->longest =
        (uint8_t)at_most(hello->frame_bytes < LEAST_FRAME_BYTES ? LEAST_FRAME_BYTES
                                                                : hello->frame_bytes,
                         link->handshake.frame_bytes);
    shapes->target = framing_payload_room(shapes->longest);
#if FRAMING_REED_SOLOMON
    shapes->syndromes = (uint8_t)at_most(hello->syndromes, FRAMING_MAX_STRENGTH);
    shapes->takes_top_ups = hello->kept != 0;
#endif
    fit_capacity(shapes);
}

void framing_shapes_learn(framing_link *link, const framing_frame *frame,
                          const framing_outcomes *outcomes)
{
    framing_shapes *shapes = &link->exchange.shapes;
    unsigned target = shapes->target + GROWTH_BYTES * (unsigned)outcomes->arrived;
    if (outcomes->lost)
        target = at_most(target, shapes->capacity) * 7 / 8;
    target = at_most(target, framing_payload_room(shapes->longest));
    shapes->target = (uint8_t)(target < LEAST_TARGET ? LEAST_TARGET : target);
#if FRAMING_REED_SOLOMON
    if (kind_of(frame) == STATUS)
        learn_from_status(shapes, frame, outcomes->heard_more);
#else
    (void)frame;
#endif
    fit_capacity(shapes);
}
