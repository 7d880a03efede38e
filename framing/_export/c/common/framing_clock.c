/* The timers. Each holds the milliseconds that are left, and stops at 0. No two readings of the
 * caller's clock are ever compared, so its wrap has no effect. */
#include "framing_private.h"

/* C99 has no static assertion, but an array of negative size stops the compiler too. */
typedef char the_clock_holds_every_timer[FRAMING_TIMERS == TIMER_COUNT ? 1 : -1];

void framing_clock_advance(framing_clock *clock, uint32_t now)
{
    uint32_t elapsed = now - clock->now;
    clock->now = now;
    if (!elapsed || elapsed > UINT32_MAX / 2) /* The caller's clock stood, or went back. */
        return;
    for (uint32_t *left = clock->left; left < clock->left + FRAMING_TIMERS; left++)
        if (*left != FRAMING_FOREVER)
            *left -= lesser(*left, elapsed);
}

/* Starts a timer that a busy line may defer, and its limit. */
void framing_start_deferrable(framing_link *link, framing_timer timer, uint32_t time,
                              uint32_t most_delay)
{
    uint32_t *left = &link->clock.left[timer];
    ASSERT(timer == HELLO_TIMER || timer == POLL_TIMER);
    left[0] = time;
    left[1] = time + most_delay;
}

#if FRAMING_HALF_DUPLEX
/* Gives such a timer at least `time` more to run, or as much as its limit allows. */
void framing_defer(framing_link *link, framing_timer timer, uint32_t time)
{
    uint32_t *left = &link->clock.left[timer];
    ASSERT(timer == HELLO_TIMER || timer == POLL_TIMER);
    left[0] = greater(left[0], lesser(time, left[1]));
}
#endif
