/* What a link remembers. It is declared here so that the caller can own it: of all the fields,
 * only `stats` is for the caller to read. */
#ifndef FRAMING_STATE_H
#define FRAMING_STATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"
#include "framing_profile.h"

#if FRAMING_WINDOW < 1 || FRAMING_WINDOW > 1024
#error "FRAMING_WINDOW must be from 1 to 1024"
#endif

#define FRAMING_HELLO_BYTES 34
/* Room for a frame or a hello. */
#define FRAMING_UNIT_BYTES \
    (FRAMING_FRAME_BYTES > FRAMING_HELLO_BYTES ? FRAMING_FRAME_BYTES : FRAMING_HELLO_BYTES)
#define FRAMING_TIMERS 8

typedef struct {
    uint32_t frames_clean;
    uint32_t frames_corrected;
    uint32_t frames_rejected; /* Frame lengths of input that could not be repaired. */
    uint32_t frames_resent;
} framing_stats;

typedef struct {
    uint8_t flags;
    uint8_t fate;
    uint16_t size;
    uint16_t order; /* The link's `order` and `stamp` when the last copy was sent. */
    uint16_t stamp;
    uint8_t data[FRAMING_PAYLOAD_BYTES];
} framing_outgoing;

typedef struct {
    uint8_t flags;
    bool held;
    uint16_t size;
    uint8_t data[FRAMING_PAYLOAD_BYTES];
} framing_incoming;

typedef struct {
    unsigned stamp; /* 0 if there is none. */
    uint32_t time;
} framing_poll;

/* The fields go by size and then by owner. A Cortex-M0 reaches the first 32 bytes, 32 halfwords
 * and 32 words of a struct in one instruction, and needs two or three for the rest. */
typedef struct {
    /* Lifecycle */
    uint8_t phase;
    uint8_t error;
    uint8_t farewells; /* GONE statuses still to send. */
    bool closing;
    /* Handshake */
    uint8_t hello_stage;
    uint8_t hello_copies; /* Still to send. */
    uint8_t seeks;
    bool confirmed;       /* The peer is known to have opened. */
    bool half_duplex;
    /* Exchange */
    bool status_due;
    bool poll_due;
    bool sent_status; /* The last frame was one. */
    bool awaits_answer;
    bool measured; /* `round_trip` is no longer a guess. */
    bool has_turn;
    uint8_t turn_frames;
    uint8_t retries; /* Polls since the last news. */
    bool damage;
    uint8_t damage_reports;
    /* Sender */
    bool final_queued;
    /* Receiver */
    uint8_t unreported; /* Data frames that arrived since the last acknowledgement. */
    bool final_received;
    bool discarding;
    /* Scanner */
    uint8_t misses; /* Expected places in a row that held no frame. */

    /* Sender. The counts start at the oldest unacknowledged frame, whose number is `base`. */
    uint16_t base;
    uint16_t sent;
    uint16_t queued;
    uint16_t outgoing_start;
    uint16_t peer_ack;
    uint16_t peer_window;
    uint16_t order;   /* Counts the data frames sent, repeats included. */
    uint16_t arrived; /* The latest `order` that is known to have arrived. */
    /* Receiver. The counts start at the oldest unread frame, whose number is `ack`. */
    uint16_t ack;
    uint16_t ready; /* Frames in order. */
    uint16_t held;  /* Those, and the ones past a gap. */
    uint16_t incoming_start;
    uint16_t read_offset;
    /* Exchange */
    uint16_t ack_sent;
    uint16_t stamp;
    uint16_t peer_stamp;
    /* Line */
    uint16_t output_size;
    uint16_t output_offset;
    uint16_t turnaround;

    uint32_t timers[FRAMING_TIMERS];
    uint32_t now;
    uint32_t timeout;
    uint32_t frame_time;
    uint32_t round_trip;
    uint32_t identity;
    uint32_t peer; /* 0 while there is none whose frames could be read. */
    uint32_t hello_echo;
    uint32_t heard;
    uint32_t candidate;
    uint32_t seek_interval;
    framing_poll first_poll;
    framing_poll last_poll;
    uint32_t heard_at_frame;
    uint32_t baudrate;
    uint32_t millibits; /* Sent, and too few to count as a millisecond yet. */
    size_t message_size; /* What framing_read_message has gathered. */
    unsigned place;       /* Bytes since a frame was last expected to start. */
    unsigned since_frame; /* Bytes since the last one ended, up to a frame. */
    unsigned history_end;
    framing_stats stats;

    uint8_t send_offset[FRAMING_CHECK_BYTES];
    uint8_t receive_offset[FRAMING_CHECK_BYTES];
    uint8_t output[FRAMING_UNIT_BYTES];
    uint8_t history[FRAMING_UNIT_BYTES]; /* A ring of the last bytes received. */
    uint8_t input[FRAMING_UNIT_BYTES];   /* A copy of them, to check and repair. */
    framing_outgoing outgoing[FRAMING_WINDOW];
    framing_incoming incoming[FRAMING_WINDOW];
#if FRAMING_ESCAPING
    bool escaping;
    bool escape_sent;    /* The next output byte has had its escape byte. */
    uint8_t escape_mask; /* For the next input byte. */
    uint8_t escaped[32]; /* One bit a value. */
#endif
} framing_link;

#endif
