/* What FramingLink needs beyond framing.h. Sketches should not use it. */
#ifndef FRAMING_ARDUINO_H
#define FRAMING_ARDUINO_H

#include "framing.h"

#ifdef __cplusplus
extern "C" {
#endif

/* framing_arduino.c */
bool framing_peer_has_left(const framing_link *link);
bool framing_awaits_delivery(const framing_link *link);
void framing_note_gap(framing_link *link);
uint32_t framing_stir(uint32_t pool, uint32_t value);

/* framing_identity.cpp */
uint32_t framing_fresh_identity(uint32_t seed);

#ifdef __cplusplus
}
#endif

#endif
