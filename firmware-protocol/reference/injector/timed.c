// Lays the timed faults of all slots out as one sequence of segments. SPEC.md, "Timed faults".
#include "../core/board.h"
#include "slots.h"

// The per-bit path compares ticks that wrap, so it is told only of the near future.
#define HORIZON_TICKS (1u << 30)

typedef struct {
  Random random;
  uint64_t arrival_ns, end_ns;
  uint32_t burst_index;
  uint64_t start_bit; // of the next fault
  uint64_t end_bit;   // of the last
} Arrivals;

static Arrivals arrivals[SLOTS];
static uint32_t timed_slots, segments_counted;
static uint64_t next_bit; // where the next segment starts

static uint64_t next_start_bit(const Arrivals *own, const Timing *timing) {
  if (own->arrival_ns >= own->end_ns) return NEVER;
  const uint64_t due_ns = own->arrival_ns + (uint64_t)own->burst_index * timing->gap_us * 1000;
  if (due_ns >= own->end_ns) return NEVER;
  return (first_tick_from(due_ns, 1000000000) + hal_ticks_per_bit() - 1) / hal_ticks_per_bit();
}

static void advance(Arrivals *own, const Timing *timing) {
  if (++own->burst_index == timing->burst) {
    own->burst_index = 0;
    if (timing->mean_ns)
      own->arrival_ns +=
          (uint64_t)(timing->burst - 1) * timing->gap_us * 1000 + random_gap(&own->random, timing->mean_ns);
    else
      own->arrival_ns = timing->every_us ? own->arrival_ns + timing->every_us * 1000 : NEVER;
  }
  own->start_bit = next_start_bit(own, timing);
}

void timed_prepare(void) {
  timed_slots = segments_counted = 0;
  next_bit = NEVER;
  for (unsigned slot = 0; slot < fault_count; slot++) {
    const Fault *fault = &faults[slot];
    if (fault->is_aimed) continue;
    Arrivals *own = &arrivals[slot];
    *own = (Arrivals){
        .random = random_seeded(fault->seed),
        .arrival_ns = fault->from_us * 1000,
        .end_ns = earlier(board.duration_us, fault->until_us) * 1000,
    };
    if (fault->timing.mean_ns) own->arrival_ns += random_gap(&own->random, fault->timing.mean_ns);
    own->start_bit = next_start_bit(own, &fault->timing);
    timed_slots |= 1u << slot;
    next_bit = earlier(next_bit, own->start_bit);
  }
}

static uint16_t start_fault(Arrivals *own, const Fault *fault, uint64_t bit) {
  const uint64_t length = random_integer(&own->random, fault->shortest_bits, fault->longest_bits);
  if (bit + length > own->end_bit) own->end_bit = bit + length;
  while (own->start_bit <= bit) advance(own, &fault->timing);
  return (uint16_t)length;
}

static void lay_out(Segment *segment) {
  const uint64_t bit = next_bit;
  uint64_t change_bit = NEVER, start_bit = NEVER, last_end_bit = 0;
  *segment = (Segment){.tick = (uint32_t)(bit * hal_ticks_per_bit())};
  for (unsigned slot = 0; slot < fault_count; slot++) {
    if (!(timed_slots >> slot & 1)) continue;
    Arrivals *own = &arrivals[slot];
    if (own->start_bit == bit) {
      segment->length[slot] = start_fault(own, &faults[slot], bit);
      segment->starting |= (SlotSet)(1u << slot);
    }
    start_bit = earlier(start_bit, own->start_bit);
    if (own->end_bit <= bit) continue;
    segment->on |= (SlotSet)(1u << slot);
    change_bit = earlier(change_bit, own->end_bit);
    if (own->end_bit > last_end_bit) last_end_bit = own->end_bit;
  }
  change_bit = earlier(change_bit, start_bit);
  segment->further_bits = (uint16_t)(change_bit - bit - 1);
  next_bit = last_end_bit > change_bit ? change_bit : start_bit;
}

void timed_supply(uint64_t now_tick) {
  BitPath *p = &bit_path;
  while (segments_counted != p->segments_taken && !p->segments[segments_counted % SEGMENTS].starting)
    segments_counted++;
  while (next_bit != NEVER && p->segments_given - segments_counted < SEGMENTS &&
         next_bit * hal_ticks_per_bit() < now_tick + HORIZON_TICKS) {
    lay_out(&p->segments[p->segments_given % SEGMENTS]);
    HAND_OVER();
    p->segments_given++;
  }
}

const Segment *timed_count_start(void) {
  while (!bit_path.segments[segments_counted % SEGMENTS].starting) segments_counted++;
  return &bit_path.segments[segments_counted++ % SEGMENTS];
}

uint64_t injector_next_fault_tick(void) {
  const BitPath *p = &bit_path;
  if (p->segments_taken != p->segments_given)
    return unwrap_tick(p->segments[p->segments_taken % SEGMENTS].tick, hal_now_ticks());
  return next_bit == NEVER ? NEVER : next_bit * hal_ticks_per_bit();
}
