// The IFI controller on an STM32F103C8. A tick is a cycle of the core.
#include "../../injector/bit_path.h"
#include "../stm32/bit_timer.h"

#define SYNC_PIN 0       // PA0
#define BUS_PIN 6        // PA6, TIM3_CH1
#define SERIAL_TX_PIN 9  // PA9
#define SERIAL_RX_PIN 10 // PA10
#define CHANNELS 5
// The build sets FIRST_LIFT_BIT and FIRST_PULL_BIT, which makes the selects PB6 to PB10 and PB11 to PB15.

Identity identity = {.max_bitrate = MAX_BITRATE, .max_slots = SLOTS, .channels = CHANNELS};

static uint32_t ticks_per_bit;

static void set_f1_pin(GpioF1 *port, unsigned pin, uint32_t kind) {
  set_field(&port->CR[pin / 8], 4 * (pin % 8), 15, kind);
}

bool port_start_clocks(void) {
  SCB_VTOR = FLASH_START; // the boot loader starts an image with its own vectors still in force
  RCC_AHBENR |= RCC_AHB_DMA1;
  RCC_APB2ENR |= RCC_APB2_GPIOA | RCC_APB2_GPIOB | RCC_APB2_USART1;
  RCC_APB1ENR |= RCC_APB1_TIM2 | RCC_APB1_TIM3;
  FLASH_ACR = FLASH_ACR_PRFTBE | 2;
  RCC_CFGR = RCC_CFGR_PLL_FROM_HSE(9) | RCC_CFGR_PPRE1_DIV2;
  DEMCR |= DEMCR_TRCENA;
  DWT_CTRL |= DWT_CTRL_CYCCNTENA;
  return switch_to_pll();
}

void port_start_pins(void) {
  GPIOA->ODR = BIT(BUS_PIN) | BIT(SERIAL_RX_PIN);
  set_f1_pin(GPIOA, SYNC_PIN, F1_OUTPUT);
  set_f1_pin(GPIOA, BUS_PIN, F1_PULLED_INPUT);
  set_f1_pin(GPIOA, SERIAL_TX_PIN, F1_ALTERNATE);
  set_f1_pin(GPIOA, SERIAL_RX_PIN, F1_PULLED_INPUT);
  for (unsigned pin = FIRST_LIFT_BIT; pin < FIRST_PULL_BIT + CHANNELS; pin++) set_f1_pin(GPIOB, pin, F1_OUTPUT);
  TIM3->CCMR1 = TIM_CCMR1_CC1_FROM_TI1;
  TIM3->CCER = TIM_CCER_CC1P;
  // At the start of each bit, DMA copies the planned selects to port B.
  DMA_OF_TIM3_UPDATE->CPAR = (uintptr_t)&GPIOB->ODR;
  DMA_OF_TIM3_UPDATE->CMAR = (uintptr_t)&bit_path.output;
  DMA_OF_TIM3_UPDATE->CNDTR = 1;
  DMA_OF_TIM3_UPDATE->CCR = DMA_CCR_WORDS | DMA_CCR_CIRC | DMA_CCR_FROM_MEMORY | DMA_CCR_EN;
  enable_interrupt(IRQ_TIM3, PRIORITY_BITS);
  enable_interrupt(IRQ_CLOCK_TIMER, PRIORITY_CORE);
}

void port_poll(void) {
}

bool hal_set_bitrate(uint32_t bitrate) {
  const uint32_t ticks = bit_timer_configure(bitrate);
  if (ticks > 0) ticks_per_bit = ticks;
  return ticks > 0;
}

uint32_t hal_tick_hz(void) {
  return CORE_HZ;
}

uint32_t hal_ticks_per_bit(void) {
  return ticks_per_bit;
}

uint64_t hal_now_ticks(void) {
  return board_time_us() * (CORE_HZ / 1000000);
}

void hal_sync_wire(bool high) {
  GPIOA->BSRR = high ? BIT(SYNC_PIN) : BIT(16 + SYNC_PIN);
}

void hal_pause_bits(void) {
  __asm__ volatile("cpsid i" ::: "memory");
}

void hal_resume_bits(void) {
  __asm__ volatile("cpsie i" ::: "memory");
}

void hal_injector_follow(bool on) {
  if (on) {
    injector_schedule(ticks_per_bit / 2);
    bit_path.output = injector_plan();
    injector_schedule(ticks_per_bit + ticks_per_bit / 2);
    bit_path.lead_ticks = 2 * ticks_per_bit;
    // So that the handler reads the tick of the middle of the bit that it schedules, and has nothing to add.
    DWT_CYCCNT = bit_path.lead_ticks + ticks_per_bit / 2 - ticks_per_bit / SAMPLE_PHASE_DIVISOR;
    bit_timer_start(TIM_DIER_UDE);
  } else {
    bit_timer_stop();
    bit_path.output = 0;
  }
  GPIOB->ODR = bit_path.output;
}

static void bit_handler(void) {
  const uint32_t level = bit_timer_sample(&GPIOA->IDR) >> BUS_PIN & 1;
  const uint32_t tick = DWT_CYCCNT;
  const Seen seen = injector_see(level);
  bit_path.output = injector_plan();
  DECIDED();
  injector_note(seen, tick);
  injector_schedule(tick);
}

INTERRUPT_TABLE interrupts[] = {
    [IRQ_CLOCK_TIMER] = alarm_handler,
    [IRQ_TIM3] = bit_handler,
    [IRQ_USART1] = serial_handler,
};
