// The injector in each bit. For one bit the steps are, in this order: injector_schedule(), injector_plan(),
// injector_see() and injector_note(). They are split so that a slow chip can pipeline three bits: see this one, plan
// the next, set the select lines, and only then note this one and schedule the next but one. All are inline.
// After the decision, the branch hints favour the longest path and not the commonest, as that one limits the bit rate.
#pragma once
#include "../core/follower.h"
#include "../core/request.h"
#include "lanes.h"

#define WIRE_TARGETS 256
#define LENGTHS_AHEAD 8
#define SEGMENTS 128
#define FAULT_RECORDS 64
#ifndef WAKE_TICKS
#define WAKE_TICKS 1 // the wait before an empty queue of segments is checked again
#endif
// Flags beside an identifier.
#define ID_KNOWN 0x40000000u
#define ID_AWAITED 0x20000000u

#if SLOTS <= 8
typedef uint8_t SlotSet;
#else
typedef uint32_t SlotSet;
#endif

// A run of bits in which the same timed slots are on.
typedef struct {
  uint32_t tick;
  uint16_t further_bits; // after the first
  SlotSet on, starting;
  uint16_t length[SLOTS]; // of the faults that start
} Segment;

// A bit in which faults started, or in which it became clear which frame earlier ones had hit.
typedef struct {
  uint32_t tick;
  uint32_t started;
  uint32_t place;
  uint32_t wire; // NO_WIRE on an idle bus
  uint32_t id;
} FaultRecord;
#define NO_WIRE UINT32_MAX

// The length of an aimed fault, in the forms in which the per-bit path needs it.
typedef struct {
  uint16_t bits;
  Lane bits_after_two;
  SlotSet longer; // its slot, if it has more than one bit
} Length;

typedef struct {
  Follower follower;
  uint32_t tail;        // the place of the next bit, if only recessive ones have followed a valid frame
  uint32_t place, wire; // of the planned bit
  uint32_t id;
  uint32_t matching;
  // These two belong to the port. Kept in this structure, they save loading a second base address.
  volatile Selects output;
  uint32_t lead_ticks; // by which the ticks given to injector_note() are ahead
  uint32_t starts[2];  // the slots whose fault starts with the planned bit, by its level

  uint32_t ready;            // the aimed slots whose next length is already drawn
  uint32_t longer;           // those for which that is more than one bit
  uint32_t lasting;          // those that are still on two bits after the one last noted
  uint32_t aimed_on;         // those that are on in the planned bit, having started earlier
  volatile uint32_t stocked; // those with a length in their queue
  uint32_t at_sof;
  // Lengths less the two bits that `longer` accounts for.
  uint32_t bits_left[SLOTS / LANES];
  union {
    uint32_t words[SLOTS / LANES];
    Lane lanes[SLOTS]; // on a little-endian machine
  } next_bits;
  volatile uint8_t lengths_taken[SLOTS], lengths_given[SLOTS];

  uint32_t timed_on, timed_starts, timed_bits_left;
  uint32_t wake_tick; // before it, injector_schedule() has nothing to do
  volatile uint32_t segments_taken, segments_given, records_given;

  Selects selects[SLOTS / 4][16], lines[SLOTS / 4][16];
  SlotSet at_place[PLACE_COUNT], at_wire[WIRE_TARGETS];
  SlotSet mismatch[PLACE_COUNT][2];
  Length lengths[SLOTS][LENGTHS_AHEAD];
  FaultRecord records[FAULT_RECORDS];
  Segment segments[SEGMENTS];
  uint32_t driving; // the slots that pull the line itself
} BitPath;

extern BitPath bit_path;

// Takes the next segment if it is due in the bit whose middle is at `tick`.
ALWAYS_INLINE void injector_schedule(uint32_t tick) {
  BitPath *p = &bit_path;
  if (UNLIKELY((int32_t)(tick - p->wake_tick) < 0)) return;
  p->timed_starts = 0;
  if (UNLIKELY(p->timed_bits_left > 0)) {
    p->timed_bits_left--;
    return;
  }
  const uint32_t taken = p->segments_taken;
  const Segment *segment = &p->segments[taken % SEGMENTS];
  p->timed_on = 0;
  p->wake_tick = taken == p->segments_given ? tick + WAKE_TICKS : segment->tick;
  if (UNLIKELY((int32_t)(tick - p->wake_tick) < 0)) return;
  p->timed_on = segment->on;
  p->timed_starts = segment->starting;
  p->timed_bits_left = segment->further_bits;
  p->segments_taken = taken + 1;
}

ALWAYS_INLINE Selects selects_of(const BitPath *p, uint32_t slots) {
  Selects selects = p->selects[0][SLOTS > 4 ? slots & 15 : slots];
  for (unsigned group = 1; group < SLOTS / 4 && slots >> 4 * group; group++) {
    const uint32_t set = slots >> 4 * group & 15;
    selects = (selects & ~p->lines[group][set]) | p->selects[group][set];
  }
  return selects;
}

ALWAYS_INLINE uint32_t starts_at(const BitPath *p, uint32_t place) {
  return ((p->at_place[place] | p->at_wire[p->wire % WIRE_TARGETS]) & p->matching & p->ready) | p->timed_starts;
}

