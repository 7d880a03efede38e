/* The settings, and their defaults for each size of board. Change them in framing_config.h. */
#ifndef FRAMING_DEFAULTS_H
#define FRAMING_DEFAULTS_H

#include "framing_profile.h"

#ifdef __AVR__
#include <avr/io.h>
#endif

/* Picks a value for a board with less than 8 kB of RAM such as the Uno, for a larger AVR such as
 * the Mega, or for any other board. */
#if !defined(__AVR__)
#define FRAMING_BY_BOARD(small, large, other) (other)
#elif RAMEND - RAMSTART + 1 >= 8192
#define FRAMING_BY_BOARD(small, large, other) (large)
#else
#define FRAMING_BY_BOARD(small, large, other) (small)
#endif

#ifdef FRAMING_AUTO

/* The bytes that a link holds in each direction: from 64 to 16384, and a multiple of 8. */
#ifndef FRAMING_WINDOW_BYTES
#define FRAMING_WINDOW_BYTES FRAMING_BY_BOARD(112, 768, 2048)
#endif

/* The longest frame, from 64 to 255. */
#ifndef FRAMING_MAX_FRAME_BYTES
#define FRAMING_MAX_FRAME_BYTES FRAMING_BY_BOARD(64, 255, 255)
#endif

/* The most Reed-Solomon checks for a frame: even, and from 16 to 64. 0 leaves that code out. */
#ifndef FRAMING_MAX_STRENGTH
#define FRAMING_MAX_STRENGTH FRAMING_BY_BOARD(0, 16, 32)
#endif

#ifndef FRAMING_WINDOW
#define FRAMING_WINDOW 1 /* Only a fixed profile uses it. */
#endif

#elif !defined(FRAMING_WINDOW)

/* The frames that a link holds in each direction. By default, as many as fit a share of the RAM
 * beside the three that it works on. */
#define FRAMING_FRAMES_THAT_FIT ((FRAMING_BY_BOARD(380, 2600, 6000) / FRAMING_FRAME_BYTES - 3) / 2)
#define FRAMING_WINDOW \
    (FRAMING_FRAMES_THAT_FIT < 1 ? 1 : FRAMING_FRAMES_THAT_FIT > 16 ? 16 : FRAMING_FRAMES_THAT_FIT)

#endif

/* The most that `available` counts, from 1 to 255. */
#ifndef FRAMING_INPUT_BYTES
#define FRAMING_INPUT_BYTES FRAMING_BY_BOARD(32, 64, 64)
#endif

/* The analog input whose noise gives the identity, on a board that has no better source. */
#ifndef FRAMING_NOISE_PIN
#define FRAMING_NOISE_PIN A0
#endif

/* 0 leaves half duplex out, to save flash. */
#ifndef FRAMING_HALF_DUPLEX
#define FRAMING_HALF_DUPLEX 1
#endif

/* 1 adds the option of keeping chosen byte values off the line. */
#ifndef FRAMING_ESCAPING
#define FRAMING_ESCAPING 0
#endif

#endif
