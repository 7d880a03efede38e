/* Reads words, and writes each back after a byte: 0 if clean, 1 if corrected, 2 if rejected. */
#include <stdio.h>

#include "framing_code.h"

int main(void)
{
    uint8_t word[FRAMING_FRAME_BYTES], syndrome[FRAMING_CHECK_BYTES];
    while (fread(word, sizeof word, 1, stdin) == 1) {
        framing_hash(word, syndrome);
        framing_add(syndrome, word + DATA_BYTES);
        putchar(framing_is_zero(syndrome) ? 0 : framing_repair(word, syndrome) ? 1 : 2);
        fwrite(word, sizeof word, 1, stdout);
    }
    return 0;
}
