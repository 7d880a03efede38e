/* Each peer's loop over a buffer of frames, so that no peer is timed through the interpreter. */
#include <fec.h>
#include <isa-l/crc.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Copies each `size` bytes of data, and puts their CRC-32 after them. */
void append_crcs(const uint8_t *data, size_t size, size_t count, uint8_t *frames) {
    for (size_t i = 0; i < count; i++, data += size, frames += size + sizeof(uint32_t)) {
        uint32_t crc = crc32_gzip_refl(0, data, size);
        memcpy(frames, data, size);
        memcpy(frames + size, &crc, sizeof crc);
    }
}

/* The field and the roots are those of this library. */
void *new_codec(size_t size, size_t checks) {
    return init_rs_char(8, 0x11D, 1, 1, (int)checks, (int)(255 - size - checks));
}

void append_checks(void *codec, size_t size, size_t checks, const uint8_t *data, size_t count,
                   uint8_t *frames) {
    for (size_t i = 0; i < count; i++, data += size, frames += size + checks) {
        memcpy(frames, data, size);
        encode_rs_char(codec, frames, frames + size);
    }
}

/* Repairs each frame where its data belongs, so `data` needs room for `checks` more bytes. */
void repair_frames(void *codec, size_t size, size_t checks, const uint8_t *frames, size_t count,
                   uint8_t *data) {
    for (size_t i = 0; i < count; i++, data += size, frames += size + checks) {
        memcpy(data, frames, size + checks);
        decode_rs_char(codec, data, NULL, 0);
    }
}
