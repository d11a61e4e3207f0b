// What the ports to the three STM32 share.
#pragma once
#include "../../core/board.h"
#include "chip.h"

// Interrupt priorities, of which the lower number goes first. Everything that calls into the core shares one level,
// which hal_lock() masks.
enum { PRIORITY_BITS = 0x00, PRIORITY_SERIAL = 0x40, PRIORITY_CORE = 0x80 };

// Each port defines these.
extern Identity identity;
// Returns whether the chip runs at CORE_HZ from its crystal. If not, it runs at FALLBACK_HZ.
bool port_start_clocks(void);
void port_start_pins(void);
void port_poll(void);

// For the ports' tables of interrupts, in which an entry that is left out must stay disabled.
typedef void (*Handler)(void);
#define INTERRUPT_TABLE __attribute__((section(".interrupts"), used)) static const Handler
void serial_handler(void);
void alarm_handler(void);
void tick_handler(void);

void serial_start(uint32_t clock_hz);
bool serial_take_byte(uint8_t *byte);
void time_start(uint32_t core_hz, uint32_t timer_hz);
int main(void);

// Gives up after some tens of milliseconds, so that a dead crystal or peripheral cannot hang the board.
bool wait_for(const Register *reg, uint32_t mask, uint32_t value);
// The PLL must have been configured.
bool switch_to_pll(void);
void enable_interrupt(unsigned irq, unsigned priority);
// The whole divisor that makes a frequency from a clock to within 100 ppm, or 0.
uint32_t exact_divisor(uint32_t clock_hz, uint32_t hz);

static inline void raise_interrupt(unsigned irq) {
  NVIC_ISPR[irq / 32] = BIT(irq % 32);
}

static inline void set_field(Register *reg, unsigned shift, uint32_t mask, uint32_t value) {
  *reg = (*reg & ~(mask << shift)) | value << shift;
}

static inline void set_pin_mode(Gpio *port, unsigned pin, uint32_t mode) {
  set_field(&port->MODER, 2 * pin, 3, mode);
}

static inline void set_pin(Gpio *port, unsigned pin, uint32_t mode, uint32_t pull, uint32_t function) {
  set_field(&port->PUPDR, 2 * pin, 3, pull);
  set_field(&port->OSPEEDR, 2 * pin, 3, 1);
  set_field(&port->AFR[pin / 8], 4 * (pin % 8), 15, function);
  set_pin_mode(port, pin, mode);
}
