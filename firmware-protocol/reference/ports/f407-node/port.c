// The node on an STM32F407.
#include "../../node/node.h"
#include "../stm32/stm32.h"

#define SYNC_PIN 0      // PA0
#define HOLD_PIN 1      // PA1
#define SERIAL_TX_PIN 6 // PB6, since a Discovery board has USB on PA9
#define SERIAL_RX_PIN 7 // PB7

Identity identity = {.max_bitrate = MAX_BITRATE, .max_slots = SLOTS, .lag_us = LAG_US};

bool port_start_clocks(void) {
  RCC_AHB1ENR |= RCC_AHB1_GPIOA | RCC_AHB1_GPIOB | RCC_AHB1_GPIOD;
  RCC_APB1ENR |= RCC_APB1_TIM2 | RCC_APB1_CAN1;
  RCC_APB2ENR |= RCC_APB2_USART1;
  FLASH_ACR = FLASH_ACR_PREFETCH_AND_CACHES | 5;
  RCC_PLLCFGR = RCC_PLLCFGR_RESERVED | RCC_PLLCFGR_FROM_HSE(4u, 168u, 2u, 7u);
  RCC_CFGR = RCC_CFGR_PPRE1_DIV4 | RCC_CFGR_PPRE2_DIV2;
  return switch_to_pll();
}

void port_start_pins(void) {
  set_pin(GPIOA, SYNC_PIN, PIN_INPUT, PULL_DOWN, 0);
  set_pin(GPIOA, HOLD_PIN, PIN_INPUT, PULL_DOWN, 0);
  set_pin(GPIOB, SERIAL_TX_PIN, PIN_ALTERNATE, PULL_NONE, AF_USART1);
  set_pin(GPIOB, SERIAL_RX_PIN, PIN_ALTERNATE, PULL_UP, AF_USART1);
  set_pin(GPIOD, CAN_RX_PIN, PIN_ALTERNATE, PULL_UP, AF_CAN1);
  set_pin(GPIOD, CAN_TX_PIN, PIN_INPUT, PULL_UP, AF_CAN1);
  // After a reset each EXTI line listens to port A.
  EXTI->RTSR = BIT(SYNC_PIN) | BIT(HOLD_PIN);
  EXTI->FTSR = BIT(HOLD_PIN);
  EXTI->IMR = BIT(SYNC_PIN) | BIT(HOLD_PIN);
  static const uint8_t irqs[] = {IRQ_EXTI0, IRQ_EXTI1, IRQ_CAN1_TX, IRQ_CAN1_RX0, IRQ_CAN1_SCE, IRQ_CLOCK_TIMER};
  for (size_t index = 0; index < COUNT_OF(irqs); index++) enable_interrupt(irqs[index], PRIORITY_CORE);
}

void port_poll(void) {
  if (board.state == IDLE || board.state == STOPPED) can_resume_standby();
  // bxCAN has no interrupt for the recovery from bus-off.
  hal_lock();
  node_service();
  hal_unlock();
}

bool hal_is_held(void) {
  return GPIOA->IDR & BIT(HOLD_PIN);
}

static void sync_handler(void) {
  EXTI->PR = BIT(SYNC_PIN);
  board_sync_edge(hal_now_us());
}

static void hold_handler(void) {
  EXTI->PR = BIT(HOLD_PIN);
  node_service();
}

INTERRUPT_TABLE interrupts[] = {
    [IRQ_EXTI0] = sync_handler,    [IRQ_EXTI1] = hold_handler,   [IRQ_CAN1_TX] = can_handler,
    [IRQ_CAN1_RX0] = can_handler,  [IRQ_CAN1_SCE] = can_handler, [IRQ_CLOCK_TIMER] = alarm_handler,
    [IRQ_USART1] = serial_handler,
};
