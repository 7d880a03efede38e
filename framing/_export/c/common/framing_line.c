/* The calls that face the line.
 *
 *   framing_receive  -> escaper -> scanner -> handshake or exchange
 *   framing_transmit <- escaper <- output  <- handshake or exchange
 *
 * A frame is built only when the line is about to be free, and is handed out a byte at a time.
 */
#include "framing_exchange.h"
#include "framing_pacer.h"

static inline void take_finding(framing_link *link, framing_finding found,
                                const framing_frame *frame)
{
    if (found == FOUND_FRAME)
        framing_frame_arrived(link, frame);
    else if (found == FOUND_DAMAGE)
        framing_exchange_on_damage(link);
}

static void receive_byte(framing_link *link, uint8_t byte)
{
    framing_scanner *scanner = &link->scanner;
    framing_hello hello;
    framing_frame frame;
#if FRAMING_ESCAPING
    if (!framing_unescape(&link->escaper, &byte))
        return;
#endif
    framing_scanner_push(scanner, byte);
    if (framing_scanner_find_hello(scanner, &hello, is_half_duplex(link)))
        framing_hello_arrived(link, &hello);
    take_finding(link, framing_scanner_find_frame(scanner, &frame, &link->stats), &frame);
}

OUT_OF_LINE static void go_on_repairing(framing_link *link)
{
    framing_frame frame;
    take_finding(link, framing_scanner_work(&link->scanner, &frame, &link->stats), &frame);
}

OUT_OF_LINE void framing_receive(framing_link *link, const void *wire, size_t size, uint32_t now)
{
    const uint8_t *bytes = wire;
    if (is_in(link, UNUSABLE))
        return;
    framing_clock_advance(&link->clock, now);
    for (size_t i = 0; i < size; i++)
        receive_byte(link, bytes[i]);
#if FRAMING_HALF_DUPLEX
    if (size && is_half_duplex(link)) {
        framing_handshake_defer(link);
        framing_exchange_on_line_busy(link);
    }
#endif
}

/* The milliseconds until there is a byte to hand out. */
OUT_OF_LINE static uint32_t send_wait(const framing_link *link)
{
    if (link->output.size)
        return 0;
    uint32_t due = lesser(hello_wait(link), framing_exchange_wait(link));
    return greater(due, greater(framing_pacer_wait(link), time_left(link, TURNAROUND_TIMER)));
}

static void fill_output(framing_link *link)
{
    framing_output *output = &link->output;
    if (hello_wait(link) == 0) {
        framing_handshake_send(link, output->bytes + FRAMING_HELLO_CHECK_BYTES);
        framing_output_seal_hello(link);
        output->size = SENT_HELLO_BYTES;
    } else {
        framing_exchange_send(link, output);
        framing_lifecycle_frame_sent(&link->lifecycle);
    }
}

static void empty_output(framing_output *output)
{
    output->size = output->sent = 0;
    output->awaits_answer = false;
}

static uint8_t next_byte(framing_link *link)
{
    framing_output *output = &link->output;
    ASSERT(output->sent < output->size);
    uint8_t byte = output->bytes[output->sent];
    framing_pacer_count_byte(link);
#if FRAMING_ESCAPING
    if (!framing_escape(&link->escaper, &byte))
        return byte;
#endif
    if (++output->sent == output->size) {
        /* The wait starts only now, because the caller may be slower than the line. */
        if (output->awaits_answer)
            framing_await_answer(link);
        empty_output(output);
    }
    return byte;
}

OUT_OF_LINE size_t framing_transmit(framing_link *link, void *wire, size_t room, uint32_t now)
{
    uint8_t *bytes = wire;
    size_t size = 0;
    framing_clock_advance(&link->clock, now);
    if (framing_scanner_has_work(link))
        go_on_repairing(link);
    if (framing_timeout_wait(link) == 0)
        framing_end(link, ON_DISCONNECT, FRAMING_TIMEOUT);
    while (size < room && send_wait(link) == 0) {
        if (!link->output.size)
            fill_output(link);
        if (!framing_output_is_ready(link))
            break;
        bytes[size++] = next_byte(link);
    }
    return size;
}

bool framing_deadline(const framing_link *link, uint32_t *deadline)
{
    uint32_t wait = lesser(send_wait(link), framing_timeout_wait(link));
    if (framing_scanner_has_work(link))
        wait = 0;
    /* Within half the clock's range, so that the caller can compare by subtracting. */
    *deadline = link->clock.now + lesser(wait, UINT32_MAX / 2);
    return wait != FRAMING_FOREVER;
}

void framing_line_lost(framing_link *link)
{
    framing_transition(&link->lifecycle, ON_DISCONNECT, FRAMING_LINE_LOST);
    cancel_hellos(&link->handshake);
    framing_exchange_tell_gone(link, false);
    empty_output(&link->output);
}
