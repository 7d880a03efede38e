/* Compile-time settings. Change them here or with -D, alike for every file that includes
 * framing.h. `framing generate c` leaves an existing copy of this file alone. */
#ifndef FRAMING_CONFIG_H
#define FRAMING_CONFIG_H

/* The frames that a link holds in each direction, from 1 to 1024. */
#ifndef FRAMING_WINDOW
#define FRAMING_WINDOW 4
#endif

/* 1 adds the option of keeping chosen byte values off the line. */
#ifndef FRAMING_ESCAPING
#define FRAMING_ESCAPING 0
#endif

/* 1 makes the library check its own workings with assert(). */
#ifndef FRAMING_ASSERTS
#define FRAMING_ASSERTS 0
#endif

#endif
