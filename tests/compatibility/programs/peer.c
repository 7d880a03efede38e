/* The twin of peer.py, written against the released framing.h. It makes every call of that header,
 * and must never be adapted to a later one.
 *
 * Arguments: a behaviour, the baud rate, "full" or "half", and the byte values to escape.
 * Standard input is a connected socket. Standard output gets a report in JSON. */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include "framing.h"

static framing_link link;
static size_t received;

static uint32_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)(now.tv_sec * 1000 + now.tv_nsec / 1000000);
}

static void echo(void)
{
    uint8_t data[64];
    size_t size;
    do {
        size_t room = framing_writable(&link);
        size = framing_read(&link, data, room < sizeof data ? room : sizeof data);
        received += size;
    } while (framing_write(&link, data, size));
    if (framing_at_eof(&link))
        framing_close(&link, true);
}

static void echo_messages(void)
{
    static uint8_t message[FRAMING_SEND_BUFFER_BYTES];
    static size_t size;
    static bool holding;
    for (;;) {
        framing_result result =
            holding ? FRAMING_DONE : framing_read_message(&link, message, sizeof message, &size);
        if (result == FRAMING_NEVER)
            framing_close(&link, true);
        if (result != FRAMING_DONE)
            return;
        holding = framing_write_message(&link, message, size) == FRAMING_NOT_YET;
        if (holding)
            return;
        received += size;
    }
}

static void abort_after_a_byte(void)
{
    uint8_t byte;
    if (!received && (received = framing_read(&link, &byte, 1)))
        framing_abort(&link);
}

/* Moves bytes both ways, and returns whether the link has more to do. */
static bool serve_line(void)
{
    uint8_t wire[512];
    uint32_t deadline;
    size_t size;
    while ((size = framing_transmit(&link, wire, sizeof wire, milliseconds())))
        send(0, wire, size, 0);
    framing_link_state state = framing_state(&link);
    if ((state == FRAMING_CLOSED || state == FRAMING_FAILED) && !framing_deadline(&link, &deadline))
        return false;
    struct pollfd line = {.fd = 0, .events = POLLIN};
    if (poll(&line, 1, 1) <= 0)
        return true;
    ssize_t count = recv(0, wire, sizeof wire, 0);
    if (count > 0)
        framing_receive(&link, wire, (size_t)count, milliseconds());
    else
        framing_line_lost(&link);
    return count > 0;
}

int main(int count, char **arguments)
{
    uint8_t escape[256];
    for (int index = 4; index < count; index++)
        escape[index - 4] = (uint8_t)atoi(arguments[index]);
    framing_options options = {.identity = 0x600DF00D,
                               .baudrate = (uint32_t)atol(arguments[2]),
                               .timeout_ms = FRAMING_FOREVER,
                               .turnaround_ms = 0,
                               .half_duplex = !strcmp(arguments[3], "half"),
                               .escape = escape,
                               .escape_count = (size_t)count - 4};
    void (*behave)(void) = !strcmp(arguments[1], "echo")    ? echo
                           : !strcmp(arguments[1], "abort") ? abort_after_a_byte
                                                            : echo_messages;
    signal(SIGPIPE, SIG_IGN);
    if (!framing_init(&link, &options, milliseconds()))
        return 1;
    while (serve_line())
        behave();
    printf("{\"failed\": %s, \"received\": %lu, \"corrected\": %lu}\n",
           framing_error(&link) == FRAMING_NO_ERROR ? "false" : "true", (unsigned long)received,
           (unsigned long)link.stats.frames_corrected);
    return 0;
}
