/* What the library uses of the 32-bit Arduino cores, which Debian does not package. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

unsigned long millis(), micros();
void yield();

class Print {
public:
    virtual size_t write(uint8_t) = 0;
    virtual size_t write(const uint8_t *, size_t);
    virtual int availableForWrite();
    virtual void flush();

protected:
    void setWriteError(int = 1);
};

class Stream : public Print {
public:
    virtual int available() = 0;
    virtual int read() = 0;
    virtual int peek() = 0;
};

#if defined(ARDUINO_ARCH_ESP32)
uint32_t esp_random();
#elif defined(ARDUINO_ARCH_ESP8266)
#define RANDOM_REG32 (*(volatile uint32_t *)0x3FF20E44)
#elif defined(ARDUINO_ARCH_RP2040)
extern struct RP2040 {
    uint32_t hwrand32();
} rp2040;
#else
const uint8_t A0 = 14;
int analogRead(uint8_t);
#endif
