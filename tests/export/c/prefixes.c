/* Reads a key and then prefixes, and writes each as it is corrected, after its wrong bytes. */
#include <stdio.h>

#include "framing_adaptive.h"

int main(void)
{
    uint8_t key[FRAMING_OFFSET_BYTES], bytes[PREFIX_BYTES];
    if (!fread(key, sizeof key, 1, stdin))
        return 1;
    while (fread(bytes, sizeof bytes, 1, stdin)) {
        uint8_t copy[PREFIX_BYTES] = {0};
        putchar(framing_correct_prefix(copy, bytes, key));
        fwrite(copy, sizeof copy, 1, stdout);
    }
    return 0;
}
