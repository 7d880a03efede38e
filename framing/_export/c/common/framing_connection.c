/* Starts and ends a connection. What the handshake, the exchange and the program report becomes an
 * event of the lifecycle here, and each part is told what the new phase means for it. */
#include "framing_exchange.h"
#include "framing_pacer.h"

#define DEFAULT_TIMEOUT_MS 60000u
#define DEFAULT_TIMEOUT_FRAMES 30
#define LEAST_TIMEOUT_FRAMES 20
/* A turn is short beside the timeout, or the end that is speaking would take the other for dead. */
#define TURNS_PER_TIMEOUT 8
/* How long a program has to see that a link has closed by itself. */
#define NOTICE_MS 1000

/* Sets the time of the longest frame. In wire format 2, a short timeout halves that frame. */
static void fit_frames(framing_link *link, uint32_t expansion, uint32_t timeout_ms)
{
    framing_settings *settings = &link->settings;
    unsigned bytes = FRAMING_FRAME_BYTES;
#if FRAMING_WIRE_VERSION == 2
    for (;; bytes = bytes / 2 < LEAST_FRAME_BYTES ? LEAST_FRAME_BYTES : bytes / 2) {
        settings->frame_time = framing_pacer_time(&link->pacer, expansion * bytes);
        if (!timeout_ms || LEAST_TIMEOUT_FRAMES * settings->frame_time <= timeout_ms ||
            bytes == LEAST_FRAME_BYTES)
            break;
    }
    link->handshake.frame_bytes = (uint8_t)bytes;
#else
    (void)timeout_ms;
    settings->frame_time = framing_pacer_time(&link->pacer, expansion * bytes);
#endif
}

/* Returns false if an option is out of range. */
static bool apply_options(framing_link *link, const framing_options *options)
{
    framing_settings *settings = &link->settings;
    uint32_t expansion = 1;
    if (!options->identity || !framing_pacer_init(&link->pacer, options->baudrate))
        return false;
    if (options->half_duplex && !FRAMING_HALF_DUPLEX)
        return false;
#if FRAMING_ESCAPING
    if (!framing_escaper_init(&link->escaper, options->escape, options->escape_count))
        return false;
    if (options->escape_count)
        expansion = 2;
#endif
    fit_frames(link, expansion, options->timeout_ms);
    settings->hello_time = framing_pacer_time(&link->pacer, expansion * SENT_HELLO_BYTES);
    link->half_duplex = options->half_duplex;
    /* One more, because the clock may be about to tick when the wait starts. */
    if (is_half_duplex(link) && options->turnaround_ms)
        settings->turnaround = (uint32_t)options->turnaround_ms + 1;
    settings->timeout = options->timeout_ms;
    if (!settings->timeout)
        settings->timeout =
            greater(DEFAULT_TIMEOUT_MS, DEFAULT_TIMEOUT_FRAMES * settings->frame_time);
    settings->longest_turn =
        lesser(MOST_TURN_FRAMES * settings->frame_time, settings->timeout / TURNS_PER_TIMEOUT);
    return true;
}

bool framing_init_sized(framing_link *link, size_t size, const framing_options *options,
                        uint32_t now)
{
    framing_clear(link, size);
    if (size != sizeof *link || !apply_options(link, options))
        return false;
    framing_lifecycle_init(&link->lifecycle);
    framing_clock_advance(&link->clock, now);
    framing_round_trip_init(link);
    framing_handshake_init(link, options->identity);
    start_timer(link, SILENCE_TIMER, link->settings.timeout);
    return true;
}

static void open_link(framing_link *link)
{
    if (framing_transition(&link->lifecycle, ON_CONNECT, FRAMING_NO_ERROR)) {
        start_timer(link, SILENCE_TIMER, link->settings.timeout);
        framing_exchange_open(link);
    }
}

static bool both_streams_finished(const framing_link *link)
{
    return framing_sender_is_finished(link) &&
           (framing_receiver_is_complete(link) || framing_receiver_is_discarding(link));
}

