// TIM3 as the bit clock of the injector and the gate. Each falling edge on its first channel restarts it, so its update
// event is the start of a bit. There the hardware, and no software, passes on what was decided in the bit before. The
// third channel interrupts an eighth of a bit later, which leaves seven eighths for sampling and deciding.
#pragma once
#include "stm32.h"

#define SAMPLE_PHASE_DIVISOR 8

// Returns the timer's ticks in a bit, or 0 if it cannot make the rate.
static inline uint32_t bit_timer_configure(uint32_t bitrate) {
  const uint32_t ticks = exact_divisor(TIMER_HZ, bitrate);
  if (ticks == 0 || ticks > INT16_MAX) return 0;
  TIM3->ARR = ticks - 1;
  TIM3->CCR3 = ticks / SAMPLE_PHASE_DIVISOR;
  return ticks;
}

static inline void bit_timer_start(uint32_t requests) {
  TIM3->SMCR = TIM_SMCR_RESET_ON_TI1;
  TIM3->EGR = TIM_EGR_UG;
  TIM3->SR = 0;
  TIM3->DIER = TIM_DIER_CC3IE | requests;
  TIM3->CR1 = TIM_CR1_CEN;
}

// Reads the pins for this bit, and clears the request. A frame on an idle bus starts at any phase of the timer, so its
// edge may restart the timer after the request. Then this waits for the new sampling time and clears both requests, so
// that the SOF counts once. An edge after the last look at the count makes its request after the clearing.
ALWAYS_INLINE uint32_t bit_timer_sample(const Register *inputs) {
  const uint32_t sample_ticks = TIM3->CCR3;
  uint32_t pins;
  do pins = *inputs;
  while (UNLIKELY(TIM3->CNT < sample_ticks));
  TIM3->SR = 0;
  return pins;
}

// The timer stops last, since a handler that is on its way may wait for the count.
static inline void bit_timer_stop(void) {
  TIM3->DIER = 0;
  TIM3->SR = 0; // by the end of this second write, such an interrupt has arrived
  NVIC_ICPR[0] = BIT(IRQ_TIM3);
  __asm__ volatile("dsb\n isb" ::: "memory");
  TIM3->CR1 = 0;
}
