// The MRMC+ module on an STM32F030F4.
#include "../../gate/gate.h"
#include "../stm32/bit_timer.h"
#include "steering.h"

#define SYNC_PIN 0       // PA0
#define NODE_TX_PIN 5    // PA5
#define CUT_PIN 7        // PA7, TIM3_CH2
#define MUTE_PIN 1       // PB1, TIM3_CH4
#define SERIAL_TX_PIN 9  // PA9
#define SERIAL_RX_PIN 10 // PA10

Identity identity = {.max_bitrate = MAX_BITRATE, .max_slots = SLOTS};

static volatile uint16_t edge_reading;
static volatile bool has_edge, follows_from_edge;

bool port_start_clocks(void) {
  RCC_AHBENR |= RCC_AHB_GPIOA | RCC_AHB_GPIOB;
  RCC_APB2ENR |= RCC_APB2_SYSCFG | RCC_APB2_USART1;
  RCC_APB1ENR |= RCC_APB1_TIM3 | RCC_APB1_TIM14;
  SYSCFG_CFGR1 = SYSCFG_FLASH_AT_ZERO; // the boot loader starts an image with its own vectors still in force
  FLASH_ACR = FLASH_ACR_PRFTBE | 1;
  RCC_CFGR = RCC_CFGR_PLL_FROM_HSE(6);
  return switch_to_pll();
}

void port_start_pins(void) {
  TIM3->CCMR1 = TIM_CCMR1_CC1_FROM_TI1 | TIM_CCMR_SECOND_PWM_PRELOADED;
  TIM3->CCMR2 = TIM_CCMR_SECOND_PWM_PRELOADED;
  TIM3->CCER = TIM_CCER_CC1P | TIM_CCER_CC2E | TIM_CCER_CC4E;
  set_pin(GPIOA, SYNC_PIN, PIN_INPUT, PULL_DOWN, 0);
  set_pin(GPIOA, HOLD_PIN, PIN_OUTPUT, PULL_NONE, 0);
  set_pin(GPIOA, NODE_TX_PIN, PIN_INPUT, PULL_UP, 0);
  set_pin(GPIOA, RX_PIN, PIN_ALTERNATE, PULL_UP, AF_TIM3);
  set_pin(GPIOA, CUT_PIN, PIN_ALTERNATE, PULL_NONE, AF_TIM3);
  set_pin(GPIOB, MUTE_PIN, PIN_ALTERNATE, PULL_NONE, AF_TIM3);
  set_pin(GPIOA, SERIAL_TX_PIN, PIN_ALTERNATE, PULL_NONE, AF_USART1);
  set_pin(GPIOA, SERIAL_RX_PIN, PIN_ALTERNATE, PULL_UP, AF_USART1);
  // After a reset each EXTI line listens to port A.
  EXTI->RTSR = BIT(SYNC_PIN);
  EXTI->IMR |= BIT(SYNC_PIN);
  enable_interrupt(IRQ_TIM3, PRIORITY_BITS);
  enable_interrupt(IRQ_EXTI0_1, PRIORITY_CORE);
}

static void sync_handler(void) {
  EXTI->PR = BIT(SYNC_PIN);
  edge_reading = (uint16_t)CLOCK_TIMER->CNT;
  // The core hears of the pulse from the main loop, which may be too late for the first frame.
  if (follows_from_edge) bit_timer_start(0);
  follows_from_edge = false;
  has_edge = true;
}

void port_poll(void) {
  if (!has_edge) {
    if (board.state == ARMED && gate_has_work()) follows_from_edge = true;
    return;
  }
  has_edge = false;
  const uint64_t now_us = hal_now_us();
  board_sync_edge(now_us - (uint16_t)(now_us - edge_reading));
}

bool hal_set_bitrate(uint32_t bitrate) {
  return bit_timer_configure(bitrate) > 0;
}

void hal_gate_follow(bool on) {
  follows_from_edge = false;
  if (on && TIM3->CR1 & TIM_CR1_CEN) return;
  bit_timer_stop();
  steer_cut(false);
  steer_mute(false);
  steer_hold(false);
  TIM3->EGR = TIM_EGR_UG;
  if (on) bit_timer_start(0);
}

static void bit_handler(void) {
  const uint32_t pins = bit_timer_sample(&GPIOA->IDR);
  gate_sample(pins << (31 - RX_PIN) >> 31, pins << (31 - NODE_TX_PIN) >> 31);
}

INTERRUPT_TABLE interrupts[] = {
    [IRQ_EXTI0_1] = sync_handler,
    [IRQ_TIM3] = bit_handler,
    [IRQ_USART1] = serial_handler,
};
