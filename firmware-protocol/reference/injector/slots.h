// The injector's table, and the main loop's work on it.
#pragma once
#include "../core/random.h"
#include "bit_path.h"

#define ALL_CHANNELS 255
#define MAX_SPAN_FAULTS 64

typedef enum { LEVEL_INVERT, LEVEL_DOMINANT, LEVEL_RECESSIVE, LEVEL_DRIVE } Level;
typedef enum { FIELD_SOF, FIELD_ID, FIELD_CONTROL, FIELD_COUNT = 10, FIELD_WIRE } FrameField;

extern const char *const field_names[FIELD_COUNT + 1];
// The first place of each field, and the end of the last.
extern const uint8_t field_places[FIELD_COUNT + 1];

typedef struct {
  uint64_t holdoff_us;
  uint32_t id, repeat, bit;
  bool has_id;
  FrameField field;
} Aim;

typedef struct {
  uint64_t every_us, mean_ns; // 0 if not given
  uint32_t burst, gap_us;
} Timing;

typedef struct {
  uint64_t from_us, until_us;
  uint32_t seed;
  uint16_t shortest_bits, longest_bits;
  uint8_t channel;
  Level level;
  bool is_aimed;
  Aim aim;
  Timing timing;
} Fault;

extern Fault faults[SLOTS];
extern uint32_t fault_count;

// The first tick at or after a time, which is given in parts of a second.
uint64_t first_tick_from(uint64_t time, uint32_t parts_per_second);

// Extends a wrapping tick of the per-bit path to the full tick that is nearest to `now_tick`.
static inline uint64_t unwrap_tick(uint32_t tick, uint64_t now_tick) {
  return now_tick + (uint64_t)(int64_t)(int32_t)(tick - (uint32_t)now_tick);
}

// aimed.c
void aimed_prepare(void);
// Returns the tick at which to call it again.
uint64_t aimed_supply(uint64_t now_tick);
// Returns the length of the slot's fault that started at this tick.
uint16_t aimed_count_hit(unsigned slot, uint64_t tick);

// timed.c
void timed_prepare(void);
void timed_supply(uint64_t now_tick);
// The next segment in which faults started, which the per-bit path has taken.
const Segment *timed_count_start(void);

// totals.c
typedef struct {
  uint32_t count;
  uint16_t longest_bits;
} FaultTotals;
extern FaultTotals fault_totals[SLOTS];
void totals_prepare(void);
// Counts what the per-bit path has done. Returns false if the main loop has fallen too far behind it.
bool totals_catch_up(uint64_t now_tick);
// NEVER if there were fewer faults.
uint64_t totals_shortest_span_us(unsigned count);
