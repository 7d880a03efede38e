/* The timers. Each holds the milliseconds that are left, and stops at 0. No two readings of the
 * caller's clock are ever compared, so its wrap has no effect. */
#include "framing_private.h"

/* C99 has no static assertion, but an array of negative size stops the compiler too. */
typedef char the_clock_holds_every_timer[FRAMING_TIMERS == TIMER_COUNT ? 1 : -1];

void framing_clock_advance(framing_clock *clock, uint32_t now)
{
    uint32_t elapsed = now - clock->now;
    clock->now = now;
    if (elapsed > UINT32_MAX / 2) /* The caller's clock went back. */
        return;
    for (uint32_t *left = clock->left; left < clock->left + FRAMING_TIMERS; left++)
        if (*left != FRAMING_FOREVER)
            *left -= lesser(*left, elapsed);
}
