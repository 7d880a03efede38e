/* Writes the Reed-Solomon checks of the bytes on standard input, at each strength in turn. */
#include <stdio.h>

#include "framing_adaptive.h"

int main(void)
{
    uint8_t body[100], generator[FRAMING_MAX_STRENGTH];
    size_t size = fread(body, 1, sizeof body, stdin);
    for (uint8_t strength = 2; strength <= FRAMING_MAX_STRENGTH; strength += 2) {
        uint8_t checks[FRAMING_MAX_STRENGTH] = {0};
        framing_make_generator(generator, strength);
        for (size_t i = 0; i < size; i++)
            framing_encode_byte(checks, generator, strength, body[i]);
        fwrite(checks, 1, strength, stdout);
    }
    return 0;
}
