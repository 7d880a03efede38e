/* Sends back whatever it is sent, one connection after another. */
#include "board.h"
#include "framing.h"

static framing_link link;

static void serve_line(void)
{
    uint8_t byte;
    while (board_receive(&byte))
        framing_receive(&link, &byte, 1, board_milliseconds());
    /* With no room, this still runs the timers. */
    while (framing_transmit(&link, &byte, board_can_send(), board_milliseconds()))
        board_send(byte);
}

/* Reading only what can be written makes a slow line slow the sender. */
static void echo(void)
{
    uint8_t data[32];
    size_t size;
    do {
        size_t room = framing_writable(&link);
        size = framing_read(&link, data, room < sizeof data ? room : sizeof data);
    } while (framing_write(&link, data, size));
    if (framing_at_eof(&link))
        framing_close(&link, true);
}

/* Whether the link has ended, and its last words are out. */
static bool is_over(void)
{
    uint32_t deadline;
    framing_link_state state = framing_state(&link);
    return (state == FRAMING_CLOSED || state == FRAMING_FAILED) &&
           !framing_deadline(&link, &deadline);
}

int main(void)
{
    board_start();
    for (;;) {
        framing_options options = {.identity = board_random(), .baudrate = BOARD_BAUDRATE};
        framing_init(&link, &options, board_milliseconds());
        while (!is_over()) {
            serve_line();
            echo();
            board_sleep();
        }
    }
}