// Whether the coming bit is a SOF depends on its level, but so does the effect of each select line. A fault at SOF is
// set up on `lift` beforehand, and so starts at the very edge.
ALWAYS_INLINE Selects plan_between_frames(BitPath *p, uint32_t on) {
  // Masks, since each branch here would cost ten cycles in every bit between frames.
  const uint32_t if_idle = 0u - (((p->follower.history & 0x7FF) + 1) >> 11);
  p->wire |= if_idle; // which is NO_WIRE
  const uint32_t if_in_reach = 0u - ((p->wire / WIRE_TARGETS - 1) >> 31);
  p->matching &= if_in_reach;
  p->place = p->tail;
  const uint32_t starts = p->starts[RECESSIVE] = starts_at(p, p->tail);
  p->starts[DOMINANT] = follower_expects_start(&p->follower) ? (p->at_sof & p->ready) | p->timed_starts : starts;
  return (selects_of(p, on | p->starts[DOMINANT]) & ~PULL_LINES) | (selects_of(p, on | starts) & PULL_LINES);
}

ALWAYS_INLINE Selects injector_plan(void) {
  BitPath *p = &bit_path;
  const uint32_t on = p->timed_on | p->aimed_on;
  if (UNLIKELY(p->follower.place == PLACE_NONE)) return plan_between_frames(p, on);
  p->place = UNLIKELY(follower_expects_stuff_bit(&p->follower)) ? PLACE_NONE : p->follower.place;
  const uint32_t starts = p->starts[RECESSIVE] = p->starts[DOMINANT] = starts_at(p, p->place);
  return selects_of(p, on | starts);
}

// For the bit that injector_plan() has planned. Driving changes only a bit that would have been recessive.
ALWAYS_INLINE bool injector_drives(void) {
  const BitPath *p = &bit_path;
  return (p->timed_on | p->aimed_on | p->starts[RECESSIVE]) & p->driving;
}

// What injector_see() leaves for injector_note().
typedef struct {
  uint32_t started, wire, place;
  bool identifies; // this bit completed the frame's identifier, or was an error
} Seen;

ALWAYS_INLINE void follow(BitPath *p, uint32_t level, Seen *seen) {
  const BitKind kind = follower_push(&p->follower, level);
  if (kind == SAW_START) {
    seen->wire = seen->place = p->tail = 0;
    p->matching = UINT32_MAX;
    p->id = ID_AWAITED;
  } else if (kind == SAW_NO_FRAME) {
    p->tail = level == RECESSIVE && p->tail - 1 < PLACE_COUNT - 2 ? p->tail + 1 : PLACE_NONE;
  } else if (kind == SAW_VALID_FRAME) {
    p->tail = PLACE_LAST_EOF;
  } else if (kind == SAW_STANDARD) {
    p->id = ID_KNOWN | p->follower.base_id;
  } else if (kind == SAW_EXTENDED_ID) {
    p->id = ID_KNOWN | ID_EXTENDED | follower_extended_id(&p->follower);
  } else if (kind == SAW_ERROR && p->id == ID_AWAITED) {
    p->id = p->follower.stop == PLACE_RTR ? ID_EXTENDED : 0;
  }
  seen->identifies = kind == SAW_STANDARD || kind == SAW_EXTENDED_ID || kind == SAW_ERROR;
}

ALWAYS_INLINE Seen injector_see(uint32_t level) {
  BitPath *p = &bit_path;
  Seen seen = {p->starts[level], p->wire, p->place};
  p->aimed_on = p->lasting | (seen.started & p->longer);
  p->matching &= ~(uint32_t)p->mismatch[seen.place][level];
  follow(p, level, &seen);
  p->wire = seen.wire + 1;
  return seen;
}

ALWAYS_INLINE void count_down_aimed(BitPath *p, uint32_t started) {
  uint32_t lasting = 0;
  for (unsigned word = 0; word < SLOTS / LANES; word++) {
    uint32_t left = p->bits_left[word] - lanes_not_zero(p->bits_left[word]);
    if (started) left = lanes_max(left, p->next_bits.words[word] & lanes_of_set(started >> word * LANES) * LANE_MASK);
    p->bits_left[word] = left;
    lasting |= set_of_lanes(lanes_not_zero(left)) << word * LANES;
  }
  p->lasting = lasting;
}

// Moves the next length of one aimed slot from its queue to where a hit needs it. Returns false if none waits for that.
ALWAYS_INLINE bool injector_reload(void) {
  BitPath *p = &bit_path;
  const uint32_t wanting = p->stocked & ~p->ready;
  if (LIKELY(!wanting)) return false;
  const unsigned slot = 31 - (unsigned)__builtin_clz(wanting);
  const uint8_t taken = p->lengths_taken[slot];
  const Length *length = &p->lengths[slot][taken % LENGTHS_AHEAD];
  p->next_bits.lanes[slot] = length->bits_after_two;
  p->longer = (p->longer & p->ready) | length->longer;
  p->lengths_taken[slot] = (uint8_t)(taken + 1);
  p->stocked ^= (uint32_t)((uint8_t)(taken + 1) == p->lengths_given[slot]) << slot;
  p->ready |= 1u << slot;
  return true;
}

// `tick` is that of the middle of the bit that was seen, plus `lead_ticks`.
ALWAYS_INLINE void injector_note(Seen seen, uint32_t tick) {
  BitPath *p = &bit_path;
  if (LIKELY(p->aimed_on)) count_down_aimed(p, seen.started & p->longer & p->ready);
  if (UNLIKELY(!seen.started && !seen.identifies)) {
    if (UNLIKELY(seen.wire % 4 == 3)) injector_reload(); // spread out; NO_WIRE counts too
    return;
  }
  p->ready &= ~seen.started;
  const uint32_t given = p->records_given;
  p->records[given % FAULT_RECORDS] = (FaultRecord){tick, seen.started, seen.place, seen.wire, p->id};
  HAND_OVER();
  p->records_given = given + 1;
}

// It goes on into the next bit.
ALWAYS_INLINE bool injector_fault_is_on(void) {
  return bit_path.timed_bits_left > 0 || bit_path.aimed_on != 0;
}
