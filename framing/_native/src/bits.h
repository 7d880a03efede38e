/* A vector of up to 256 bits: a hash, a syndrome or an offset.
 *
 * It is numbered as in codes/_decode/kernel.py: the check bytes, read as a little-endian number.
 */
#ifndef FRAMING_BITS_H
#define FRAMING_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For a loop over limbs that is compiled once for each constant number of them. */
#if defined(__GNUC__)
#define SPECIALISED static inline __attribute__((always_inline))
#else
#define SPECIALISED static inline
#endif

enum { MAX_LIMBS = 4, MAX_CHECK_BYTES = 8 * MAX_LIMBS, MAX_CHECK_BITS = 64 * MAX_LIMBS };

typedef struct {
    uint64_t limb[MAX_LIMBS];
} Bits;

/* Three limbs are rounded up, which leaves three sizes to specialise for. */
static inline size_t limbs_for(size_t bits) { return bits <= 64 ? 1 : bits <= 128 ? 2 : 4; }

static inline Bits bits_xor(Bits left, Bits right) {
    for (size_t i = 0; i < MAX_LIMBS; i++) left.limb[i] ^= right.limb[i];
    return left;
}

static inline Bits bits_and(Bits left, Bits right) {
    for (size_t i = 0; i < MAX_LIMBS; i++) left.limb[i] &= right.limb[i];
    return left;
}

static inline bool bits_any(Bits bits) {
    return (bits.limb[0] | bits.limb[1] | bits.limb[2] | bits.limb[3]) != 0;
}

static inline bool bits_equal(Bits left, Bits right) { return !bits_any(bits_xor(left, right)); }

static inline uint8_t bits_byte(const Bits *bits, size_t index) {
    return (uint8_t)(bits->limb[index / 8] >> 8 * (index % 8));
}

/* Ones from bit `start` up to, and not including, bit `stop`. */
static inline Bits bits_range(size_t start, size_t stop) {
    Bits bits = {{0}};
    for (size_t i = start; i < stop; i++) bits.limb[i / 64] |= (uint64_t)1 << i % 64;
    return bits;
}

/* `count` is below MAX_CHECK_BITS. */
static inline Bits bits_shift_left(Bits bits, size_t count) {
    Bits shifted = {{0}};
    size_t whole = count / 64, rest = count % 64;
    for (size_t i = whole; i < MAX_LIMBS; i++) {
        shifted.limb[i] = bits.limb[i - whole] << rest;
        if (rest && i > whole) shifted.limb[i] |= bits.limb[i - whole - 1] >> (64 - rest);
    }
    return shifted;
}

/* Reverses each of the eight bytes: from one bit order to the other. */
static inline uint64_t mirror_bytes(uint64_t bytes) {
    bytes = (bytes & 0x0F0F0F0F0F0F0F0F) << 4 | (bytes >> 4 & 0x0F0F0F0F0F0F0F0F);
    bytes = (bytes & 0x3333333333333333) << 2 | (bytes >> 2 & 0x3333333333333333);
    return (bytes & 0x5555555555555555) << 1 | (bytes >> 1 & 0x5555555555555555);
}

static inline Bits bits_mirror(Bits bits) {
    for (size_t i = 0; i < MAX_LIMBS; i++) bits.limb[i] = mirror_bytes(bits.limb[i]);
    return bits;
}

/* Compilers make one load of this, on a machine of either byte order. */
static inline uint64_t load_32(const uint8_t *bytes) {
    return (uint32_t)bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 |
           (uint32_t)bytes[3] << 24;
}

static inline uint64_t load_64(const uint8_t *bytes) {
    return load_32(bytes) | load_32(bytes + 4) << 32;
}

static inline void store_32(uint8_t *bytes, uint64_t value) {
    for (size_t i = 0; i < 4; i++) bytes[i] = (uint8_t)(value >> 8 * i);
}

/* From four bytes up, a limb is moved as two halves that may overlap, and so needs no loop. */
static inline uint64_t load_limb(const uint8_t *bytes, size_t size) {
    if (size >= 8) return load_64(bytes);
    if (size >= 4) return load_32(bytes) | load_32(bytes + size - 4) << 8 * (size - 4);
    uint64_t limb = 0;
    for (size_t i = 0; i < size; i++) limb |= (uint64_t)bytes[i] << 8 * i;
    return limb;
}

static inline void store_limb(uint8_t *bytes, size_t size, uint64_t limb) {
    if (size >= 4) {
        size_t second = size >= 8 ? 4 : size - 4;
        store_32(bytes, limb);
        store_32(bytes + second, limb >> 8 * second);
    } else {
        for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)(limb >> 8 * i);
    }
}

static inline Bits bits_load(const uint8_t *bytes, size_t size) {
    Bits bits = {{0}};
    for (size_t i = 0; i < MAX_LIMBS; i++)
        if (8 * i < size) bits.limb[i] = load_limb(bytes + 8 * i, size - 8 * i);
    return bits;
}

/* Fills an XOR table of 256 entries of `limbs` each: every sum of the eight vectors. */
static inline void span_of_eight(uint64_t *table, size_t limbs, const Bits vectors[8]) {
    memset(table, 0, limbs * sizeof *table);
    for (size_t bit = 0; bit < 8; bit++)
        for (size_t i = 0; i < limbs << bit; i++)
            table[(limbs << bit) + i] = table[i] ^ vectors[bit].limb[i % limbs];
}

static inline size_t smaller(size_t left, size_t right) { return left < right ? left : right; }
static inline size_t larger(size_t left, size_t right) { return left > right ? left : right; }

#endif
