// STM32F103C8 with an 8 MHz crystal. RM0008.
#pragma once
#include "../stm32/registers.h"

#define CORE_HZ 72000000u
#define TIMER_HZ 72000000u
#define SERIAL_HZ 72000000u
#define FALLBACK_HZ 8000000u
#define RECEIVE_BUFFER_BYTES 256

enum { IRQ_CLOCK_TIMER = 28, IRQ_TIM3 = 29, IRQ_USART1 = 37 };

#define UNIQUE_ID ((const Register *)0x1FFFF7E8)
#define CLOCK_TIMER ((Timer *)0x40000000) // TIM2

typedef struct {
  Register CR[2], IDR, ODR, BSRR;
} GpioF1;
#define GPIOA ((GpioF1 *)0x40010800)
#define GPIOB ((GpioF1 *)0x40010C00)
// CNF and MODE of a pin. ODR chooses between pull-up and pull-down.
enum { F1_OUTPUT = 0x1, F1_PULLED_INPUT = 0x8, F1_ALTERNATE = 0x9 };

#define FLASH_ACR REGISTER(0x40022000)
#define FLASH_ACR_PRFTBE BIT(4)

#define RCC_CR REGISTER(0x40021000)
#define RCC_CFGR REGISTER(0x40021004)
#define RCC_AHBENR REGISTER(0x40021014)
#define RCC_APB2ENR REGISTER(0x40021018)
#define RCC_APB1ENR REGISTER(0x4002101C)
#define RCC_CFGR_PPRE1_DIV2 (4u << 8)
#define RCC_CFGR_PLL_FROM_HSE(times) (BIT(16) | ((times)-2u) << 18)
#define RCC_AHB_DMA1 BIT(0)
#define RCC_APB2_GPIOA BIT(2)
#define RCC_APB2_GPIOB BIT(3)
#define RCC_APB2_USART1 BIT(14)
#define RCC_APB1_TIM2 BIT(0)
#define RCC_APB1_TIM3 BIT(1)

#define USART_STATUS REGISTER(0x40013800)
#define USART_RECEIVED REGISTER(0x40013804)
#define USART_TO_SEND USART_RECEIVED
#define USART_BRR REGISTER(0x40013808)
#define USART_CR1 REGISTER(0x4001380C)
#define USART_CR1_UE BIT(13)
#define USART_CLEAR_OVERRUN() // reading the status and then the data has done it

typedef struct {
  Register CCR, CNDTR, CPAR, CMAR;
} DmaChannel;
#define DMA_OF_TIM3_UPDATE ((DmaChannel *)0x40020030) // DMA1, channel 3
#define DMA_CCR_EN BIT(0)
#define DMA_CCR_FROM_MEMORY BIT(4)
#define DMA_CCR_CIRC BIT(5)
#define DMA_CCR_WORDS (2u << 8 | 2u << 10)

#define SCB_VTOR REGISTER(0xE000ED08)
#define FLASH_START 0x08000000u

// The Cortex-M3's cycle counter stands still in sleep. DBG_SLEEP would keep it going, but by ST's errata only a
// debugger can reach that bit.
#define STAYS_AWAKE
#define DEMCR REGISTER(0xE000EDFC)
#define DEMCR_TRCENA BIT(24)
#define DWT_CTRL REGISTER(0xE0001000)
#define DWT_CTRL_CYCCNTENA BIT(0)
#define DWT_CYCCNT REGISTER(0xE0001004)
