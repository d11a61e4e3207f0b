#include "stm32.h"

extern uint32_t stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

// The compiler calls these two for assignments of structures. There is no C library.
void *memcpy(void *to, const void *from, size_t count);
void *memset(void *to, int value, size_t count);

void *memcpy(void *to, const void *from, size_t count) {
  for (size_t index = 0; index < count; index++) ((uint8_t *)to)[index] = ((const uint8_t *)from)[index];
  return to;
}

void *memset(void *to, int value, size_t count) {
  for (size_t index = 0; index < count; index++) ((uint8_t *)to)[index] = (uint8_t)value;
  return to;
}

void reset_handler(void);
void reset_handler(void) {
  memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
  memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
  main();
}

// A restart puts the board in its safe state, and the host sees it in `boots`.
static void fault_handler(void) {
  SCB_AIRCR = SCB_AIRCR_SYSTEM_RESET;
  for (;;) continue;
}

__attribute__((section(".vectors"), used)) static const struct {
  uint32_t *stack;
  Handler exceptions[15];
} vectors = {stack_top, {reset_handler, fault_handler, fault_handler, [14] = tick_handler}};
