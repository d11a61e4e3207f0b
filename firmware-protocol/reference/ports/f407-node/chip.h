// STM32F407 with an 8 MHz crystal. RM0090.
#pragma once
#include "../stm32/registers.h"

#define CORE_HZ 168000000u
#define APB1_HZ 42000000u
#define TIMER_HZ 84000000u
#define SERIAL_HZ 84000000u
#define FALLBACK_HZ 16000000u
#define RECEIVE_BUFFER_BYTES 512

enum { IRQ_EXTI0 = 6, IRQ_EXTI1 = 7, IRQ_CAN1_TX = 19, IRQ_CAN1_RX0 = 20, IRQ_CAN1_SCE = 22 };
enum { IRQ_CLOCK_TIMER = 28, IRQ_USART1 = 37 };

#define UNIQUE_ID ((const Register *)0x1FFF7A10)
#define CLOCK_TIMER ((Timer *)0x40000000) // TIM2
#define EXTI ((Exti *)0x40013C00)
#define GPIOA ((Gpio *)0x40020000)
#define GPIOB ((Gpio *)0x40020400)
#define GPIOD ((Gpio *)0x40020C00)
#define AF_USART1 7
#define AF_CAN1 9

#define FLASH_ACR REGISTER(0x40023C00)
#define FLASH_ACR_PREFETCH_AND_CACHES (BIT(8) | BIT(9) | BIT(10))

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_APB1RSTR REGISTER(0x40023820)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define RCC_PLLCFGR_RESERVED 0x20000000u
#define RCC_PLLCFGR_FROM_HSE(m, n, p, q) ((m) | (n) << 6 | ((p) / 2 - 1) << 16 | BIT(22) | (q) << 24)
#define RCC_CFGR_PPRE1_DIV4 (5u << 10)
#define RCC_CFGR_PPRE2_DIV2 (4u << 13)
#define RCC_AHB1_GPIOA BIT(0)
#define RCC_AHB1_GPIOB BIT(1)
#define RCC_AHB1_GPIOD BIT(3)
#define RCC_APB1_TIM2 BIT(0)
#define RCC_APB1_CAN1 BIT(25)
#define RCC_APB2_USART1 BIT(4)

#define USART_STATUS REGISTER(0x40011000)
#define USART_RECEIVED REGISTER(0x40011004)
#define USART_TO_SEND USART_RECEIVED
#define USART_BRR REGISTER(0x40011008)
#define USART_CR1 REGISTER(0x4001100C)
#define USART_CR1_UE BIT(13)
#define USART_CLEAR_OVERRUN() // reading the status and then the data has done it

typedef struct {
  Register IR, DTR, DLR, DHR;
} CanMailbox;
typedef struct {
  Register MCR, MSR, TSR, RF0R, RF1R, IER, ESR, BTR, unused[88];
  CanMailbox tx[3], rx[2];
  Register more_unused[12], FMR, FM1R, gap1, FS1R, gap2, FFA1R, gap3, FA1R, gap4[8], F0R1, F0R2;
} Can;
_Static_assert(offsetof(Can, tx) == 0x180 && offsetof(Can, FMR) == 0x200 && offsetof(Can, F0R1) == 0x240, "layout");
#define CAN1 ((Can *)0x40006400)
#define CAN_MCR_INRQ BIT(0)
#define CAN_MCR_NART BIT(4)
#define CAN_MCR_ABOM BIT(6)
#define CAN_MSR_INAK BIT(0)
#define CAN_MSR_ERRI BIT(2)
// For mailbox 0. Each further one is 8 bits higher.
#define CAN_TSR_RQCP BIT(0)
#define CAN_TSR_TXOK BIT(1)
#define CAN_TSR_ALST BIT(2)
#define CAN_TSR_TERR BIT(3)
#define CAN_TSR_ABRQ BIT(7)
#define CAN_RF0R_FMP 3u
#define CAN_RF0R_RFOM BIT(5)
#define CAN_IER_TMEIE BIT(0)
#define CAN_IER_FMPIE0 BIT(1)
#define CAN_IER_EPVIE BIT(9)
#define CAN_IER_BOFIE BIT(10)
#define CAN_IER_LECIE BIT(11)
#define CAN_IER_ERRIE BIT(15)
#define CAN_ESR_EPVF BIT(1)
#define CAN_ESR_BOFF BIT(2)
#define CAN_ESR_LEC (7u << 4)
#define CAN_BTR_OF(prescaler, ts1, ts2, sjw) (((prescaler)-1) | ((ts1)-1) << 16 | ((ts2)-1) << 20 | ((sjw)-1) << 24)
#define CAN_IR_TXRQ BIT(0)
#define CAN_IR_RTR BIT(1)
#define CAN_IR_IDE BIT(2)
#define CAN_FMR_FINIT BIT(0)

#define CAN_RX_PIN 0 // PD0
#define CAN_TX_PIN 1 // PD1
void can_handler(void);
void can_resume_standby(void);
