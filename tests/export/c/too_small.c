/* Makes every call on a link that is smaller than the library believes. Built with a window other
 * than the library's, under the sanitizers. */
#include <assert.h>

#include "framing.h"

static framing_link link;

int main(void)
{
    static uint8_t bytes[1000];
    uint32_t deadline;
    size_t size;
    assert(!framing_init(&link, &((framing_options){.identity = 1, .baudrate = 9600}), 0));
    framing_receive(&link, bytes, sizeof bytes, 1);
    assert(!framing_transmit(&link, bytes, sizeof bytes, 100000));
    assert(!framing_write(&link, bytes, 1) && !framing_read(&link, bytes, 1));
    assert(framing_write_message(&link, bytes, 0) == FRAMING_NEVER);
    assert(framing_read_message(&link, bytes, 1, &size) == FRAMING_NEVER);
    framing_close(&link, false);
    framing_abort(&link);
    framing_line_lost(&link);
    assert(!framing_at_eof(&link) && !framing_deadline(&link, &deadline));
    assert(framing_state(&link) == FRAMING_FAILED && framing_error(&link) == FRAMING_BAD_OPTIONS);
    return 0;
}
