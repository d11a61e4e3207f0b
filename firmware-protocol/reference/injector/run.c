// An injector during a run: the sync wire, and the main loop's share of the work.
#include "../core/board.h"
#include "slots.h"

#define PULSE_US 20

BitPath bit_path;
static uint64_t next_poll_tick;
static bool wire_is_high, has_marked;

uint64_t first_tick_from(uint64_t time, uint32_t parts_per_second) {
  if (time == NEVER) return NEVER;
  const uint64_t hz = hal_tick_hz();
  return time / parts_per_second * hz + (time % parts_per_second * hz + parts_per_second - 1) / parts_per_second;
}

// Where two slots meet on one channel, the higher decides.
static void tabulate_selects(unsigned group, unsigned set) {
  for (unsigned index = 0; index < 4 && 4 * group + index < fault_count; index++) {
    if (!(set >> index & 1)) continue;
    const Fault *fault = &faults[4 * group + index];
    if (fault->level == LEVEL_DRIVE) {
      bit_path.driving |= 1u << (4 * group + index);
      continue;
    }
    const uint32_t all = UINT32_MAX >> (32 - hal_identity()->channels);
    const Selects channels = fault->channel == ALL_CHANNELS ? all : 1u << fault->channel;
    const Selects lift = channels << FIRST_LIFT_BIT, pull = channels << FIRST_PULL_BIT;
    const Selects chosen = (fault->level != LEVEL_DOMINANT ? lift : 0) | (fault->level != LEVEL_RECESSIVE ? pull : 0);
    bit_path.lines[group][set] |= lift | pull;
    bit_path.selects[group][set] = (bit_path.selects[group][set] & ~(lift | pull)) | chosen;
  }
}

static void supply(uint64_t now_tick) {
  next_poll_tick = aimed_supply(now_tick);
  timed_supply(now_tick);
}

void role_arm(void) {
  __builtin_memset(&bit_path, 0, sizeof bit_path);
  bit_path.follower = FOLLOWER_ON_IDLE_BUS;
  for (unsigned group = 0; group < SLOTS / 4; group++)
    for (unsigned set = 0; set < 16; set++) tabulate_selects(group, set);
  aimed_prepare();
  timed_prepare();
  totals_prepare();
  supply(0);
  while (injector_reload()) continue;
  has_marked = false;
}

static void set_wire(bool high) {
  wire_is_high = high;
  hal_sync_wire(high);
}

void role_start(void) {
  hal_injector_follow(true);
  set_wire(true);
  hal_alarm(board.origin_us + PULSE_US);
}

void role_alarm(void) {
  if (board.state != RUNNING) return;
  set_wire(!wire_is_high);
  const uint64_t now_us = hal_now_us();
  if (wire_is_high) {
    has_marked = true;
    board_sync_edge(now_us);
    hal_alarm(now_us + PULSE_US);
  } else if (!has_marked) {
    const uint64_t end_us = board.origin_us + board.duration_us;
    hal_alarm(end_us > now_us + PULSE_US ? end_us : now_us + PULSE_US);
  }
}

void role_halt(void) {
  hal_injector_follow(false);
  set_wire(false);
  hal_alarm(NEVER);
}

bool role_finished(void) {
  return !injector_fault_is_on();
}

uint64_t injector_next_poll_tick(void) {
  return next_poll_tick;
}

void role_poll(void) {
  if (!board.started || board.state == ABORTED) return;
  const uint64_t now_tick = hal_now_ticks();
  // Totals with faults missing would give a wrong bound, so the run ends instead.
  if (!totals_catch_up(now_tick)) board_abort();
  if (board.state == RUNNING) supply(now_tick);
}
