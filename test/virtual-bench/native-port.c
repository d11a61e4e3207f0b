// A port to this machine, for the sanitizers: standard input and output are the serial line. It has no bus.
#include "../../firmware-protocol/reference/core/board.h"
#include "../../firmware-protocol/reference/core/send.h"
#include <stdio.h>

// clang-format off
const Identity *hal_identity(void) {
  static const Identity identity = {"native", "sim", 1, UINT32_MAX, 4, 0, 2};
  return &identity;
}
uint64_t hal_now_us(void) { return 0; }
uint32_t hal_uptime_ms(void) { return 0; }
void hal_alarm(uint64_t at_us) {}
void hal_lock(void) {}
void hal_unlock(void) {}
bool hal_set_bitrate(uint32_t bitrate) { return true; }
void hal_serial_wake(void) { for (uint8_t byte; send_take_byte(&byte);) putchar(byte); }

void hal_can_prepare(bool recovers) {}
void hal_can_leave(void) {}
void hal_gate_follow(bool on) {}
uint32_t steering;
uint32_t hal_tick_hz(void) { return board.bitrate; }
uint32_t hal_ticks_per_bit(void) { return 1; }
uint64_t hal_now_ticks(void) { return 0; }
void hal_injector_follow(bool on) {}
void hal_sync_wire(bool high) {}
void hal_pause_bits(void) {}
void hal_resume_bits(void) {}
// Only a start pulse leads to this, and a node gets none here.
void hal_can_status(void *status) { __builtin_trap(); }
void hal_can_load(unsigned mailbox, const void *frame) { __builtin_trap(); }
void hal_can_withdraw(unsigned mailbox) { __builtin_trap(); }
int hal_can_outcome(unsigned mailbox) { __builtin_trap(); }
bool hal_can_receive(void *frame) { __builtin_trap(); }
bool hal_is_held(void) { __builtin_trap(); }
// clang-format on

int main(void) {
  for (int byte; (byte = getchar()) != EOF;) board_take_byte((uint8_t)byte);
  return 0;
}
