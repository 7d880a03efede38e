/* Chooses, for a hash and a path, how to compute it. */
#include "hash.h"

#include <stdlib.h>

bool hash_init(Hash *hash, const Columns *columns, Path path) {
    hash->data_bytes = columns->data_bytes;
#ifdef FRAMING_X86
    if (path >= PATH_CLMUL && clmul_hash_applies(columns))
        return (hash->clmul = clmul_hash_new(columns, path)) != NULL;
    if (path >= PATH_GFNI && !(hash->gfni = gfni_hash_new(columns))) return false;
#endif
    (void)path;
    return (hash->table = table_hash_new(columns)) != NULL;
}

void hash_free(Hash *hash) {
    free(hash->table);
    free(hash->clmul);
    free(hash->gfni);
}

Bits hash_one(const Hash *hash, const uint8_t *data, size_t size) {
#ifdef FRAMING_X86
    if (hash->clmul) return (Bits){{clmul_hash(hash->clmul, data, size)}};
#endif
    return table_hash(hash->table, data, size);
}

void hash_many(const Hash *hash, const uint8_t *data, size_t stride, size_t count, Bits *hashes) {
    size_t done = 0;
#ifdef FRAMING_X86
    for (; hash->gfni && count - done >= GFNI_FRAMES; done += GFNI_FRAMES)
        gfni_hash(hash->gfni, data + done * stride, stride, hashes + done);
#endif
    for (; done < count; done++)
        hashes[done] = hash_one(hash, data + done * stride, hash->data_bytes);
}
