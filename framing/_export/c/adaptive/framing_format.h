/* What a link remembers for wire format 2, in which each frame names its own length and strength.
 *
 * No frame is longer than 255 bytes. So each has one lane, and a byte can count its bytes.
 */
#ifndef FRAMING_FORMAT_H
#define FRAMING_FORMAT_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"
#include "framing_profile.h"

/* The defaults of the settings that framing_config.h describes. */
#ifndef FRAMING_WINDOW_BYTES
#define FRAMING_WINDOW_BYTES 840
#endif
#ifndef FRAMING_MAX_FRAME_BYTES
#define FRAMING_MAX_FRAME_BYTES 255
#endif
#ifndef FRAMING_MAX_STRENGTH
#define FRAMING_MAX_STRENGTH 32
#endif
#ifndef FRAMING_STEPS_PER_CALL
#define FRAMING_STEPS_PER_CALL (UINT_MAX == 0xFFFF ? 4 : 2000)
#endif

#if FRAMING_WINDOW_BYTES < 64 || FRAMING_WINDOW_BYTES > 16384 || FRAMING_WINDOW_BYTES % 8
#error "FRAMING_WINDOW_BYTES must be a multiple of 8, from 64 to 16384"
#endif
#if FRAMING_MAX_FRAME_BYTES < 64 || FRAMING_MAX_FRAME_BYTES > 255
#error "FRAMING_MAX_FRAME_BYTES must be from 64 to 255"
#endif
#if FRAMING_MAX_STRENGTH && \
    (FRAMING_MAX_STRENGTH < 16 || FRAMING_MAX_STRENGTH > 64 || FRAMING_MAX_STRENGTH % 2)
#error "FRAMING_MAX_STRENGTH must be 0, or an even number from 16 to 64"
#endif
#if FRAMING_STEPS_PER_CALL < 1 || FRAMING_STEPS_PER_CALL > 65535
#error "FRAMING_STEPS_PER_CALL must be from 1 to 65535"
#endif

#define FRAMING_REED_SOLOMON (FRAMING_MAX_STRENGTH != 0)

/* What the common files ask of a format */

#define FRAMING_WIRE_VERSION 2
#define FRAMING_FRAME_BYTES FRAMING_MAX_FRAME_BYTES
#define FRAMING_PAYLOAD_BYTES (FRAMING_FRAME_BYTES - (FRAMING_FRAME_BYTES > 128 ? 20 : 19))
#define FRAMING_UNIT_BYTES FRAMING_FRAME_BYTES
/* The end of a message takes one place in the window. */
#define FRAMING_BUFFERED_BYTES (FRAMING_WINDOW_BYTES - 1)
#define FRAMING_OFFSET_BYTES 8
#define FRAMING_FORMAT_TIMERS 2
#define FRAMING_HELLO_CHECK_BYTES (FRAMING_REED_SOLOMON ? 16 : 0)
#define FRAMING_HELLO_WINDOW (FRAMING_WINDOW_BYTES / 8)
/* The most syndromes, the one damaged frame that is kept, and no pause. */
#define FRAMING_HELLO_TERMS \
    ((uint32_t)FRAMING_MAX_STRENGTH << 24 | (uint32_t)FRAMING_REED_SOLOMON << 16)

/* Frames */

typedef struct {
    uint8_t body, strength;
} framing_shape;

typedef struct {
    uint8_t flags;
    uint8_t strength;
    uint8_t size; /* Of the payload. */
    bool stale;   /* It was repaired after later frames had arrived, so only its data counts. */
    uint16_t number;
    uint32_t offset, ack;
    const uint8_t *payload;
} framing_frame;

typedef struct {
    uint8_t size, body;
    uint8_t place;      /* The bytes of the body that the register has taken. */
    uint32_t high, low; /* The halves of the register. */
} framing_hash;

/* The scanner */

/* What a status says of the line. Each count wraps. */
typedef struct {
    uint8_t failed, slips;
    uint16_t wrong;
    uint32_t examined;
} framing_counts;

/* A good frame, and the bytes that had been heard at its end. */
typedef struct {
    uint16_t number;
    uint32_t heard;
} framing_arrival;