bool framing_at_eof(const framing_link *link)
{
    return framing_receiver_is_complete(link) && !framing_receiver_has_unread(link) &&
           !link->message_size && !framing_receiver_is_discarding(link);
}

static void leave_if_finished(framing_link *link)
{
    if (both_streams_finished(link) &&
        framing_lifecycle_finish(&link->lifecycle, link->stats.frames_rejected != 0))
        framing_exchange_tell_gone(link, true);
}

/* Ends the link for a cause at this end, and tells the peer if there is one that may be waiting. */
void framing_end(framing_link *link, framing_event event, framing_link_error why)
{
    if (is_active(link)) {
        cancel_hellos(&link->handshake);
        framing_exchange_tell_gone(link, link->handshake.peer != 0);
    }
    framing_transition(&link->lifecycle, event, why);
}

/* What the peer's leaving has cut short, if anything. */
static framing_link_error loss_by_leaving(const framing_link *link)
{
    if (both_streams_finished(link))
        return FRAMING_NO_ERROR;
    if (!framing_receiver_is_complete(link))
        return FRAMING_PEER_ABORTED;
    return framing_sender_owes_data(link) ? FRAMING_NOT_DELIVERED : FRAMING_NO_ERROR;
}

OUT_OF_LINE void framing_frame_arrived(framing_link *link, const framing_frame *frame)
{
    open_link(link);
    confirm_peer(&link->handshake);
    if (framing_exchange_receive(link, frame)) {
        framing_link_error loss = loss_by_leaving(link);
        framing_transition(&link->lifecycle, loss ? ON_DISCONNECT : ON_PEER_LEAVE, loss);
        wait_for_reader(link);
    } else {
        leave_if_finished(link);
    }
}

/* A new end has answered the challenge, and does so again and again until it is let in.
 *
 * If the old peer left in good order, the link closes as soon as the program has read everything.
 * It fails instead if the program has stopped reading. It also fails if the program does nothing
 * about the closed link, since one that never calls framing_close may be watching only for errors.
 */
static void on_restart(framing_link *link)
{
    if (framing_at_eof(link) &&
        framing_transition(&link->lifecycle, ON_NEXT_PEER, FRAMING_NO_ERROR))
        start_timer(link, PROGRAM_TIMER, NOTICE_MS);
    else if (is_connected(link) || !time_left(link, PROGRAM_TIMER))
        framing_end(link, ON_FAIL, FRAMING_PEER_RESTARTED);
}

void framing_hello_arrived(framing_link *link, const framing_hello *hello)
{
    if (!framing_exchange_admits(link, hello))
        return;
    framing_hello_news news = framing_handshake_receive(link, hello);
    if (news == HELLO_NO_NEWS)
        return;
    if (news == HELLO_OWN) {
        framing_scanner_discount_hello(&link->scanner);
        return;
    }
    /* The peer has changed. */
    framing_scanner_expect(&link->scanner, link->handshake.identity, link->handshake.peer);
    framing_exchange_agree(link, hello);
    if (news == HELLO_PEER)
        open_link(link);
    else if (news == HELLO_MISMATCH)
        framing_transition(&link->lifecycle, ON_DISCONNECT, FRAMING_PROFILE_MISMATCH);
    else if (news == HELLO_RESTART)
        on_restart(link);
}

/* The milliseconds until the link times out. */
uint32_t framing_timeout_wait(const framing_link *link)
{
    if (!is_active(link))
        return FRAMING_FOREVER;
    uint32_t wait = time_left(link, SILENCE_TIMER);
    if (framing_sender_awaits_ack(link))
        wait = lesser(wait, time_left(link, STALL_TIMER));
    return wait;
}

void framing_close(framing_link *link, bool reading)
{
    if (is_in(link, UNUSABLE))
        return;
    framing_transition(&link->lifecycle, ON_CLOSE, FRAMING_NO_ERROR);
    framing_sender_close(link);
    if (!reading)
        framing_receiver_discard(link);
    leave_if_finished(link);
}

void framing_abort(framing_link *link)
{
    framing_end(link, ON_DISCONNECT, FRAMING_ABORTED);
}
