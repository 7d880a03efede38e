#include "code.h"

#include <stdlib.h>

void code_free(Code *code) {
    hash_free(&code->hash);
    free(code->trap);
    free(code->reed_solomon.field);
}

void code_hash(const Code *code, const uint8_t *frames, size_t count, Bits *hashes) {
    hash_many(&code->hash, frames, code->frame_bytes, count, hashes);
    for (size_t i = 0; i < count; i++, frames += code->frame_bytes) {
        const uint8_t *checks = frames + code->data_bytes;
        for (size_t limb = 0; 8 * limb < code->check_bytes; limb++)
            hashes[i].limb[limb] ^= load_limb(checks + 8 * limb, code->check_bytes - 8 * limb) &
                                    code->check_mask.limb[limb];
    }
}

static void store_checks(const Code *code, Bits offset, const Bits *hashes, uint8_t *frames,
                         size_t count) {
    size_t stride = code->frame_bytes, size = code->check_bytes;
    uint8_t *checks = frames + code->data_bytes;
    for (size_t limb = 0; 8 * limb < size; limb++)
        for (size_t i = 0; i < count; i++)
            store_limb(checks + i * stride + 8 * limb, size - 8 * limb,
                       hashes[i].limb[limb] ^ offset.limb[limb]);
}

void code_add_checks(const Code *code, Bits offset, uint8_t *frame) {
    Bits hash = hash_one(&code->hash, frame, code->data_bytes);
    store_checks(code, offset, &hash, frame, 1);
}

void code_assemble(const Code *code, Bits offset, const Parts *parts, uint8_t *frames,
                   size_t count) {
    Bits hashes[BATCH];
    hash_many_joining(&code->hash, parts, frames, code->frame_bytes, count, hashes);
    store_checks(code, offset, hashes, frames, count);
}

bool code_locate(const Code *code, Bits syndrome, Damage *damage) {
    if (!bits_any(syndrome)) return false;
    if (code->mirrored) syndrome = bits_mirror(syndrome);
    bool found = (code->trap && trap_locate(code->trap, syndrome, damage)) ||
                 (code->reed_solomon.field &&
                  reed_solomon_locate(&code->reed_solomon, syndrome, damage));
    for (size_t i = 0; found && code->mirrored && i < damage->count; i++)
        damage->flips[i] = (uint8_t)mirror_bytes(damage->flips[i]);
    return found;
}

void undo_damage(const Damage *damage, uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < damage->count; i++)
        if (damage->places[i] < size) bytes[damage->places[i]] ^= damage->flips[i];
}

void code_encode(const Code *code, Bits offset, const uint8_t *data, size_t count,
                 uint8_t *frames) {
    size_t size = code->data_bytes, stride = code->frame_bytes;
    static const uint64_t no_heads[BATCH];
    for (size_t first = 0; first < count; first += BATCH)
        code_assemble(code, offset, &(Parts){no_heads, data + first * size, size},
                      frames + first * stride, smaller(BATCH, count - first));
}

static uint8_t repair(const Code *code, Bits syndrome, uint8_t *data) {
    Damage damage;
    if (!code_locate(code, syndrome, &damage)) return REJECTED;
    undo_damage(&damage, data, code->data_bytes);
    return CORRECTED;
}

void code_decode(const Code *code, Bits offset, const uint8_t *frames, size_t count, uint8_t *data,
                 uint8_t *statuses) {
    Bits hashes[BATCH];
    size_t size = code->data_bytes, stride = code->frame_bytes;
    for (size_t i = 0; i < count; i++, frames += stride, data += size) {
        if (i % BATCH == 0) code_hash(code, frames, smaller(BATCH, count - i), hashes);
        memcpy(data, frames, size);
        Bits syndrome = bits_xor(hashes[i % BATCH], offset);
        statuses[i] = bits_any(syndrome) ? repair(code, syndrome, data) : CLEAN;
    }
}