#if FRAMING_REED_SOLOMON
typedef struct {
    uint8_t stage, index;
    uint8_t length, count; /* Of the word, and of its syndromes. */
    uint8_t degree, found; /* The errors that the locator stands for, and those found so far. */
    uint8_t syndromes[FRAMING_MAX_STRENGTH];
    uint8_t locator[FRAMING_MAX_STRENGTH / 2 + 1];
    uint8_t previous[FRAMING_MAX_STRENGTH / 2 + 1];
    uint8_t places[FRAMING_MAX_STRENGTH / 2];
    uint8_t values[FRAMING_MAX_STRENGTH / 2];
} framing_decoder;

typedef struct {
    framing_shape shape;
    uint16_t number; /* A guess, since its header cannot be trusted. */
    uint8_t bytes[FRAMING_FRAME_BYTES];
} framing_damaged;

/* One frame is repaired at a time, and one more can wait for top-ups. */
typedef struct {
    uint8_t stage;
    uint8_t wrong;      /* The bytes corrected so far. */
    bool on_kept;       /* The frame under repair is the kept one, and not the fresh one. */
    bool overtaken;     /* A good frame has arrived since the fresh one. */
    bool has_news;      /* The last call ended a repair, and the program may not have seen it. */
    bool worth_keeping; /* Of the fresh one. */
    uint8_t kept_state;
    uint8_t known;   /* Syndromes of the kept frame. */
    uint8_t top_ups; /* That it has had. */
    uint32_t heard;  /* At the end of the fresh one. */
    framing_hash residue, check;
    framing_decoder decoder;
    uint8_t sent[FRAMING_MAX_STRENGTH]; /* The syndromes of the kept frame as it was sent. */
    framing_damaged kept, fresh;
} framing_repair;
#endif

typedef struct {
    uint8_t mode;
    uint8_t size;      /* Of what `bytes` holds. */
    uint8_t since;     /* Bytes since a prefix was expected. In an echo, those that are left. */
    uint8_t corrected; /* Bytes of the prefix. */
    bool after_damage; /* The last frame was not clean. */
    bool numbered;     /* No frame can have been missed since the last good one. */
    bool has_lost;     /* A frame was damaged and not kept, and the peer has not been told. */
    uint8_t lost_slip;
    uint8_t canary_state;
    framing_shape shape;
    uint16_t canary; /* A digest of the last hello's. */
    uint16_t number; /* Of the last frame, good or not. */
    uint16_t lost_number;
    framing_counts counts;
    framing_hash hash;
    uint32_t heard;
    framing_arrival latest;
#if FRAMING_REED_SOLOMON
    framing_arrival settled; /* The latest frame before which none is still under repair. */
#endif
    uint8_t own_key[FRAMING_OFFSET_BYTES];
    uint8_t peer_key[FRAMING_OFFSET_BYTES];
#if FRAMING_REED_SOLOMON
    framing_repair repair;
#endif
    uint8_t bytes[FRAMING_FRAME_BYTES]; /* The frame so far, or else the last bytes received. */
} framing_scanner;

/* The windows */

/* One byte for each offset. Where a message or the stream ends, it is marked and holds the kind
 * of the frame. */
typedef struct {
    uint8_t marks[FRAMING_WINDOW_BYTES / 8];
    uint8_t bytes[FRAMING_WINDOW_BYTES];
} framing_ring;

/* A run of offsets that went in one frame. */
typedef struct {
    uint16_t span;
    uint16_t latest; /* The number of that frame, or of its last top-up. */
    uint8_t delivery;
#if FRAMING_REED_SOLOMON
    uint8_t top_ups; /* That it may still have. */
    uint8_t known;   /* The syndromes that the peer has of it. */
    uint8_t flags, strength; /* These and the rest are for building the same frame again. */
    uint16_t number, ack;
#endif
} framing_flight;

#define FRAMING_FLIGHTS (FRAMING_WINDOW_BYTES > 4096 ? 36 : FRAMING_WINDOW_BYTES / 128 + 4)

