// Here a tick is a bit, and the main loop runs whenever it has work.
#include "../../injector/bit_path.h"
#include "wasm.h"

void IMPORT(follow)(bool on, uint32_t bitrate);
void IMPORT(sync_wire)(bool high);
void IMPORT(select)(uint32_t lift, uint32_t pull);
void IMPORT(drive)(bool dominant);
void IMPORT(next_fault)(double bit);

static uint64_t now_bit;
static Selects selected;

uint32_t hal_tick_hz(void) {
  return board.bitrate;
}

uint32_t hal_ticks_per_bit(void) {
  return 1;
}

uint64_t hal_now_ticks(void) {
  return now_bit;
}

void hal_injector_follow(bool on) {
  if (on) now_bit = 0;
  selected = 0;
  bench_select(0, 0);
  bench_drive(false);
  bench_follow(on, board.bitrate);
  bench_next_fault(on ? to_double(injector_next_fault_tick()) : WASM_NEVER);
}

void hal_sync_wire(bool high) {
  bench_sync_wire(high);
}

void hal_pause_bits(void) {
}

void hal_resume_bits(void) {
}

void EXPORT(injector_plan)(double bit) {
  const bool has_skipped = (uint64_t)bit > now_bit + 1;
  now_bit = (uint64_t)bit;
  if (has_skipped || now_bit >= injector_next_poll_tick()) role_poll();
  while (injector_reload()) continue;
  bit_path.wake_tick = (uint32_t)now_bit; // it may be behind by more than the ticks span before they wrap
  injector_schedule((uint32_t)now_bit);
  const Selects selects = injector_plan();
  if (selects != selected) bench_select((uint32_t)selects, (uint32_t)(selects >> FIRST_PULL_BIT));
  selected = selects;
  if (bit_path.driving) bench_drive(injector_drives());
}

// Returns whether a fault goes on into the next bit.
bool EXPORT(injector_see)(uint32_t level) {
  const uint32_t records = bit_path.records_given;
  const bool was_timed = bit_path.timed_on != 0;
  injector_note(injector_see(level), (uint32_t)now_bit);
  if (was_timed || records != bit_path.records_given) {
    role_poll();
    bench_next_fault(to_double(injector_next_fault_tick()));
  }
  return injector_fault_is_on();
}
