#include "slave.h"

#define DRIFT_DIVISOR 512
#define EARLY_BITS 47
#define MAX_SLOTS (FTT_STREAMS + FTT_MAX_REPLICATED * (FTT_MAX_COPIES - 1))

Slave slave;

static uint64_t own_streams;
static uint32_t longest_asynchronous_bits;
static int64_t last_trigger_us;
static bool was_late, awaits_retry;
// Its slots in this cycle, the last first: the stream, and the bits from the slot's start to the cycle's end.
static uint8_t slot_streams[MAX_SLOTS];
static uint32_t slot_bits[MAX_SLOTS], window_bits;
static int slots_left;
static int64_t last_received[FTT_STREAMS];

void slave_rest(void) {
  slave.cycle = -1;
  slave.offer = NO_SLOT;
  slave.due_us = FTT_NEVER;
  slave.asynchronous = awaits_retry = false;
  slots_left = 0;
}

void slave_prepare(uint64_t sends, uint32_t asynchronous_bits) {
  slave = (Slave){0};
  own_streams = sends;
  longest_asynchronous_bits = asynchronous_bits;
  last_trigger_us = 0;
  was_late = false;
  for (uint32_t index = 0; index < FTT_STREAMS; index++) last_received[index] = INT64_MIN;
  slave_rest();
}

int64_t slave_synchronise(int64_t sof_us) {
  const int64_t drift_us = sooner((sof_us - last_trigger_us) / DRIFT_DIVISOR, ftt.cycle_us / 2);
  const int64_t tolerance_us = drift_us + microseconds(1) + 1;
  const int64_t cycle = (sof_us + slave.skew_us + drift_us + microseconds(EARLY_BITS)) / ftt.cycle_us;
  const int64_t late_us = sof_us + slave.skew_us - cycle * ftt.cycle_us;
  // A trigger later than drift explains is a retransmission. Several in a row mean that this node's clock is ahead.
  if (late_us <= tolerance_us)
    slave.skew_us -= late_us;
  else if (was_late)
    slave.skew_us -= tolerance_us;
  was_late = late_us > tolerance_us;
  last_trigger_us = sof_us;
  return cycle;
}

static void prepend(uint32_t index) {
  window_bits += ftt.streams[index].frame_bits;
  if (!((own_streams >> index) & 1)) return;
  slot_streams[slots_left] = (uint8_t)index;
  slot_bits[slots_left++] = window_bits;
}

void slave_trigger(int64_t cycle, uint64_t payload, int64_t now_us) {
  slave.cycle = cycle;
  slots_left = 0;
  window_bits = ftt.margin_bits;
  awaits_retry = true;
  for (uint32_t index = ftt.stream_count; index-- > 0;)
    if ((payload >> index) & 1) prepend(index);
  slave_advance(now_us);
}

void slave_retry(uint64_t payload, uint32_t size, int64_t now_us) {
  if (!awaits_retry || now_us >= before_end_us(slave.cycle, window_bits)) return;
  awaits_retry = false;
  for (uint32_t byte = 0; byte < size && byte < FTT_MAX_REPLICATED; byte++, payload >>= 8) {
    const uint32_t index = payload & 63, copies = ((payload >> 6) & 3) + 2;
    for (uint32_t copy = 1; copy < copies && index < ftt.stream_count; copy++) prepend(index);
  }
  slave_advance(now_us);
}

int slave_stream_of(int slot) {
  return slot_streams[slot];
}

void slave_slot_used(int slot, int64_t now_us) {
  if (slot < slots_left) slots_left = slot;
  slave_advance(now_us);
}

bool slave_accepts(int index, int64_t now_us) {
  const int64_t instance = instance_in(&ftt.streams[index], now_us / ftt.cycle_us);
  if (instance == last_received[index]) {
    slave.surplus++;
    return false;
  }
  last_received[index] = instance;
  return true;
}

// A frame that errors have pushed back so far that it would delay the next trigger is left out.
static void advance_slots(int64_t now_us) {
  for (; slots_left > 0; slots_left--) {
    const int slot = slots_left - 1;
    slave.due_us = before_end_us(slave.cycle, slot_bits[slot]);
    if (now_us < slave.due_us) return;
    slave.due_us = before_end_us(slave.cycle, ftt.streams[slot_streams[slot]].frame_bits) + 1;
    if (now_us < slave.due_us) {
      slave.offer = slot;
      return;
    }
  }
  slave.due_us = FTT_NEVER;
}

static void advance_asynchronous(int64_t now_us) {
  const int64_t opens_us = slave.cycle * ftt.cycle_us + microseconds(ftt.open_bits);
  const int64_t closes_us = before_end_us(slave.cycle, (uint64_t)window_bits + longest_asynchronous_bits) + 1;
  slave.asynchronous = now_us >= opens_us && now_us < closes_us;
  if (now_us < closes_us) slave.due_us = sooner(slave.due_us, now_us < opens_us ? opens_us : closes_us);
}

void slave_advance(int64_t now_us) {
  slave.offer = NO_SLOT;
  advance_slots(now_us);
  if (longest_asynchronous_bits > 0 && slave.cycle >= 0) advance_asynchronous(now_us);
}
