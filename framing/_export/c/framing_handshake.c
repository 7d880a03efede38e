/* Connecting, and noticing a restart. A hello may be stale, or part of a payload, so the only one
 * that is believed is one that echoes a number picked here. */
#include "framing_private.h"

#define MISMATCH_COPIES 6
#define LEAST_QUIET_MS 25
#define SLOWEST_SEEK_MS 1000

/* Never 0 and never the identity, and as unlikely as the identity to have been heard before. */
static uint32_t challenge(const framing_link *link)
{
    return (framing_mix(link->identity) << 2 | 2) | (~link->identity & 1);
}

bool framing_hello_is_own(const framing_link *link, const framing_hello *hello)
{
    return hello->identity == link->identity || hello->identity == challenge(link);
}

static void answer(framing_link *link, const framing_hello *hello, uint8_t stage)
{
    link->hello_stage = stage;
    link->hello_echo = hello->identity;
    link->hello_copies = 1;
    link->timers[HELLO_TIMER] = 0;
}

static void adopt(framing_link *link, const framing_hello *hello)
{
    link->candidate = hello->identity;
    link->peer = hello->matches ? hello->identity : 0;
    link->peer_window = hello->window;
    framing_offset(link->send_offset, link->identity, link->peer);
    framing_offset(link->receive_offset, link->peer, link->identity);
}

static void open_link(framing_link *link)
{
    link->phase = CONNECTED;
    link->hello_copies = 0;
    link->has_turn = link->identity > link->peer;
    /* To measure the round trip. In half duplex that poll is the whole of the first turn. */
    link->poll_due = true;
    link->turn_frames = MOST_TURN_FRAMES;
    link->timers[SILENCE_TIMER] = link->timeout;
}

static void hear_while_seeking(framing_link *link, const framing_hello *hello)
{
    bool echoes = hello->echo == link->identity;
    if (hello->stage == CHALLENGE) {
        if (echoes)
            answer(link, hello, SEEK);
        return;
    }
    adopt(link, hello);
    if (!echoes) {
        answer(link, hello, SEEK);
        return;
    }
    if (hello->matches)
        open_link(link);
    else
        framing_end(link, FRAMING_PROFILE_MISMATCH);
    link->confirmed = hello->stage == READY;
    if (!link->confirmed) {
        answer(link, hello, READY);
        if (!hello->matches)
            link->hello_copies = MISMATCH_COPIES;
    }
}

static void hear_while_connected(framing_link *link, const framing_hello *hello)
{
    bool from_peer = hello->identity == link->peer;
    if (hello->stage == READY && from_peer)
        link->confirmed = true;
    if (hello->stage != SEEK)
        return;
    if (hello->echo == challenge(link)) {
        link->peer = 0;
        framing_end(link, FRAMING_PEER_RESTARTED);
    } else if (from_peer && !link->confirmed) {
        answer(link, hello, READY);
    } else if (!link->hello_copies) {
        answer(link, hello, CHALLENGE);
        link->timers[HELLO_TIMER] = link->frame_time;
    }
}

void framing_hello_arrived(framing_link *link, const framing_hello *hello)
{
    link->timers[TURNAROUND_TIMER] = link->turnaround;
    if (link->phase == SEEKING)
        hear_while_seeking(link, hello);
    else if (link->phase == CONNECTED)
        hear_while_connected(link, hello);
}

/* A good frame has arrived. Its sender needs no READY, and no challenge either. */
void framing_peer_confirmed(framing_link *link)
{
    if (link->phase == SEEKING)
        open_link(link);
    link->confirmed = true;
    link->hello_copies = 0;
}

/* From one to two times as long, so that two ends of a half-duplex line do not keep colliding. */
static uint32_t at_random(const framing_link *link, uint32_t time)
{
    return time + (time * (framing_mix(link->identity + link->seeks) >> 24) >> 8);
}

/* A repeated SEEK or a CHALLENGE waits for silence. That wait is random too, or each end would set
 * the other's pace. */
void framing_defer_hello(framing_link *link)
{
    uint32_t *timer = &link->timers[HELLO_TIMER];
    if (*timer) {
        uint32_t quiet = greater(framing_line_time(link, FRAMING_HELLO_BYTES), LEAST_QUIET_MS);
        *timer = greater(*timer, at_random(link, quiet));
    }
}

static void plan_next_seek(framing_link *link)
{
    uint32_t interval = link->seek_interval;
    link->seeks++;
    link->hello_echo = link->candidate;
    link->timers[HELLO_TIMER] = at_random(link, interval);
    if (interval < SLOWEST_SEEK_MS)
        link->seek_interval += interval / 8;
}

void framing_send_hello(framing_link *link)
{
    framing_hello hello;
    hello.stage = link->hello_stage;
    hello.identity = hello.stage == CHALLENGE ? challenge(link) : link->identity;
    hello.echo = link->hello_echo;
    framing_pack_hello(link->output, &hello, link->half_duplex);
    link->output_size = FRAMING_HELLO_BYTES;
    if (link->phase == SEEKING)
        plan_next_seek(link);
    else
        link->hello_copies--;
}
