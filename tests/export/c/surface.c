/* Uses every public name of framing.h. It only has to compile, and a line here may never change. */
#include "framing.h"

#define IS(name, value) typedef char name##_has_its_value[(name) == (value) ? 1 : -1]

IS(FRAMING_FOREVER, 0xFFFFFFFF);
IS(FRAMING_CONNECTING, 0);
IS(FRAMING_OPEN, 1);
IS(FRAMING_CLOSING, 2);
IS(FRAMING_CLOSED, 3);
IS(FRAMING_FAILED, 4);
IS(FRAMING_NO_ERROR, 0);
IS(FRAMING_BAD_OPTIONS, 1);
IS(FRAMING_TIMEOUT, 2);
IS(FRAMING_PEER_RESTARTED, 3);
IS(FRAMING_PROFILE_MISMATCH, 4);
IS(FRAMING_ABORTED, 5);
IS(FRAMING_PEER_ABORTED, 6);
IS(FRAMING_NOT_DELIVERED, 7);
IS(FRAMING_BAD_MESSAGE, 8);
IS(FRAMING_LINE_LOST, 9);
IS(FRAMING_NEVER, -1);
IS(FRAMING_NOT_YET, 0);
IS(FRAMING_DONE, 1);

bool (*init_sized)(framing_link *, size_t, const framing_options *, uint32_t) = framing_init_sized;
void (*receive)(framing_link *, const void *, size_t, uint32_t) = framing_receive;
size_t (*transmit)(framing_link *, void *, size_t, uint32_t) = framing_transmit;
bool (*deadline)(const framing_link *, uint32_t *) = framing_deadline;
void (*line_lost)(framing_link *) = framing_line_lost;
size_t (*writable)(const framing_link *) = framing_writable;
size_t (*write_some)(framing_link *, const void *, size_t) = framing_write;
size_t (*read_some)(framing_link *, void *, size_t) = framing_read;
bool (*at_eof)(const framing_link *) = framing_at_eof;
framing_result (*write_message)(framing_link *, const void *, size_t) = framing_write_message;
framing_result (*read_message)(framing_link *, void *, size_t, size_t *) = framing_read_message;
void (*close_link)(framing_link *, bool) = framing_close;
void (*abort_link)(framing_link *) = framing_abort;
framing_link_state (*state)(const framing_link *) = framing_state;
framing_link_error (*error)(const framing_link *) = framing_error;

uint8_t message[FRAMING_SEND_BUFFER_BYTES];
framing_link link;
const framing_stats *stats = &link.stats;
const uint32_t *counts[] = {&link.stats.frames_clean, &link.stats.frames_corrected,
                            &link.stats.frames_rejected, &link.stats.frames_resent};

/* A program may give the options by their names or in their order. */
framing_options in_order = {1, 9600, 1000, 5, true, message, 2};
const uint32_t *numbers[] = {&in_order.identity, &in_order.baudrate, &in_order.timeout_ms};
const uint16_t *turnaround = &in_order.turnaround_ms;
const bool *half_duplex = &in_order.half_duplex;
const uint8_t **escape = &in_order.escape;
const size_t *escape_count = &in_order.escape_count;

bool start(void)
{
    return framing_init(&link, &in_order, 0);
}