/* Offsets are counted from the oldest unacknowledged one. */
typedef struct {
    uint8_t stream;  /* Whether it is open, closed, or has its end in the window. */
    uint8_t flights; /* In order, they cover the first `sent` offsets. */
    uint16_t start;  /* The place of that oldest offset in the ring. */
    uint16_t sent;
    uint16_t highest; /* The most that `sent` has been. */
    uint16_t queued;
    uint16_t unread; /* How far the peer's `ack` lags behind. */
    uint16_t window;
    uint16_t ends;     /* Of messages, sent since the peer had last read them all. */
    uint16_t last_end; /* How far the peer's `ack` is from passing the last of them. */
    uint16_t heard;    /* The low bytes of that count in the peer's last status. */
    uint32_t base;     /* That oldest offset. */
} framing_sender;

/* With no more than four, a status always fits the shortest frame that a peer may ask for. */
#define FRAMING_RANGES (FRAMING_WINDOW_BYTES > 256 ? 4 : 2)

typedef struct {
    uint16_t start, end;
} framing_range;

typedef struct {
    bool complete; /* Every offset up to the end of the stream has arrived. */
    bool discarding;
    uint8_t range_count;
    uint16_t start; /* The place of `ack` in the ring. */
    uint16_t ready; /* Offsets from there on that arrived in order. */
    uint32_t ack;
} framing_receiver;

/* The frame that is being handed out, whose hash and checks are worked out as it goes. */
typedef struct {
    uint8_t done; /* The bytes that are final. */
#if FRAMING_REED_SOLOMON
    uint8_t strength;
    uint8_t known, count; /* While a top-up is being prepared, its syndromes. Otherwise 0. */
#endif
    framing_hash hash;
#if FRAMING_REED_SOLOMON
    framing_frame top_up;
    uint8_t generator[FRAMING_MAX_STRENGTH];
    uint8_t syndromes[FRAMING_MAX_STRENGTH / 2];
#endif
} framing_sealer;

/* All of the sender and the receiver whose size depends on the settings. */
typedef struct {
    framing_sealer sealer;
    framing_range ranges[FRAMING_RANGES]; /* Held past a gap, counted from `received`. */
    framing_flight flights[FRAMING_FLIGHTS];
    framing_ring outgoing, incoming;
} framing_windows;

/* The exchange */

/* The recent errors of one direction. */
typedef struct {
    uint16_t examined, wrong_16ths;
    uint16_t last_examined, last_wrong; /* The counts that these were last brought up to. */
} framing_noise;

typedef struct {
    uint8_t longest, syndromes; /* What both ends can take. */
    uint8_t target;             /* The payload that the rate of lost frames calls for. */
    uint8_t capacity;           /* That, or as much of it as fits beside the checks. */
#if FRAMING_REED_SOLOMON
    bool takes_top_ups; /* The peer does. */
    uint8_t unheard;    /* Polls in a row which show that the peer has heard nothing new. */
    framing_noise outward, inward;
#endif
} framing_shapes;

/* What the peer has yet to be told. */
typedef struct {
    bool status_due;
    bool damage;
    uint8_t damage_reports; /* Since the last good frame. */
    uint8_t unreported;     /* Frames of data that arrived since the last acknowledgement. */
    uint16_t ack_sent, examined_sent, wrong_sent;
#if FRAMING_REED_SOLOMON
    uint16_t frontier; /* The end of all that was held when a damaged frame was kept. */
#endif
} framing_acks;

typedef struct {
    bool running;
    uint16_t number;
    uint32_t time;
} framing_timed_poll;

typedef struct {
    bool due; /* The next status is a poll, whatever the timers say. */
    framing_timed_poll first, last;
} framing_polls;

typedef struct {
    uint8_t frames;     /* Sent in this turn. */
    uint8_t heard;      /* The low byte of the number of the last frame that the peer began. */
    bool waiting;       /* For the peer, until POLL_TIMER expires. */
    bool unanswered;    /* This turn or the last held something that the peer must answer. */
    bool peer_has_more; /* Its last data said so. */
    bool strays;        /* Bytes of no frame have arrived during this wait. */
} framing_turn;

/* An end that has met the challenge. */
typedef struct {
    bool is_stranger; /* The peer has been heard since. */
    uint32_t identity;
} framing_caller;

typedef struct {
    bool sent_status; /* The last frame was one. */
    uint16_t number;  /* Of the last frame. */
    framing_turn turn;
    framing_acks acks;
    framing_polls polls;
    framing_shapes shapes;
    framing_caller caller;
} framing_exchange;

#endif
