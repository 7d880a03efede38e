/* Chooses, for a hash and a path, how to compute it. */
#include "hash.h"

#include <stdlib.h>

bool hash_init(Hash *hash, const Columns *columns, Path path) {
    hash->path = path;
    hash->data_bytes = columns->data_bytes;
#ifdef FRAMING_X86
    if (path >= PATH_CLMUL && clmul_hash_applies(columns))
        return (hash->clmul = clmul_hash_new(columns, path)) != NULL;
    if (path >= PATH_GFNI && !(hash->gfni = gfni_hash_new(columns))) return false;
#endif
    return (hash->table = table_hash_new(columns)) != NULL;
}

void hash_free(Hash *hash) {
    free(hash->table);
    free(hash->clmul);
    free(hash->gfni);
}

Bits hash_one(const Hash *hash, const uint8_t *data, size_t size) {
#ifdef FRAMING_X86
    if (hash->clmul) {
        Bits result;
        clmul_hash_many(hash->clmul, data, size, 0, 1, &result);
        return result;
    }
#endif
    return table_hash(hash->table, data, size);
}

void hash_many(const Hash *hash, const uint8_t *data, size_t stride, size_t count, Bits *hashes) {
    size_t done = 0;
#ifdef FRAMING_X86
    if (hash->clmul) {
        clmul_hash_many(hash->clmul, data, hash->data_bytes, stride, count, hashes);
        return;
    }
    for (; hash->gfni && count - done >= GFNI_FRAMES; done += GFNI_FRAMES)
        gfni_hash(hash->gfni, data + done * stride, stride, hashes + done);
#endif
    for (; done < count; done++)
        hashes[done] = table_hash(hash->table, data + done * stride, hash->data_bytes);
}

void hash_many_joining(const Hash *hash, const Parts *parts, uint8_t *data, size_t stride,
                       size_t count, Bits *hashes) {
#ifdef FRAMING_X86
    if (hash->clmul && hash->path >= PATH_GFNI) {
        clmul_hash_many_joining(hash->clmul, parts, data, stride, count, hashes);
        return;
    }
#endif
    size_t tail = parts->tail_bytes, head = hash->data_bytes - tail;
    for (size_t i = 0; i < count; i++) {
        store_limb(data + i * stride, head, parts->heads[i]);
        memcpy(data + i * stride + head, parts->tails + i * tail, tail);
    }
    hash_many(hash, data, stride, count, hashes);
}
