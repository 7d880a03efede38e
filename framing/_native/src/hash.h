/* Any linear hash of a fixed number of bytes, given by its columns.
 *
 * There are three ways to compute it. Each finds out from the columns alone whether it applies, so
 * no description that a caller gives can make two of them disagree. A hash never changes once it is
 * made, and threads may share it.
 */
#ifndef FRAMING_HASH_H
#define FRAMING_HASH_H

#include "paths.h"

typedef struct {
    const uint8_t *packed; /* one column for each bit of the data, `check_bytes` each */
    size_t data_bytes, check_bytes, check_bits;
} Columns;

static inline Bits column_at(const Columns *columns, size_t bit) {
    return bits_load(columns->packed + bit * columns->check_bytes, columns->check_bytes);
}

typedef struct TableHash TableHash;
typedef struct ClmulHash ClmulHash;
typedef struct GfniHash GfniHash;

/* What is NULL is not used. Each part is one allocation. */
typedef struct {
    Path path;
    size_t data_bytes;
    TableHash *table;
    ClmulHash *clmul;
    GfniHash *gfni;
} Hash;

/* False if memory ran out. `hash` must start zeroed, and needs `hash_free` either way. */
bool hash_init(Hash *hash, const Columns *columns, Path path);
void hash_free(Hash *hash);

/* Hashes `count` pieces of data that begin `stride` bytes apart. */
void hash_many(const Hash *hash, const uint8_t *data, size_t stride, size_t count, Bits *hashes);

/* Pieces of data that are still in two parts: a head of up to eight bytes, and a tail. */
typedef struct {
    const uint64_t *heads; /* as little-endian numbers */
    const uint8_t *tails;  /* back to back */
    size_t tail_bytes;     /* of each, and not zero */
} Parts;

/* As `hash_many`, but it also writes the pieces to `data`, in the same pass if it can. */
void hash_many_joining(const Hash *hash, const Parts *parts, uint8_t *data, size_t stride,
                       size_t count, Bits *hashes);

/* The hash of one or more bytes, as if zeros came before them to make up the length. Data may be
 * short only if the hash is polynomial. */
Bits hash_one(const Hash *hash, const uint8_t *data, size_t size);

TableHash *table_hash_new(const Columns *columns);
Bits table_hash(const TableHash *hash, const uint8_t *data, size_t size);

#ifdef FRAMING_X86
bool clmul_hash_applies(const Columns *columns);
ClmulHash *clmul_hash_new(const Columns *columns, Path path);
void clmul_hash_many(const ClmulHash *hash, const uint8_t *data, size_t size, size_t stride,
                     size_t count, Bits *hashes);
/* Only on the gfni path. */
void clmul_hash_many_joining(const ClmulHash *hash, const Parts *parts, uint8_t *data,
                             size_t stride, size_t count, Bits *hashes);

enum { GFNI_FRAMES = 8 };
GfniHash *gfni_hash_new(const Columns *columns);
void gfni_hash(const GfniHash *hash, const uint8_t *data, size_t stride, Bits hashes[GFNI_FRAMES]);
#endif

#endif
