/* A new identity for each connection, after a reset or a loss of power too. */
#include <Arduino.h>

#include "framing_arduino.h"

#if defined(__AVR__)

/* An AVR has no random number generator, and its EEPROM and analog reference are the sketch's.
 * But RAM powers up with some of its bits at random, and keeps its contents through a reset. So
 * all of it is hashed once, and that includes this pool, which the start-up code does not clear. */
static uint32_t pool __attribute__((section(".noinit")));

static uint32_t board_random()
{
    static bool seeded;
    if (!seeded) {
        for (uintptr_t at = RAMSTART; at <= RAMEND - 3; at += 4)
            pool = framing_stir(pool, *reinterpret_cast<const volatile uint32_t *>(at));
        seeded = true;
    }
    return pool = framing_stir(pool, 0);
}

#elif defined(ARDUINO_ARCH_ESP32)

/* Older cores declare it in a header that Arduino.h includes. */
#ifdef __has_include
#if __has_include(<esp_random.h>)
#include <esp_random.h>
#endif
#endif

static uint32_t board_random()
{
    return esp_random();
}

#elif defined(ARDUINO_ARCH_ESP8266)

static uint32_t board_random()
{
    return RANDOM_REG32;
}

#elif defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED)

static uint32_t board_random()
{
    return rp2040.hwrand32();
}

#else

/* The noise in the lowest bits of an analog input. It is read once, during `begin`. */
static uint32_t board_random()
{
    static uint32_t pool;
    if (!pool)
        for (unsigned i = 0; i < 256; i++)
            pool = framing_stir(pool, micros() << 16 ^ analogRead(FRAMING_NOISE_PIN));
    return pool;
}

#endif

uint32_t framing_fresh_identity(uint32_t seed)
{
    uint32_t identity = framing_stir(framing_stir(seed, board_random()), micros());
    return identity ? identity : 1;
}
