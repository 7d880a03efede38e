/* The side of a link that faces the line: the clock, pacing and escaping.
 *
 * Each byte that is handed out is charged to LINE_TIMER, so the link knows what still waits below
 * it. Rates are worked by subtraction, since small processors have no instruction to divide.
 */
#include "framing_private.h"

#define MILLIBITS_PER_BYTE 10000u
#define LEAST_BAUDRATE 50
#define MOST_BAUDRATE 1000000000u
/* The next frame is built when the line has this little left to carry. */
#define LEAD_MS 4

/* In milliseconds, rounded up. */
uint32_t framing_line_time(const framing_link *link, uint32_t bytes)
{
    uint32_t time = 1;
#if FRAMING_ESCAPING
    if (link->escaping)
        bytes *= 2;
#endif
    for (uint32_t left = bytes * MILLIBITS_PER_BYTE; left > link->baudrate; left -= link->baudrate)
        time++;
    return time;
}

#if FRAMING_ESCAPING

#define FIRST_ESCAPE 0x58u
#define ESCAPES 3
static const uint8_t escape_masks[ESCAPES] = {0x20, 0x80, 0xA0};

static bool is_escape(unsigned byte)
{
    return byte - FIRST_ESCAPE < ESCAPES;
}

static bool needs_escape(const framing_link *link, unsigned byte)
{
    return is_escape(byte) || bit_at(link->escaped, byte);
}

/* Which escape turns this byte into one that may cross the line, or ESCAPES if none does. */
static unsigned escape_for(const framing_link *link, unsigned byte)
{
    unsigned escape = 0;
    while (escape < ESCAPES && needs_escape(link, byte ^ escape_masks[escape]))
        escape++;
    return escape;
}

static bool set_escapes(framing_link *link, const framing_options *options)
{
    link->escaping = options->escape_count != 0;
    for (size_t i = 0; i < options->escape_count; i++) {
        if (is_escape(options->escape[i]))
            return false;
        link->escaped[options->escape[i] / 8] |= mask_of(options->escape[i]);
    }
    for (unsigned byte = 0; byte < 256; byte++)
        if (needs_escape(link, byte) && escape_for(link, byte) == ESCAPES)
            return false;
    return true;
}

#endif

bool framing_line_init(framing_link *link, const framing_options *options)
{
    if (options->baudrate < LEAST_BAUDRATE || options->baudrate > MOST_BAUDRATE)
        return false;
#if FRAMING_ESCAPING
    if (!set_escapes(link, options))
        return false;
#endif
    link->baudrate = options->baudrate;
    link->frame_time = framing_line_time(link, FRAMING_FRAME_BYTES);
    link->half_duplex = options->half_duplex;
    /* One more, because the clock may be about to tick when the wait starts. */
    if (options->half_duplex && options->turnaround_ms)
        link->turnaround = (uint16_t)lesser((uint32_t)options->turnaround_ms + 1, UINT16_MAX);
    return true;
}

static void run_clock(framing_link *link, uint32_t now)
{
    uint32_t elapsed = now - link->now;
    link->now = now;
    if (elapsed > UINT32_MAX / 2) /* The clock went back. */
        return;
    for (uint32_t *timer = link->timers; timer < link->timers + FRAMING_TIMERS; timer++)
        if (*timer != FRAMING_FOREVER)
            *timer -= lesser(*timer, elapsed);
}

/* On a half-duplex line, what would go unasked waits for silence. */
static void note_line_busy(framing_link *link)
{
    framing_defer_hello(link);
    if (!link->has_turn)
        link->timers[RETRY_TIMER] = greater(link->timers[RETRY_TIMER], framing_patience(link));
}

void framing_receive(framing_link *link, const void *wire, size_t size, uint32_t now)
{
    const uint8_t *bytes = wire;
    if (link->error == FRAMING_BAD_OPTIONS)
        return;
    run_clock(link, now);
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = bytes[i];
#if FRAMING_ESCAPING
        if (link->escaping && !link->escape_mask && is_escape(byte)) {
            link->escape_mask = escape_masks[byte - FIRST_ESCAPE];
            continue;
        }
        byte ^= link->escape_mask;
        link->escape_mask = 0;
#endif
        framing_scan(link, byte);
    }
    if (size && link->half_duplex)
        note_line_busy(link);
}

static uint32_t hello_wait(const framing_link *link)
{
    return link->hello_copies ? link->timers[HELLO_TIMER] : FRAMING_FOREVER;
}

/* The milliseconds until there is a byte to hand out. */
static uint32_t send_wait(const framing_link *link)
{
    if (link->output_size)
        return 0;
    uint32_t due = lesser(hello_wait(link), framing_frame_wait(link));
    uint32_t line_free = greater(link->timers[LINE_TIMER], LEAD_MS) - LEAD_MS;
    return greater(due, greater(line_free, link->timers[TURNAROUND_TIMER]));
}

static uint8_t next_byte(framing_link *link)
{
    uint8_t byte = link->output[link->output_offset];
    for (link->millibits += MILLIBITS_PER_BYTE; link->millibits >= link->baudrate;
         link->millibits -= link->baudrate)
        link->timers[LINE_TIMER]++;
#if FRAMING_ESCAPING
    if (link->escaping && needs_escape(link, byte)) {
        unsigned escape = escape_for(link, byte);
        link->escape_sent = !link->escape_sent;
        if (link->escape_sent)
            return (uint8_t)(FIRST_ESCAPE + escape);
        byte ^= escape_masks[escape];
    }
#endif
    if (++link->output_offset == link->output_size) {
        link->output_size = link->output_offset = 0;
        /* Only now, because the caller may have taken the frame more slowly than the line. */
        if (link->awaits_answer)
            link->timers[RETRY_TIMER] = link->timers[LINE_TIMER] + framing_patience(link);
        link->awaits_answer = false;
    }
    return byte;
}

size_t framing_transmit(framing_link *link, void *wire, size_t room, uint32_t now)
{
    uint8_t *bytes = wire;
    size_t size = 0;
    run_clock(link, now);
    if (!framing_time_left(link))
        framing_end(link, FRAMING_TIMEOUT);
    while (size < room && !send_wait(link)) {
        if (!link->output_size) {
            if (hello_wait(link))
                framing_send_frame(link);
            else
                framing_send_hello(link);
        }
        bytes[size++] = next_byte(link);
    }
    return size;
}

bool framing_deadline(const framing_link *link, uint32_t *deadline)
{
    uint32_t wait = lesser(send_wait(link), framing_time_left(link));
    /* Within half the clock's range, so that the caller can compare by subtracting. */
    *deadline = link->now + lesser(wait, UINT32_MAX / 2);
    return wait != FRAMING_FOREVER;
}
