/* Your settings. `framing generate arduino` leaves an existing copy of this file alone.
 *
 * Define them here, above the #include. A #define in a sketch does not reach a library's files.
 * framing_defaults.h lists the settings, and gives those that you leave out a value that fits the
 * board. */
#ifndef FRAMING_CONFIG_H
#define FRAMING_CONFIG_H

#include "framing_defaults.h"

#endif
