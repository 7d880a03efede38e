/* What a link remembers for wire format 1, in which every frame has the same length. */
#ifndef FRAMING_FORMAT_H
#define FRAMING_FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"
#include "framing_profile.h"

/* What the common files ask of a format, beside the length of its frames. */
#define FRAMING_WIRE_VERSION 1
#define FRAMING_BUFFERED_BYTES ((uint32_t)FRAMING_WINDOW * FRAMING_PAYLOAD_BYTES)
#define FRAMING_OFFSET_BYTES FRAMING_CHECK_BYTES
#define FRAMING_FORMAT_TIMERS 0
#define FRAMING_HELLO_CHECK_BYTES 0
#define FRAMING_HELLO_WINDOW FRAMING_WINDOW
#define FRAMING_HELLO_TERMS FRAMING_FINGERPRINT
/* Room for a frame or a hello. */
#define FRAMING_UNIT_BYTES \
    (FRAMING_FRAME_BYTES > FRAMING_HELLO_BYTES ? FRAMING_FRAME_BYTES : FRAMING_HELLO_BYTES)

typedef struct {
    unsigned flags, sequence, ack;
    unsigned size; /* Of the data, without its padding. */
    const uint8_t *payload;
} framing_frame;

typedef struct {
    bool has_peer;
    uint8_t misses;          /* Expected places in a row that held no frame. */
    unsigned place;          /* Bytes since a frame was last expected to start. */
    unsigned since_frame;    /* Bytes since the next frame could start, up to the length of one. */
    unsigned history_end;
    uint32_t heard;          /* Bytes received, apart from this end's own echo. */
    uint32_t heard_at_frame; /* That count at the end of the last good frame. */
    uint8_t hash[FRAMING_CHECK_BYTES]; /* Of the data among the last `place` bytes. */
    uint8_t own_offset[FRAMING_CHECK_BYTES];
    uint8_t peer_offset[FRAMING_CHECK_BYTES];
    uint8_t history[FRAMING_UNIT_BYTES]; /* A ring of the last bytes received. */
    uint8_t copy[FRAMING_UNIT_BYTES];    /* The same in order, to check and repair. */
} framing_scanner;

typedef struct {
    uint8_t flags;
    uint8_t delivery;
    uint16_t size;
    uint16_t transmission; /* The sender's count of transmissions at its last copy. */
    uint16_t stamp;        /* Of the last status before that copy. */
    uint8_t data[FRAMING_PAYLOAD_BYTES];
} framing_outgoing;

/* Frames are counted from the oldest unacknowledged one. */
typedef struct {
    uint8_t stream;  /* Whether it is open, closed, or has its FINAL frame. */
    uint16_t base;   /* The number of that oldest frame. */
    uint16_t start;  /* Its index in the window. */
    uint16_t sent;   /* Frames that were sent at least once. */
    uint16_t queued; /* Those, and the ones that were not. */
    uint16_t peer_ack;
    uint16_t peer_window;
    uint16_t transmissions;  /* Of data frames, repeats included. */
    uint16_t latest_arrival; /* The latest transmission that is known to have arrived. */
} framing_sender;

typedef struct {
    uint8_t flags;
    bool held;
    uint16_t size;
    uint8_t data[FRAMING_PAYLOAD_BYTES];
} framing_incoming;

/* Frames are counted from the oldest unread one. */
typedef struct {
    bool complete; /* Every frame up to FINAL has arrived. */
    bool discarding;
    uint16_t ack;        /* The number of that oldest frame. */
    uint16_t start;      /* Its index in the window. */
    uint16_t read;       /* The bytes of it that were read. */
    uint16_t ready;      /* Frames that arrived in order. */
    uint16_t held;       /* Those, and the ones past a gap. */
} framing_receiver;

/* The frames of the sender and of the receiver. They are kept apart from those two, at the end of
 * the link, because a field far from its start takes more code to reach. */
typedef struct {
    framing_outgoing outgoing[FRAMING_WINDOW];
    framing_incoming incoming[FRAMING_WINDOW];
} framing_windows;

/* What the peer has yet to be told. */
typedef struct {
    bool status_due;
    bool damage;
    uint8_t damage_reports; /* Since the last good frame. */
    uint8_t unreported;     /* Data frames that arrived since the last acknowledgement. */
    uint16_t ack_sent;
    uint16_t peer_stamp;
} framing_acks;

typedef struct {
    bool due;       /* The next status is a poll, whatever the timers say. */
    uint16_t stamp; /* Of the last status. */
    uint16_t first_stamp, last_stamp; /* Of the two polls that are timed, or 0. */
    uint32_t first_time, last_time;
} framing_polls;

typedef struct {
    bool held;
    uint8_t frames; /* Sent in this turn. */
} framing_turn;

typedef struct {
    bool sent_status; /* The last frame was one. */
    framing_turn turn;
    framing_acks acks;
    framing_polls polls;
} framing_exchange;

#endif
