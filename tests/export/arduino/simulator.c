/* Runs AVR firmware on simavr in steps of virtual time, with its first UART on a pipe.
 *
 *     simulator FIRMWARE MCU BAUDRATE SEED [ADDRESS...]
 *
 * A request is the cycle to run to, whether to press reset first, and bytes for the UART. A reply
 * is the lowest stack pointer so far, the longest call of the function at each address, and the
 * bytes that the UART sent. A call's cycles leave out the interrupts within it.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <avr_eeprom.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#define HERTZ 16000000
#define MOST_WATCHED 8

typedef struct {
    uint32_t address, longest;
    uint16_t stack; /* At the entry of the call that is running, or 0. */
    uint64_t since;
} watch;

static avr_t *avr;
static avr_uart_t *uart;
static uint8_t input[1 << 16], output[1 << 16];
static uint16_t input_start, input_end;
static uint32_t output_size, lowest_stack = UINT16_MAX;
static double byte_cycles, next_byte;
static watch watched[MOST_WATCHED];
static int watch_count;
static uint64_t main_cycles;

static void on_output(avr_irq_t *irq, uint32_t byte, void *unused)
{
    output[output_size++] = (uint8_t)byte;
}

static void observe(void)
{
    uint16_t stack = (uint16_t)(avr->data[R_SPL] | avr->data[R_SPH] << 8);
    /* The pointer's halves change two instructions apart, and between them it means nothing. */
    static uint16_t last, before_last;
    if (stack < lowest_stack && last < lowest_stack && before_last < lowest_stack && before_last)
        lowest_stack = stack;
    before_last = last;
    last = stack;
    for (watch *each = watched; each < watched + watch_count; each++) {
        if (!each->stack && avr->pc == each->address) {
            each->stack = stack;
            each->since = main_cycles;
        } else if (each->stack && stack > each->stack && stack <= each->stack + 3) {
            if (main_cycles - each->since > each->longest)
                each->longest = (uint32_t)(main_cycles - each->since);
            each->stack = 0;
        }
    }
}

static void run_to(uint64_t cycle)
{
    while (avr->cycle < cycle) {
        uint64_t before = avr->cycle;
        int interrupted = avr->interrupts.running_ptr;
        /* simavr counts a parity bit in every byte, whatever the firmware has set. */
        uart->cycles_per_byte = (avr_cycle_count_t)byte_cycles;
        if (before >= next_byte) {
            if (input_start != input_end)
                avr_raise_irq(uart->io.irq + UART_IRQ_INPUT, input[input_start++]);
            next_byte += byte_cycles;
        }
        int state = avr_run(avr);
        if (state == cpu_Crashed || state == cpu_Done)
            exit(1);
        if (!interrupted)
            main_cycles += avr->cycle - before;
        observe();
    }
}

static void quiet(avr_t *unused, const int level, const char *format, va_list arguments)
{
    if (level == LOG_ERROR)
        vfprintf(stderr, format, arguments);
}

static void power_up(const char *file, const char *mcu, unsigned seed)
{
    static elf_firmware_t firmware;
    uint32_t flags = 0;
    avr_global_logger_set(quiet);
    if (elf_read_firmware(file, &firmware) || !(avr = avr_make_mcu_by_name(mcu)))
        exit(1);
    avr_init(avr);
    firmware.frequency = HERTZ;
    avr_load_firmware(avr, &firmware);
    /* RAM powers up much the same each time. Here a single bit differs with the seed. */
    avr->data[avr->ramend - 300 - seed / 8] ^= (uint8_t)(1 << seed % 8);
    for (avr_io_t *io = avr->io_port; io; io = io->next)
        if (!strcmp(io->kind, "uart") && ((avr_uart_t *)io)->name == '0')
            uart = (avr_uart_t *)io;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    avr_irq_register_notify(uart->io.irq + UART_IRQ_OUTPUT, on_output, NULL);
}

int main(int count, char **arguments)
{
    uint64_t request[3];
    power_up(arguments[1], arguments[2], (unsigned)atoi(arguments[4]));
    /* A sketch may read the rate from the start of the EEPROM. */
    uint32_t baudrate = (uint32_t)atol(arguments[3]);
    avr_ioctl(avr, AVR_IOCTL_EEPROM_SET, &(avr_eeprom_desc_t){(uint8_t *)&baudrate, 0, 4});
    byte_cycles = 10.0 * HERTZ / baudrate;
    for (; 5 + watch_count < count; watch_count++)
        watched[watch_count].address = (uint32_t)atol(arguments[5 + watch_count]);
    while (fread(request, sizeof request, 1, stdin) == 1) {
        if (request[1])
            avr_reset(avr);
        while (request[2]--)
            input[input_end++] = (uint8_t)getchar();
        run_to(request[0]);
        uint32_t reply[2 + MOST_WATCHED] = {output_size, lowest_stack};
        for (int i = 0; i < watch_count; i++)
            reply[2 + i] = watched[i].longest;
        fwrite(reply, sizeof reply, 1, stdout);
        fwrite(output, 1, output_size, stdout);
        fflush(stdout);
        output_size = 0;
    }
    return 0;
}
