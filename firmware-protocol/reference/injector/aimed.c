// SPEC.md, "Aimed faults".
#include "slots.h"

typedef struct {
  Random random;
  uint64_t holdoff_end_tick, until_tick;
  uint32_t hits_left; // in this series, of those not yet counted
  uint32_t counted;
} Series;

static Series series[SLOTS];

static void mark_target(const Aim *aim, SlotSet self) {
  const bool may_be_standard = !aim->has_id || !(aim->id & ID_EXTENDED);
  const bool may_be_extended = !aim->has_id || (aim->id & ID_EXTENDED);
  if (aim->field == FIELD_SOF || (aim->field == FIELD_WIRE && aim->bit == 0)) {
    bit_path.at_sof |= self;
    return;
  }
  if (aim->field == FIELD_WIRE) {
    bit_path.at_wire[aim->bit] |= self;
    return;
  }
  const uint32_t place = field_places[aim->field] + aim->bit;
  if (place >= field_places[aim->field + 1]) return;
  // IDE is the first control bit of a standard frame, and a frame counts as one until IDE says otherwise.
  if (place == PLACE_R1 && may_be_standard) bit_path.at_place[PLACE_IDE] |= self;
  if (place == PLACE_IDE ? may_be_standard : place > PLACE_IDE && place <= PLACE_R1 && !may_be_extended) return;
  bit_path.at_place[place] |= self;
}

static void mark_mismatches(uint32_t id, SlotSet self) {
  const bool extended = id & ID_EXTENDED;
  const uint32_t header = extended ? (id & 0x1FFC0000) << 2 | 3u << 18 | (id & 0x3FFFF) : id << 2;
  const unsigned last = extended ? PLACE_RTR - 1 : PLACE_IDE;
  for (unsigned place = PLACE_ID; place <= last; place++)
    bit_path.mismatch[place][~header >> (last - place) & 1] |= self;
}

void aimed_prepare(void) {
  for (unsigned slot = 0; slot < fault_count; slot++) {
    const Fault *fault = &faults[slot];
    if (!fault->is_aimed) continue;
    mark_target(&fault->aim, (SlotSet)(1u << slot));
    if (fault->aim.has_id) mark_mismatches(fault->aim.id, (SlotSet)(1u << slot));
    series[slot] = (Series){
        .random = random_seeded(fault->seed),
        .holdoff_end_tick = first_tick_from(fault->from_us, 1000000),
        .until_tick = first_tick_from(fault->until_us, 1000000),
        .hits_left = fault->aim.repeat,
    };
  }
}

static void draw_lengths(unsigned slot) {
  const Fault *fault = &faults[slot];
  Series *own = &series[slot];
  volatile uint8_t *given = &bit_path.lengths_given[slot];
  // With a holdoff of 0, each series of `repeat` hits follows the last at once, so the hits never end.
  const uint32_t wanted = fault->aim.holdoff_us == 0 ? LENGTHS_AHEAD : (uint32_t)earlier(own->hits_left, LENGTHS_AHEAD);
  while ((uint8_t)(*given - own->counted) < wanted) {
    const uint16_t bits = (uint16_t)random_integer(&own->random, fault->shortest_bits, fault->longest_bits);
    bit_path.lengths[slot][*given % LENGTHS_AHEAD] =
        (Length){bits, (Lane)(bits > 2 ? bits - 2 : 0), (SlotSet)(bits > 1 ? 1u << slot : 0)};
    hal_pause_bits();
    ++*given;
    bit_path.stocked |= 1u << slot;
    hal_resume_bits();
  }
}

uint64_t aimed_supply(uint64_t now_tick) {
  uint64_t next_tick = NEVER;
  for (unsigned slot = 0; slot < fault_count; slot++) {
    const Series *own = &series[slot];
    if (!faults[slot].is_aimed) continue;
    if (now_tick >= own->until_tick) {
      hal_pause_bits();
      bit_path.stocked &= ~(1u << slot);
      bit_path.ready &= ~(1u << slot);
      hal_resume_bits();
    } else if (now_tick < own->holdoff_end_tick) {
      next_tick = earlier(next_tick, own->holdoff_end_tick);
    } else {
      draw_lengths(slot);
      next_tick = earlier(next_tick, own->until_tick);
    }
  }
  return next_tick;
}

uint16_t aimed_count_hit(unsigned slot, uint64_t tick) {
  const Aim *aim = &faults[slot].aim;
  Series *own = &series[slot];
  if (--own->hits_left == 0) {
    own->hits_left = aim->repeat;
    own->holdoff_end_tick = aim->holdoff_us == NEVER ? NEVER : tick + first_tick_from(aim->holdoff_us, 1000000);
  }
  return bit_path.lengths[slot][own->counted++ % LENGTHS_AHEAD].bits;
}
