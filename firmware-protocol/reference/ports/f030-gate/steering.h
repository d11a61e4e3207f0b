// Cut and mute are PWM outputs of TIM3, which take a new value at the start of a bit. One is low for the whole bit if
// it compares with 0, and high if with more than the bit's ticks.
#pragma once
#include "../../core/hal.h"
#include "chip.h"

#define HOLD_PIN 2 // PA2
#define RX_PIN 6   // PA6, TIM3_CH1
#define ALWAYS_HIGH 0x8000

ALWAYS_INLINE void steer_cut(bool on) {
  TIM3->CCR2 = on ? ALWAYS_HIGH : 0;
  DECIDED();
}

ALWAYS_INLINE void steer_mute(bool on) {
  TIM3->CCR4 = on ? ALWAYS_HIGH : 0;
  DECIDED();
}

// Software reads this line, so it need not change on the edge of a bit.
ALWAYS_INLINE void steer_hold(bool on) {
  GPIOA->BSRR = on ? BIT(HOLD_PIN) : BIT(16 + HOLD_PIN);
}

// The way here from the sampling takes longer than the 500 ns that an echo may need, so one more look is enough.
#define AWAIT_ECHO() (!(GPIOA->IDR & BIT(RX_PIN)))
