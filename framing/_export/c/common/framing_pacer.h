/* Hands bytes out no faster than the line takes them, so that no acknowledgement waits in a queue.
 *
 * Each byte adds its time on the wire to LINE_TIMER. Rates are worked by subtraction, since small
 * processors have no instruction to divide.
 */
#ifndef FRAMING_PACER_H
#define FRAMING_PACER_H

#include "framing_private.h"

#define MILLIBITS_PER_BYTE 10000u
#define LEAST_BAUDRATE 50
#define MOST_BAUDRATE 1000000000u
/* The next frame is built when the line has this little left to carry. */
#define LEAD_MS 4

static inline bool framing_pacer_init(framing_pacer *pacer, uint32_t baudrate)
{
    pacer->baudrate = baudrate;
    return baudrate >= LEAST_BAUDRATE && baudrate <= MOST_BAUDRATE;
}

/* The milliseconds that so many bytes take, rounded up. */
static inline uint32_t framing_pacer_time(const framing_pacer *pacer, uint32_t bytes)
{
    uint32_t time = 1, millibits = bytes * MILLIBITS_PER_BYTE;
    for (; millibits > pacer->baudrate; millibits -= pacer->baudrate)
        time++;
    return time;
}

static inline void framing_pacer_count_byte(framing_link *link)
{
    framing_pacer *pacer = &link->pacer;
    pacer->millibits += MILLIBITS_PER_BYTE;
    for (; pacer->millibits >= pacer->baudrate; pacer->millibits -= pacer->baudrate)
        start_timer(link, LINE_TIMER, time_left(link, LINE_TIMER) + 1);
}

/* The milliseconds until the line is ready for another frame or hello. */
static inline uint32_t framing_pacer_wait(const framing_link *link)
{
    return greater(time_left(link, LINE_TIMER), LEAD_MS) - LEAD_MS;
}

#endif
