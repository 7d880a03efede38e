/* Small tools that know nothing of a link. */
#ifndef FRAMING_BYTES_H
#define FRAMING_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "framing_config.h"

/* Assertions state what the library guarantees to itself. No input can break one. The
 * project's tests turn them on. */
#if defined(FRAMING_ASSERTS) && FRAMING_ASSERTS
#include <assert.h>
#define ASSERT(condition) assert(condition)
#else
#define ASSERT(condition) ((void)0)
#endif

/* For small functions that GCC would copy to each caller, at a cost in flash, even with -Os. And
 * for large ones whose locals it would add to their caller's stack, with -flto. */
#ifdef __GNUC__
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

/* An AVR copies every constant to RAM, unless it is marked to stay in flash and is read from there
 * by a special instruction. So define each table as `const uint8_t name[] IN_FLASH = {...}`, and
 * read it only through these macros, as in `table_byte(&name[i])`. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define IN_FLASH PROGMEM
#define table_byte(address) ((uint8_t)pgm_read_byte(address))
#define table_word(address) ((uint16_t)pgm_read_word(address))
#define table_long(address) ((uint32_t)pgm_read_dword(address))
#else
#define IN_FLASH
#define table_byte(address) (*(address))
#define table_word(address) (*(address))
#define table_long(address) (*(address))
#endif

/* Reads a byte of a table, and moves on to the next. The AVR's compiler, left to itself, turns such
 * a walk into sums that take nearly twice as long. */
static inline uint8_t next_table_byte(const uint8_t **at)
{
#if defined(__AVR__) && defined(__AVR_HAVE_LPMX__)
    uint8_t byte;
    __asm__("lpm %0, Z+" : "=r"(byte), "+z"(*at));
    return byte;
#else
    return table_byte((*at)++);
#endif
}

static inline uint32_t lesser(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

static inline uint32_t greater(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* Copies the last byte first, so `to` may begin within `from`. */
void framing_copy(void *to, const void *from, size_t size);
void framing_clear(void *to, size_t size);

static inline void copy_table(uint8_t *to, const uint8_t *table, size_t size)
{
#ifdef __AVR__
    memcpy_P(to, table, size);
#else
    framing_copy(to, table, size);
#endif
}

/* Big-endian numbers of up to four bytes. */
uint32_t framing_get(const uint8_t *bytes, unsigned size);
void framing_put(uint8_t *bytes, unsigned size, uint32_t value);

#endif
