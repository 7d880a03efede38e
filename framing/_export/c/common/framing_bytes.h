/* Small tools that know nothing of a link. */
#ifndef FRAMING_BYTES_H
#define FRAMING_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"

/* Assertions state what the library guarantees to itself. No input can break one. */
#if defined(FRAMING_ASSERTS) && FRAMING_ASSERTS
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)0)
#endif

/* For small functions that GCC would copy to each caller, at a cost in flash, even with -Os. */
#ifdef __GNUC__
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

static inline uint32_t lesser(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t greater(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

void framing_copy(void *to, const void *from, size_t size);
void framing_clear(void *to, size_t size);

/* Big-endian numbers of up to four bytes. */
uint32_t framing_get(const uint8_t *bytes, unsigned size);
void framing_put(uint8_t *bytes, unsigned size, uint32_t value);

#endif
