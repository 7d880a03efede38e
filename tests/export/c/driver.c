/* Lets a test call one link through a pipe, so that the C can run under the sanitizers.
 * A request is four words and its bytes. A reply is the link's whole public state, and bytes. */
#include <stdio.h>
#include <stdlib.h>

#include "framing.h"

#define MOST_BYTES (1 << 20)

enum { INIT, RECEIVE, TRANSMIT, WRITE, READ, WRITE_MESSAGE, READ_MESSAGE, CLOSE, ABORT, LINE_LOST };

static framing_link link;
static uint8_t output[MOST_BYTES], message[MOST_BYTES];

static bool init(const uint8_t *data, size_t size, uint32_t now)
{
    const uint32_t *words = (const uint32_t *)data;
    framing_options options = {.identity = words[0],
                               .baudrate = words[1],
                               .timeout_ms = words[2],
                               .turnaround_ms = (uint16_t)words[3],
                               .half_duplex = words[4]};
#if FRAMING_ESCAPING
    options.escape = data + 5 * sizeof *words;
    options.escape_count = size - 5 * sizeof *words;
#endif
    (void)size;
    return framing_init(&link, &options, now);
}

static void reply(int32_t result, const uint8_t *data, size_t size)
{
    uint32_t deadline;
    bool timed = framing_deadline(&link, &deadline);
    uint32_t words[] = {(uint32_t)result, (uint32_t)size, framing_state(&link),
                        framing_error(&link), framing_at_eof(&link),
                        (uint32_t)framing_writable(&link), timed, deadline,
                        link.stats.frames_clean, link.stats.frames_corrected,
                        link.stats.frames_rejected, link.stats.frames_resent};
    fwrite(words, sizeof words, 1, stdout);
    fwrite(data, 1, size, stdout);
    fflush(stdout);
}

static void serve(uint32_t verb, uint32_t argument, uint32_t now, const uint8_t *data, size_t size)
{
    int32_t result = 0;
    size_t given = 0;
    switch (verb) {
    case INIT: result = init(data, size, now); break;
    case RECEIVE: framing_receive(&link, data, size, now); break;
    case TRANSMIT: given = framing_transmit(&link, output, argument, now); break;
    case WRITE: result = (int32_t)framing_write(&link, data, size); break;
    case READ: given = framing_read(&link, output, argument); break;
    case WRITE_MESSAGE: result = framing_write_message(&link, data, size); break;
    case READ_MESSAGE: result = framing_read_message(&link, message, argument, &given); break;
    case CLOSE: framing_close(&link, argument); break;
    case ABORT: framing_abort(&link); break;
    case LINE_LOST: framing_line_lost(&link); break;
    }
    reply(result, verb == READ_MESSAGE ? message : output, given);
}

int main(void)
{
    uint32_t request[4];
    while (fread(request, sizeof request, 1, stdin) == 1) {
        /* Of the exact size, so that a read past it is caught. */
        uint8_t *data = malloc(request[3]);
        if (fread(data, 1, request[3], stdin) != request[3])
            return 1;
        serve(request[0], request[1], request[2], data, request[3]);
        free(data);
    }
    return 0;
}
