#include "master.h"
#include "frame_bits.h"
#include "scheduler.h"

Master master;

static bool triggered;
static Entry *last_heard;
static uint32_t known_overloads;

void master_prepare(void) {
  master = (Master){.cycle = -1};
  triggered = false;
  last_heard = NULL;
  known_overloads = 0;
  scheduler_prepare();
}

static void wait_for_next_cycle(void) {
  master.offers = false;
  master.due_us = (master.cycle + 1) * ftt.cycle_us;
}

// The frame stays queued while it can still end `guard` bits before the synchronous window.
static void propose(uint32_t id, uint64_t data, uint32_t size, int64_t now_us) {
  const uint64_t bits = (uint64_t)ftt.margin_bits + ftt_plan.used_bits + ftt.guard_bits + longest_frame_bits(id, size);
  const int64_t last_start_us = before_end_us(master.cycle, bits);
  wait_for_next_cycle();
  if (now_us > last_start_us) {
    master.totals.lost++;
    return;
  }
  master.offer = (CanFrame){.data = data, .id = id, .length_code = (uint8_t)size};
  master.offers = true;
  master.due_us = last_start_us + 1;
}

// An overload condition after a frame may be the error flag of a node that rejected it.
static void doubt_last(uint32_t overloads) {
  if (last_heard && overloads != known_overloads) last_heard->heard--;
  last_heard = NULL;
  known_overloads = overloads;
}

static void open_cycle(int64_t cycle, int64_t now_us, uint32_t overloads) {
  doubt_last(overloads);
  scheduler_plan(cycle, triggered);
  master.cycle = cycle;
  triggered = false;
  if (ftt_plan.used_bits == 0 && (uint64_t)cycle * ftt.cycle_us >= ftt.master.until_us) {
    master.offers = false;
    master.due_us = FTT_NEVER;
    return;
  }
  master.totals.cycles++;
  propose(ftt.trigger_id, ftt_plan.trigger, (ftt.stream_count + 7) / 8, now_us);
}

void master_advance(int64_t now_us, uint32_t overloads) {
  if (now_us < master.due_us) return;
  if (master.offers) master.totals.lost++;
  const int64_t cycle = now_us / ftt.cycle_us;
  if (cycle > master.cycle)
    open_cycle(cycle, now_us, overloads);
  else
    wait_for_next_cycle();
}

void master_restart(int64_t now_us) {
  master.offers = false;
  master.due_us = (now_us + ftt.cycle_us - 1) / ftt.cycle_us * ftt.cycle_us;
}

void master_attempt_ended(const CanFrame *frame, bool sent, int64_t now_us) {
  if (!sent) {
    master.totals.hit++;
    return;
  }
  master.totals.frames++;
  if (!master.offers) master.totals.lost--; // its time ran out while it was on the bus
  triggered = true;
  if (frame->id == ftt.trigger_id && ftt_plan.retry_count > 0)
    propose(ftt.retry_id, ftt_plan.retries, ftt_plan.retry_count, now_us);
  else
    wait_for_next_cycle();
}

void master_heard(int index, uint32_t overloads) {
  doubt_last(overloads);
  if (index == NO_STREAM || ftt_entries[index].copies == 0) return;
  last_heard = &ftt_entries[index];
  last_heard->heard++;
}
