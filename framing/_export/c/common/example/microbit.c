/* board.h for the BBC micro:bit v1 (nRF51822, Cortex-M0), which QEMU emulates. From the top folder:
 *
 *     arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os -I. -nostartfiles -T example/microbit.ld \
 *         framing_*.c example/echo.c example/microbit.c -o echo.elf
 *     qemu-system-arm -M microbit -display none -serial pty -kernel echo.elf
 */
#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define CLOCK_START_CRYSTAL REGISTER(0x40000000)

#define UART_START_RX REGISTER(0x40002000)
#define UART_START_TX REGISTER(0x40002008)
#define UART_RECEIVED REGISTER(0x40002108)
#define UART_SENT REGISTER(0x4000211C)
#define UART_INTERRUPTS REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_TX_PIN REGISTER(0x4000250C)
#define UART_RX_PIN REGISTER(0x40002514)
#define UART_RX REGISTER(0x40002518)
#define UART_TX REGISTER(0x4000251C)
#define UART_RATE REGISTER(0x40002524)

#define TIMER_START REGISTER(0x40008000)
#define TIMER_MATCHED REGISTER(0x40008140)
#define TIMER_SHORTCUTS REGISTER(0x40008200)
#define TIMER_INTERRUPTS REGISTER(0x40008304)
#define TIMER_PRESCALER REGISTER(0x40008510)
#define TIMER_MATCH REGISTER(0x40008540)

#define RANDOM_START REGISTER(0x4000D000)
#define RANDOM_STOP REGISTER(0x4000D004)
#define RANDOM_READY REGISTER(0x4000D100)
#define RANDOM_UNBIASED REGISTER(0x4000D504)
#define RANDOM_VALUE REGISTER(0x4000D508)

#define ENABLE_INTERRUPTS REGISTER(0xE000E100)
enum { UART_IRQ = 2, TIMER_IRQ = 8, FIRST_IRQ_VECTOR = 16 };

static volatile uint32_t milliseconds;
static volatile bool sending;
/* Holds what arrives while a frame is being repaired. The indices wrap with it. */
static volatile uint8_t arrivals[256], arrivals_start, arrivals_end;

static void on_timer(void)
{
    TIMER_MATCHED = 0;
    (void)TIMER_MATCHED; /* The write must land before the handler returns. */
    milliseconds++;
}

static void on_uart(void)
{
    if (UART_SENT) {
        UART_SENT = 0;
        sending = false;
    }
    while (UART_RECEIVED) {
        UART_RECEIVED = 0;
        arrivals[arrivals_end] = (uint8_t)UART_RX;
        /* A byte that does not fit is lost, which to the link is one more slip. */
        if ((uint8_t)(arrivals_end + 1) != arrivals_start)
            arrivals_end++;
    }
}

void board_start(void)
{
    CLOCK_START_CRYSTAL = 1;

    TIMER_PRESCALER = 4; /* 1 MHz. */
    TIMER_MATCH = 1000;
    TIMER_SHORTCUTS = 1; /* A match clears the count. */
    TIMER_INTERRUPTS = 1u << 16;
    TIMER_START = 1;

    UART_TX_PIN = 24;
    UART_RX_PIN = 25;
    UART_RATE = 0x01D7E000; /* 115200 baud. */
    UART_ENABLE = 4;
    UART_INTERRUPTS = 1u << 2 | 1u << 7; /* Received, and sent. */
    UART_START_RX = 1;
    UART_START_TX = 1;

    ENABLE_INTERRUPTS = 1u << UART_IRQ | 1u << TIMER_IRQ;
}

uint32_t board_milliseconds(void)
{
    return milliseconds;
}

uint32_t board_random(void)
{
    uint32_t value = 0;
    RANDOM_UNBIASED = 1;
    RANDOM_START = 1;
    for (int i = 0; i < 4; i++) {
        RANDOM_READY = 0;
        while (!RANDOM_READY)
            continue;
        value = value << 8 | RANDOM_VALUE;
    }
    RANDOM_STOP = 1;
    return value;
}

bool board_receive(uint8_t *byte)
{
    if (arrivals_start == arrivals_end)
        return false;
    *byte = arrivals[arrivals_start];
    arrivals_start++;
    return true;
}

bool board_can_send(void)
{
    return !sending;
}

void board_send(uint8_t byte)
{
    sending = true;
    UART_TX = byte;
}

void board_sleep(void)
{
    __asm__ volatile("wfi");
}

/* Start-up, with the symbols of microbit.ld. */
extern uint32_t data_image[], data_start[], data_end[], bss_end[], stack_top[];
int main(void);
void on_reset(void);

void on_reset(void)
{
    const uint32_t *image = data_image;
    for (uint32_t *word = data_start; word != bss_end; word++)
        *word = word < data_end ? *image++ : 0;
    main();
}

__attribute__((section(".vectors"), used)) static const union {
    uint32_t *stack;
    void (*handler)(void);
} vectors[] = {
    [0] = {.stack = stack_top},
    [1] = {.handler = on_reset},
    [FIRST_IRQ_VECTOR + UART_IRQ] = {.handler = on_uart},
    [FIRST_IRQ_VECTOR + TIMER_IRQ] = {.handler = on_timer},
};
