// What a gate's port gives the core, and what it calls. SPEC.md, "Gate".
#pragma once
#include "../core/follower.h"

#ifndef SLOTS
#define SLOTS 127
#endif
_Static_assert(SLOTS <= 127, "a link of the search tree has seven bits");

// The port's steering.h defines steer_cut(), steer_mute() and steer_hold(). Each takes a bool, and acts from the start
// of the next bit. They are inline, as there is no time for a call. It may also define AWAIT_ECHO(); see bit_path.c.

// Starts or ends the calls of gate_sample(). Either way the gate is open, with no hold.
void hal_gate_follow(bool on);

// A link in the search tree is the slot of a fork (an inner node), or this plus the slot of an entry (a leaf).
#define LINK_TO_ENTRY 0x80

// A fork of the tree that finds an entry while its RID is still arriving, one step a bit.
typedef struct {
  uint8_t place; // the follower's, after the deciding bit
  uint8_t link[2];
} GateFork;

// One message that the node receives with a criticality below `high`.
typedef struct {
  uint32_t code; // the RID followed by its CRC
  uint32_t gated, passed;
  uint16_t allowed_flags;
  uint16_t flags_left;
  uint8_t longest_bits;
  GateFork fork; // a tree node unrelated to this entry, stored in its padding
} GateEntry;
_Static_assert(sizeof(GateEntry) == 20, "127 of them must fit a chip with 4 KiB");

typedef struct Gate Gate;
typedef void (*GateState)(Gate *gate, uint32_t rx, uint32_t tx);

struct Gate {
  Follower follower;
  GateState state;
  GateEntry *entry;
  uint32_t link;
  uint32_t frame_bits, stuff_bits, longest_bits, hold_bits;
  uint32_t earliest_end; // the muted frame's shortest length less one
  uint32_t driven_bit;   // the last in which the node's TX was dominant
  uint32_t tx_history, rx_history, expected_value;
  uint32_t destroyed;
  uint32_t rid_remainder;
  // Fixed during a run.
  uint32_t root, check_bits, check_mask, polynomial;
  uint32_t rid_end, last_place, stop_after_code; // the follower's places after the RID, and at the last check bit
  uint32_t value_limit;                          // a code in use, less its last bit, is below this
};

extern Gate gate;
extern GateEntry gate_entries[SLOTS];

void gate_open_on_idle_bus(void);

// Once armed: hal_gate_follow() will be told to follow at the start pulse. A port may begin by itself at that edge.
bool gate_has_work(void);

// Recessive bits would change nothing.
bool gate_is_at_rest(void);

ALWAYS_INLINE void gate_sample(uint32_t rx, uint32_t tx) {
  gate.state(&gate, rx, tx);
}
