/* Keeps chosen byte values off the line. Each goes as an escape byte, and then itself XOR the mask
 * of that escape. */
#include "framing_private.h"

#if FRAMING_ESCAPING

#define FIRST_ESCAPE 0x58u
#define ESCAPES 3
static const uint8_t masks[ESCAPES] IN_FLASH = {0x20, 0x80, 0xA0};

static uint8_t mask_for(unsigned escape)
{
    return table_byte(&masks[escape]);
}

static bool is_escape(unsigned byte)
{
    return byte - FIRST_ESCAPE < ESCAPES;
}

static bool needs_escape(const framing_escaper *escaper, unsigned byte)
{
    return is_escape(byte) || escaper->kept_off[byte / 8] >> byte % 8 & 1;
}

/* Which escape turns this byte into one that may cross the line, or ESCAPES if none does. */
static unsigned escape_for(const framing_escaper *escaper, unsigned byte)
{
    unsigned escape = 0;
    while (escape < ESCAPES && needs_escape(escaper, byte ^ mask_for(escape)))
        escape++;
    return escape;
}

/* Returns false if these values cannot all be kept off the line. */
bool framing_escaper_init(framing_escaper *escaper, const uint8_t *values, size_t count)
{
    escaper->enabled = count != 0;
    for (size_t i = 0; i < count; i++) {
        if (is_escape(values[i]))
            return false;
        escaper->kept_off[values[i] / 8] |= (uint8_t)(1u << values[i] % 8);
    }
    for (unsigned byte = 0; byte < 256; byte++)
        if (needs_escape(escaper, byte) && escape_for(escaper, byte) == ESCAPES)
            return false;
    return true;
}

/* Replaces a byte by what goes on the line next. Returns false if that is only its escape byte:
 * call again with the same byte for the rest. */
bool framing_escape(framing_escaper *escaper, uint8_t *byte)
{
    if (!escaper->enabled || !needs_escape(escaper, *byte))
        return true;
    unsigned escape = escape_for(escaper, *byte);
    ASSERT(escape < ESCAPES);
    escaper->escape_sent = !escaper->escape_sent;
    *byte = (uint8_t)(escaper->escape_sent ? FIRST_ESCAPE + escape : *byte ^ mask_for(escape));
    return !escaper->escape_sent;
}

/* Replaces a byte from the line by what it stands for. Returns false if it is an escape byte. */
bool framing_unescape(framing_escaper *escaper, uint8_t *byte)
{
    if (escaper->enabled && !escaper->input_mask && is_escape(*byte)) {
        escaper->input_mask = mask_for(*byte - FIRST_ESCAPE);
        return false;
    }
    *byte ^= escaper->input_mask;
    escaper->input_mask = 0;
    return true;
}

#endif
