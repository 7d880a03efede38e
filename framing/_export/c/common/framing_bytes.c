/* Copying, clearing, and numbers as bytes. */
#include "framing_bytes.h"

/* A C library's memcpy and memset are tuned for speed, and take ten times the flash of these.
 * `volatile` keeps the compiler from turning the loops back into calls of them. */
void framing_copy(void *to, const void *from, size_t size)
{
    while (size--)
        ((volatile uint8_t *)to)[size] = ((const uint8_t *)from)[size];
}

void framing_clear(void *to, size_t size)
{
    while (size--)
        ((volatile uint8_t *)to)[size] = 0;
}

uint32_t framing_get(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *bytes++;
    return value;
}

void framing_put(uint8_t *bytes, unsigned size, uint32_t value)
{
    for (; size--; value >>= 8)
        bytes[size] = (uint8_t)value;
}
