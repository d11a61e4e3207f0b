// Counts and reports the faults that were really injected. SPEC.md, "What it reports".
#include "../core/board.h"
#include "../core/send.h"
#include "slots.h"

#define UNREPORTED 64
#define MAX_LATE_BITS 64

typedef struct {
  uint64_t time_us;
  uint32_t wire;
  uint16_t length_bits;
  uint8_t slot, place;
} Injected;

FaultTotals fault_totals[SLOTS];
static uint64_t recent_us[MAX_SPAN_FAULTS], shortest_span_us[MAX_SPAN_FAULTS + 1];
static uint64_t injected_count;
static uint32_t records_taken;
static Injected unreported[UNREPORTED];
static uint32_t unreported_count;

void totals_prepare(void) {
  for (unsigned slot = 0; slot < SLOTS; slot++) fault_totals[slot] = (FaultTotals){0};
  for (unsigned count = 0; count <= MAX_SPAN_FAULTS; count++) shortest_span_us[count] = NEVER;
  injected_count = records_taken = unreported_count = 0;
}

uint64_t totals_shortest_span_us(unsigned count) {
  return shortest_span_us[count];
}

static void add_to_spans(uint64_t time_us) {
  recent_us[injected_count++ % MAX_SPAN_FAULTS] = time_us;
  const uint32_t total = (uint32_t)injected_count;
  for (uint32_t count = (uint32_t)earlier(injected_count, MAX_SPAN_FAULTS); count >= 2; count--)
    shortest_span_us[count] = earlier(shortest_span_us[count], time_us - recent_us[(total - count) % MAX_SPAN_FAULTS]);
}

static void count_fault(const FaultRecord *record, unsigned slot, uint16_t length_bits, uint64_t tick) {
  const uint32_t hz = hal_tick_hz();
  const uint64_t time_us = tick / hz * 1000000 + (tick % hz * 1000000 + hz / 1000) / hz; // to within a nanosecond
  FaultTotals *totals = &fault_totals[slot];
  totals->count++;
  if (length_bits > totals->longest_bits) totals->longest_bits = length_bits;
  add_to_spans(time_us);
  if (unreported_count == UNREPORTED)
    board_lose_event();
  else
    unreported[unreported_count++] =
        (Injected){time_us, record->wire, length_bits, (uint8_t)slot, (uint8_t)record->place};
}

static void send_field(uint32_t place, uint32_t id) {
  if (place == PLACE_IDE && !(id & ID_EXTENDED)) place = PLACE_R1;
  unsigned field = 0;
  while (place >= field_places[field + 1]) field++;
  send_word("field", field_names[field]);
  send_number("bit", place - field_places[field]);
}

static void report(const Injected *fault, uint32_t id) {
  board_begin_event("fault");
  send_number("t", fault->time_us);
  send_number("i", fault->slot);
  send_number("len", fault->length_bits);
  if (fault->wire != NO_WIRE) {
    if (id & ID_KNOWN) send_id("id", id & ~ID_KNOWN);
    send_number("wire", fault->wire);
    if (fault->place != PLACE_NONE || fault->wire == 0) send_field(fault->place, id);
  }
  send_end();
}

// Returns false if a timed fault came much later than its time.
static bool count_record(const FaultRecord *record, uint64_t now_tick) {
  // The per-bit path is given the middle of each bit.
  const uint64_t tick = unwrap_tick(record->tick - hal_ticks_per_bit() / 2, now_tick);
  const Segment *segment = NULL;
  for (unsigned slot = 0; slot < fault_count; slot++) {
    if (!(record->started >> slot & 1) || faults[slot].is_aimed) continue;
    if (!segment) segment = timed_count_start();
    count_fault(record, slot, segment->length[slot], tick);
  }
  for (unsigned slot = 0; slot < fault_count; slot++)
    if (record->started >> slot & 1 && faults[slot].is_aimed)
      count_fault(record, slot, aimed_count_hit(slot, tick), tick);
  return !segment || record->tick - segment->tick <= MAX_LATE_BITS * hal_ticks_per_bit();
}

bool totals_catch_up(uint64_t now_tick) {
  // Takes only the records that are queued now, so that new ones cannot starve the serial line.
  for (const uint32_t given = bit_path.records_given; records_taken != given; records_taken++) {
    HAND_OVER();
    FaultRecord record = bit_path.records[records_taken % FAULT_RECORDS];
    HAND_OVER();
    record.tick -= bit_path.lead_ticks;
    if (bit_path.records_given - records_taken > FAULT_RECORDS) return false;
    const bool was_in_time = count_record(&record, now_tick);
    if (!was_in_time) {
      records_taken++;
      return false;
    }
    if (record.id == ID_AWAITED) continue;
    for (uint32_t index = 0; index < unreported_count; index++) report(&unreported[index], record.id);
    unreported_count = 0;
  }
  return true;
}
