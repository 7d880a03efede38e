/* Compile-time settings. Change them here or with -D, alike for every file that includes
 * framing.h. `framing generate c` leaves an existing copy of this file alone. */
#ifndef FRAMING_CONFIG_H
#define FRAMING_CONFIG_H

/* For a fixed profile: the frames that a link holds in each direction, from 1 to 1024. */
#ifndef FRAMING_WINDOW
#define FRAMING_WINDOW 4
#endif

/* For the profile `auto`, which tells the peer of the first three. These are their defaults. */
/* #define FRAMING_WINDOW_BYTES 840 */    /* Held each way: 64 to 16384, a multiple of 8. */
/* #define FRAMING_MAX_FRAME_BYTES 255 */ /* From 64 to 255. */
/* #define FRAMING_MAX_STRENGTH 32 */     /* Even, from 16 to 64. 0 leaves Reed-Solomon out. */
/* #define FRAMING_STEPS_PER_CALL 2000 */ /* Of a repair. It is 4 where an int has 16 bits. */

/* 0 leaves half duplex out, to save flash. framing_init then refuses the option `half_duplex`. */
/* #define FRAMING_HALF_DUPLEX 1 */

/* 1 adds the option of keeping chosen byte values off the line. */
#ifndef FRAMING_ESCAPING
#define FRAMING_ESCAPING 0
#endif

#endif
