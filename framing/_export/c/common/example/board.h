/* All that the example needs from a board. Write these for yours. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

#define BOARD_BAUDRATE 115200

void board_start(void);
uint32_t board_milliseconds(void);
uint32_t board_random(void);
bool board_receive(uint8_t *byte); /* False if none has arrived. */
bool board_can_send(void);
void board_send(uint8_t byte);
void board_sleep(void); /* Until the UART has news, or the next millisecond. */

#endif
