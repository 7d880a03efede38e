/* What a link remembers, part by part. It is declared here so that the caller can own it: of all
 * the fields, only `stats` is for the caller to read. */
#ifndef FRAMING_STATE_H
#define FRAMING_STATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"

#ifndef FRAMING_HALF_DUPLEX
#define FRAMING_HALF_DUPLEX 1
#endif

#if FRAMING_WINDOW < 1 || FRAMING_WINDOW > 1024
#error "FRAMING_WINDOW must be from 1 to 1024"
#endif

#define FRAMING_HELLO_BYTES 34
#define FRAMING_TIMERS (11 + FRAMING_FORMAT_TIMERS)

#include "framing_format.h"

typedef struct {
    uint32_t frames_clean;
    uint32_t frames_corrected;
    uint32_t frames_rejected; /* Frame lengths of input that could not be repaired. */
    uint32_t frames_resent;
} framing_stats;

typedef struct {
    uint8_t phase;
    uint8_t error;
    uint8_t gone_repeats; /* While leaving, how many more times to tell the peer. */
} framing_lifecycle;

/* The options and what follows from them. Times are in milliseconds. */
typedef struct {
    uint32_t turnaround;
    uint32_t timeout;
    uint32_t frame_time;
    uint32_t hello_time;
    uint32_t longest_turn; /* In half duplex. Noise can delay a timer by no more than this. */
} framing_settings;

typedef struct {
    uint32_t now;
    uint32_t left[FRAMING_TIMERS]; /* The milliseconds until each timer expires. */
} framing_clock;

typedef struct {
    bool measured;    /* Until then the estimate is a guess. */
    uint8_t back_off; /* Polls that have gone unanswered. */
#if FRAMING_WIRE_VERSION == 2
    bool yields;    /* This end waits twice as long, as the follower of a half-duplex line. */
    uint8_t jitter; /* Eighths of the usual wait that are added to it at random. */
    uint16_t pause; /* The most seconds for which a duty cycle may keep the peer silent. */
#endif
    uint32_t estimate;
} framing_round_trip;

typedef struct {
    uint8_t stage;  /* Of the next hello. */
    uint8_t copies; /* Of it, still to send. */
    uint8_t hellos; /* Sent or heard. The count makes each random wait differ from the last. */
    bool confirmed; /* The peer is known to have opened. */
#if FRAMING_WIRE_VERSION == 2
    uint8_t frame_bytes; /* The longest frame that this end states. */
#endif
    uint32_t identity;
    uint32_t challenge; /* A second number of this end's, which only a new peer would echo. */
    uint32_t candidate; /* The last end that was heard while connecting. */
    uint32_t peer;      /* The candidate if it matches, and otherwise 0. */
    uint32_t echo;      /* Of the next hello. */
    uint32_t seek_interval;
} framing_handshake;

typedef struct {
    uint32_t baudrate;
    uint32_t millibits; /* Sent, and too few to count as a millisecond yet. */
} framing_pacer;

/* The frame or hello that is being handed to the line. */
typedef struct {
    bool awaits_answer;
    unsigned size;
    unsigned sent;
    uint8_t bytes[FRAMING_UNIT_BYTES];
} framing_output;

typedef struct {
    bool enabled;
    bool escape_sent;     /* The next output byte has had its escape byte. */
    uint8_t input_mask;   /* What to XOR the next input byte with. */
    uint8_t kept_off[32]; /* One bit for each byte value. */
} framing_escaper;

/* The small and busy parts come first, where a Cortex-M0 reaches them in one instruction. A link
 * that framing_init has refused is touched only up to the bytes of `output`. All that is large
 * begins there, so a link of the wrong size can still fail in good order. */
typedef struct {
    framing_lifecycle lifecycle;
    bool half_duplex;
    framing_round_trip round_trip;
    framing_receiver receiver;
    framing_sender sender;
    framing_settings settings;
    framing_clock clock;
    size_t message_size; /* What the program's buffer has gathered of the next message. */
    framing_exchange exchange;
    framing_handshake handshake;
    framing_pacer pacer;
    framing_output output;
    framing_stats stats;
    framing_scanner scanner;
    framing_windows windows;
#if FRAMING_ESCAPING
    framing_escaper escaper;
#endif
} framing_link;

#endif
