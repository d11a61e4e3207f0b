#include "stm32.h"

#define WAIT_LOOPS 100000
#define WATCHDOG_DIVIDE_BY_8 1 // with the reload value as it is after a reset, about a second

// Survives a restart, though not a loss of power.
__attribute__((section(".noinit"))) static uint32_t boots, boots_complement;
static char uid[25];

const Identity *hal_identity(void) {
  return &identity;
}

bool wait_for(const Register *reg, uint32_t mask, uint32_t value) {
  for (uint32_t loop = 0; loop < WAIT_LOOPS; loop++)
    if ((*reg & mask) == value) return true;
  return false;
}

bool switch_to_pll(void) {
  RCC_CR |= RCC_CR_HSEON;
  if (!wait_for(&RCC_CR, RCC_CR_HSERDY, RCC_CR_HSERDY)) return false;
  RCC_CR |= RCC_CR_PLLON;
  if (!wait_for(&RCC_CR, RCC_CR_PLLRDY, RCC_CR_PLLRDY)) return false;
  RCC_CFGR |= RCC_CFGR_SW_PLL;
  return wait_for(&RCC_CFGR, RCC_CFGR_SWS, RCC_CFGR_SWS_PLL);
}

void enable_interrupt(unsigned irq, unsigned priority) {
  set_field(&NVIC_IPR[irq / 4], 8 * (irq % 4), 0xFF, priority);
  NVIC_ISER[irq / 32] = BIT(irq % 32);
}

uint32_t exact_divisor(uint32_t clock_hz, uint32_t hz) {
  const uint32_t divisor = (clock_hz + hz / 2) / hz;
  const uint32_t product = divisor * hz;
  return (product > clock_hz ? product - clock_hz : clock_hz - product) <= clock_hz / 10000 ? divisor : 0;
}

static void identify(bool has_crystal) {
  boots = boots == ~boots_complement ? boots + 1 : 1;
  boots_complement = ~boots;
  identity.boots = boots;
  identity.uid = "unknown";
  identity.caps = has_crystal ? "" : "no-crystal";
  // The internal oscillator is off by up to a few percent. The board still talks, but refuses every run.
  if (!has_crystal) identity.max_bitrate = 0;
  // QEMU has no clock tree, and no unique id either: reading it there is a bus fault.
  if (RCC_CR == 0) return;
  for (unsigned digit = 0; digit < 24; digit++)
    uid[digit] = "0123456789ABCDEF"[UNIQUE_ID[2 - digit / 8] >> (28 - 4 * (digit % 8)) & 15];
  identity.uid = uid;
}

int main(void) {
  const bool has_crystal = port_start_clocks();
  if (!has_crystal) RCC_CFGR = 0;
  identify(has_crystal);
  time_start(has_crystal ? CORE_HZ : FALLBACK_HZ, has_crystal ? TIMER_HZ : FALLBACK_HZ);
  port_start_pins();
  serial_start(has_crystal ? SERIAL_HZ : FALLBACK_HZ);
  IWDG_KR = IWDG_START;
  IWDG_KR = IWDG_UNLOCK;
  IWDG_PR = WATCHDOG_DIVIDE_BY_8;
  for (;;) {
    IWDG_KR = IWDG_FEED;
    hal_now_us(); // which keeps count of the timer's wraps
    port_poll();
    uint8_t byte;
    while (serial_take_byte(&byte)) board_take_byte(byte);
    board_poll();
#ifdef STAYS_AWAKE
    __asm__ volatile("yield" ::: "memory"); // does nothing on the chip, and shows an emulator the end of a turn
#else
    // Work that arrives just before this waits for the next tick, which is a millisecond at most.
    __asm__ volatile("wfi" ::: "memory");
#endif
  }
}
