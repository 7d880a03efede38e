/* Finds the peer, and notices a restart. A hello may be stale, or part of a payload, so the only
 * one that is believed is one that echoes a number picked here.
 *
 *   this end     hears                            and then
 *   connecting   a hello that does not echo it    sends SEEK, echoing that hello
 *   connecting   SEEK or READY that echoes it     has found its peer, and answers SEEK with READY
 *   connecting   CHALLENGE that echoes it         sends SEEK, echoing the challenge
 *   connected    the peer's SEEK, before a frame  sends READY again
 *   connected    any other SEEK                   sends CHALLENGE
 *   connected    SEEK that echoes the challenge   knows that the peer has restarted
 *
 * An end whose peer has left goes on listening as a connected one, until its program closes.
 */
#include "framing_private.h"

#define FIRST_SEEK_MS 50
#define SLOWEST_SEEK_MS 1000
#define LEAST_QUIET_MS 25
/* An end that fails for a mismatch will not stay to be asked again, so it repeats its answer. */
#define MISMATCH_COPIES 6

void framing_handshake_init(framing_link *link, uint32_t identity)
{
    framing_handshake *handshake = &link->handshake;
    handshake->identity = identity;
    /* Never 0 and never the identity, and as unlikely as the identity to have been heard. */
    handshake->challenge = (framing_mix(identity) << 2 | 2) | (~identity & 1);
    handshake->stage = SEEK;
    handshake->copies = 1;
    handshake->seek_interval =
        FIRST_SEEK_MS + 3 * link->settings.hello_time + link->settings.turnaround;
}

/* From one to two times as long, so that two ends of a half-duplex line do not keep colliding. */
static uint32_t with_jitter(const framing_handshake *handshake, uint32_t time)
{
    return time + (time * (framing_mix(handshake->identity + handshake->hellos) >> 24) >> 8);
}

/* Under continuous noise every hello goes at its limit, so the limit needs jitter too. */
static void schedule_hello(framing_link *link, uint32_t wait)
{
    uint32_t most_delay = with_jitter(&link->handshake, link->settings.longest_turn / 2);
    framing_start_deferrable(link, HELLO_TIMER, wait, most_delay);
}

OUT_OF_LINE static void answer(framing_link *link, const framing_hello *hello, uint8_t stage)
{
    framing_handshake *handshake = &link->handshake;
    handshake->stage = stage;
    handshake->echo = hello->identity;
    handshake->copies = 1;
    /* If the SEEK was payload, the frame around it will cancel the challenge within this time. */
    schedule_hello(link, stage == CHALLENGE ? link->settings.frame_time : 0);
}

static framing_hello_news receive_while_connecting(framing_link *link, const framing_hello *hello)
{
    framing_handshake *handshake = &link->handshake;
    bool echoes = hello->echo == handshake->identity;
    if (hello->stage == CHALLENGE) {
        if (echoes)
            answer(link, hello, SEEK);
        return HELLO_NO_NEWS;
    }
    handshake->candidate = hello->identity;
    handshake->peer = hello->matches ? hello->identity : 0;
    if (!echoes) {
        answer(link, hello, SEEK);
        return HELLO_CANDIDATE;
    }
    if (hello->stage == READY) {
        confirm_peer(handshake);
    } else {
        answer(link, hello, READY);
        if (!hello->matches)
            handshake->copies = MISMATCH_COPIES;
    }
    return hello->matches ? HELLO_PEER : HELLO_MISMATCH;
}

static framing_hello_news receive_while_connected(framing_link *link, const framing_hello *hello)
{
    framing_handshake *handshake = &link->handshake;
    bool from_peer = hello->identity == handshake->peer;
    if (hello->stage == READY && from_peer)
        handshake->confirmed = true;
    if (hello->stage != SEEK)
        return HELLO_NO_NEWS;
    if (hello->echo == handshake->challenge) {
        handshake->peer = 0;
        cancel_hellos(handshake);
        return HELLO_RESTART;
    }
    if (from_peer && !handshake->confirmed)
        answer(link, hello, READY);
    else if (!handshake->copies)
        answer(link, hello, CHALLENGE);
    return HELLO_NO_NEWS;
}

framing_hello_news framing_handshake_receive(framing_link *link, const framing_hello *hello)
{
    framing_handshake *handshake = &link->handshake;
    if (hello->identity == handshake->identity || hello->identity == handshake->challenge)
        return HELLO_OWN;
    handshake->hellos++;
    start_timer(link, TURNAROUND_TIMER, link->settings.turnaround);
    if (is_connecting(link))
        return receive_while_connecting(link, hello);
    if (is_connected(link) || awaits_close(link))
        return receive_while_connected(link, hello);
    return HELLO_NO_NEWS;
}

#if FRAMING_HALF_DUPLEX
/* On a half-duplex line, a repeated SEEK or a CHALLENGE waits for silence. That wait has jitter
 * too, or two ends that collided once would both try again at the same moment. */
void framing_handshake_defer(framing_link *link)
{
    uint32_t quiet = greater(link->settings.hello_time, LEAST_QUIET_MS);
    if (time_left(link, HELLO_TIMER))
        framing_defer(link, HELLO_TIMER, with_jitter(&link->handshake, quiet));
}
#endif

static void schedule_next_seek(framing_link *link)
{
    framing_handshake *handshake = &link->handshake;
    handshake->hellos++;
    handshake->echo = handshake->candidate;
    schedule_hello(link, with_jitter(handshake, handshake->seek_interval));
    if (handshake->seek_interval < SLOWEST_SEEK_MS)
        handshake->seek_interval += handshake->seek_interval / 8;
}

/* Builds the hello that is due. */
void framing_handshake_send(framing_link *link, uint8_t *bytes)
{
    framing_handshake *handshake = &link->handshake;
    framing_hello hello;
    ASSERT(handshake->copies);
    hello.stage = handshake->stage;
    hello.identity = hello.stage == CHALLENGE ? handshake->challenge : handshake->identity;
    hello.echo = handshake->echo;
#if FRAMING_WIRE_VERSION == 2
    hello.frame_bytes = handshake->frame_bytes;
#endif
    framing_pack_hello(bytes, &hello, is_half_duplex(link));
    if (is_connecting(link))
        schedule_next_seek(link);
    else
        handshake->copies--;
}
