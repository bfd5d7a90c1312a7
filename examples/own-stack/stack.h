/* A stand-in for your stack: sensors that report readings to a root, one hop away. */
#ifndef STACK_H
#define STACK_H

#include <stddef.h>
#include <stdint.h>

#define STACK_PAN 0x1234
#define STACK_ROOT 0       /* the root's address */
#define STACK_ADDRESSES 64 /* each address is under this */

/* The entry points. Call them from one thread, and never from within a function of the port. */
void stack_start(uint16_t address);
void stack_report(uint32_t reading);
void stack_on_timer(void);
void stack_on_transmitted(int was_clear);
void stack_on_frame(const uint8_t *frame, size_t size); /* with its check sequence */

/* What a port supplies. */
void port_start_timer(uint32_t delay_us); /* there is one timer, so this replaces the last */
uint32_t port_random(void);
void port_set_address(uint16_t pan, uint16_t address); /* the chip filters and acknowledges */
void port_listen(int is_on);
void port_transmit(const uint8_t *frame, size_t size); /* if the channel is clear */
void port_load(const char *key, void *data, size_t size); /* leaves `data` if there is none */
void port_save(const char *key, const void *data, size_t size);
void port_deliver(uint32_t reading); /* to the root's application */

#endif
