/* Chooses, for a hash and a path, how to compute it. */
#include "hash.h"

#include <stdlib.h>

bool path_is_available(Path path) {
#ifdef FRAMING_X86
    if (path == PATH_CLMUL) return __builtin_cpu_supports("pclmul");
    if (path == PATH_GFNI)
        return __builtin_cpu_supports("pclmul") && __builtin_cpu_supports("gfni") &&
               __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi");
#endif
    return path == PATH_TABLE;
}

bool hash_init(Hash *hash, const Columns *columns, Path path) {
#ifdef FRAMING_X86
    if (path >= PATH_GFNI && !(hash->gfni = gfni_hash_new(columns))) return false;
    if (path >= PATH_CLMUL && clmul_hash_applies(columns))
        return (hash->clmul = clmul_hash_new(columns)) != NULL;
#endif
    (void)path;
    return (hash->table = table_hash_new(columns)) != NULL;
}

void hash_free(Hash *hash) {
    free(hash->table);
    free(hash->clmul);
    free(hash->gfni);
}

void hash_many(const Hash *hash, const uint8_t *data, size_t stride, size_t count, Bits *hashes) {
    size_t done = 0;
#ifdef FRAMING_X86
    for (; hash->gfni && count - done >= GFNI_FRAMES; done += GFNI_FRAMES)
        gfni_hash(hash->gfni, data + done * stride, stride, hashes + done);
    for (; hash->clmul && done < count; done++)
        hashes[done] = (Bits){{clmul_hash(hash->clmul, data + done * stride)}};
#endif
    for (; done < count; done++) hashes[done] = table_hash(hash->table, data + done * stride);
}
