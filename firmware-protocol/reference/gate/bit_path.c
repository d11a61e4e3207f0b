// The gate in each bit. A Cortex-M0 at 48 MHz has 384 cycles for a bit at 125 kbit/s. So each state is a function that
// does only what can happen in it, and a change of the steering comes before any bookkeeping.
#include "gate.h"
#include "steering.h"

#define FLAG_BITS 6

// Whether RX has fallen since it was sampled, once the transceiver has had time to echo the node's TX.
#ifndef AWAIT_ECHO
#define AWAIT_ECHO() false
#endif

Gate gate;
GateEntry gate_entries[SLOTS];

// A frame's shortest length, indexed by its longest, which is unique to each format and size.
// clang-format off
#define OF_SIZE(size) [55 + 10 * size] = 47 + 8 * size, [80 + 10 * size] = 67 + 8 * size
static const uint8_t shortest_bits[] = {
    OF_SIZE(0), OF_SIZE(1), OF_SIZE(2), OF_SIZE(3), OF_SIZE(4), OF_SIZE(5), OF_SIZE(6), OF_SIZE(7), OF_SIZE(8)};
// clang-format on

typedef void State(Gate *g, uint32_t rx, uint32_t tx);
static State between_frames, reading_rid, reading_check, reading_last_check_bit, open_in_frame;
static State closed, closed_in_tail, muted, muted_reading_rid, muted_reading_last_check_bit, muted_in_frame, holding;

void gate_open_on_idle_bus(void) {
  gate.follower = FOLLOWER_ON_IDLE_BUS;
  gate.state = between_frames;
}

bool gate_is_at_rest(void) {
  return gate.state == between_frames && follower_is_idle(&gate.follower);
}

ALWAYS_INLINE void start_frame(Gate *g) {
  g->frame_bits = 1;
  g->stuff_bits = g->driven_bit = 0;
  g->link = g->root;
  g->entry = NULL;
  g->state = reading_rid;
}

// The node's own SOF, seen before its echo. That edge restarts the bit clock, which then samples the SOF again.
ALWAYS_INLINE bool is_before_echo(uint32_t rx, uint32_t tx) {
  return UNLIKELY(rx > tx) && AWAIT_ECHO();
}

static void between_frames(Gate *g, uint32_t rx, uint32_t tx) {
  if (is_before_echo(rx, tx)) return;
  if (follower_push_between_frames(&g->follower, rx & tx) == SAW_START) start_frame(g);
}

// Returns whether the bit belonged to the identifier, or else goes to the state that follows.
ALWAYS_INLINE bool push_id_bit(Gate *g, uint32_t level, GateState after_error) {
  const BitKind kind = follower_push_stuffed(&g->follower, level);
  if (kind == SAW_ERROR) g->state = after_error;
  if (kind == SAW_STUFF_BIT) g->stuff_bits++;
  return kind == SAW_FRAME_BIT;
}

// Under the extended layout, SRR and IDE come in the middle of the RID. They are taken out of the follower's value,
// which thus ends up as the bare code. Returns false for a standard frame.
ALWAYS_INLINE bool passes_ide(Follower *follower) {
  if (follower->value << 31) {
    follower->value >>= 2;
    return true;
  }
  follower_end_field(follower, PLACE_EXTENDED_ID, follower->value);
  return false;
}

// Tells the follower of the end of the identifier, or of its first 11 bits, after the fact.
ALWAYS_INLINE void end_code(Gate *g) {
  g->follower.stop = g->stop_after_code;
}

// By the end of the RID, the tree search has reached the only entry that can match the frame.
static void reading_rid(Gate *g, uint32_t rx, uint32_t tx) {
  const uint32_t level = rx & tx;
  g->frame_bits++;
  if (!push_id_bit(g, level, between_frames)) return;
  const uint32_t place = g->follower.place;
  if (UNLIKELY(place == PLACE_EXTENDED_ID)) {
    if (!passes_ide(&g->follower)) g->state = open_in_frame;
    return;
  }
  if (place == g->rid_end) g->state = reading_check;
  if (g->link >= SLOTS) return;
  const GateFork *fork = &gate_entries[g->link].fork;
  if (fork->place == place) g->link = fork->link[level];
}

static void reading_check(Gate *g, uint32_t rx, uint32_t tx) {
  g->frame_bits++;
  g->tx_history = g->tx_history << 1 | tx;
  if (!push_id_bit(g, rx & tx, between_frames)) return;
  if (g->entry) {
    if (g->follower.place == g->last_place) g->state = reading_last_check_bit;
    return;
  }
  GateEntry *entry = g->entry = &gate_entries[g->link - LINK_TO_ENTRY];
  g->longest_bits = entry->longest_bits;
  g->expected_value = entry->code;
}

static void reading_last_check_bit(Gate *g, uint32_t rx, uint32_t tx) {
  const uint32_t tx_history = g->tx_history << 1 | tx;
  if (push_id_bit(g, rx & tx, between_frames)) {
    // A node that drove one of the check bits is sending a frame or a flag, and is never cut off.
    if (g->follower.value != g->expected_value || ~tx_history & g->check_mask) {
      g->entry = NULL;
      g->state = open_in_frame;
    } else if (g->entry->flags_left == 0) {
      steer_cut(true);
      g->state = closed;
    } else {
      g->state = open_in_frame;
    }
    end_code(g);
  }
  g->tx_history = tx_history;
  g->frame_bits++;
}

static void open_in_frame(Gate *g, uint32_t rx, uint32_t tx) {
  const BitKind kind = follower_push_in_frame(&g->follower, rx & tx);
  if (kind != SAW_ERROR && kind != SAW_VALID_FRAME) return;
  g->state = between_frames;
  GateEntry *entry = g->entry;
  if (entry && kind == SAW_ERROR) {
    entry->passed++;
    entry->flags_left--;
  } else if (entry) {
    entry->flags_left = entry->allowed_flags;
  }
}

ALWAYS_INLINE void mute(Gate *g, uint32_t history, uint32_t tx) {
  steer_cut(true);
  steer_mute(true);
  steer_hold(true);
  g->frame_bits++;
  if (tx == DOMINANT) g->driven_bit = g->frame_bits;
  // One stuff bit is not counted, since the fault itself may have caused it.
  const uint32_t end = shortest_bits[g->longest_bits] + g->stuff_bits - (g->stuff_bits > 0) - 1;
  g->earliest_end = end < g->longest_bits ? end : g->longest_bits;
  g->entry->gated++;
  g->rx_history = history;
  g->destroyed = history << (32 - FLAG_BITS) == 0;
  follower_resume(&g->follower, history);
  g->state = muted;
}

ALWAYS_INLINE void reopen(Gate *g, GateState state) {
  steer_cut(false);
  g->entry->flags_left = g->entry->allowed_flags;
  g->entry = NULL;
  g->state = state;
}

// RX recessive while TX is dominant: the node's ACK did not come back, or it has begun a flag.
static void closed(Gate *g, uint32_t rx, uint32_t tx) {
  Follower *follower = &g->follower;
  const uint32_t history = follower->history << 1 | rx;
  const BitKind kind = follower_push_stuffed(follower, rx);
  if (kind == SAW_STUFF_BIT) g->stuff_bits++;
  if (UNLIKELY(kind == SAW_ERROR || rx > tx)) {
    mute(g, history, tx);
    return;
  }
  if (UNLIKELY(++g->frame_bits >= g->longest_bits))
    reopen(g, open_in_frame);
  else if (follower->place == PLACE_CRC_DELIMITER && !ends_with_five_equal(history))
    g->state = closed_in_tail;
  if (UNLIKELY(tx == DOMINANT)) g->driven_bit = g->frame_bits;
  if (kind == SAW_FRAME_BIT && follower->place == follower->stop)
    follower_end_field(follower, follower->place, follower->value);
}

static void closed_in_tail(Gate *g, uint32_t rx, uint32_t tx) {
  const uint32_t history = g->follower.history << 1 | rx;
  const BitKind kind = rx > tx ? SAW_ERROR : follower_push_fixed(&g->follower, g->follower.place, rx);
  if (kind == SAW_ERROR)
    mute(g, history, tx);
  else if (kind == SAW_VALID_FRAME)
    reopen(g, between_frames);
  else if (++g->frame_bits >= g->longest_bits)
    reopen(g, open_in_frame);
  else
    steer_cut(kind != SAW_ACK_DUE);
  if (tx == DOMINANT) g->driven_bit = g->frame_bits;
}

ALWAYS_INLINE void unmute(Gate *g, bool has_seen_the_end) {
  steer_cut(false);
  steer_mute(false);
  if (!has_seen_the_end) g->entry->flags_left = g->entry->allowed_flags;
  // Unless an error frame marked the end, a few more stuff bits may be hidden, so the node may listen but not send.
  g->hold_bits = has_seen_the_end ? 0 : g->longest_bits;
  follower_resume(&g->follower, g->rx_history);
  g->state = holding;
}

// Rules 1 and 3 of the muted state. Returns whether the gate has opened.
ALWAYS_INLINE bool await_end(Gate *g, uint32_t rx, uint32_t tx, bool may_be_quiet) {
  const uint32_t frame_bits = ++g->frame_bits;
  const uint32_t history = g->rx_history = g->rx_history << 1 | rx;
  if (rx == DOMINANT) g->destroyed = history << (32 - FLAG_BITS) == 0;
  if (UNLIKELY(tx == DOMINANT)) {
    g->driven_bit = frame_bits;
    return false;
  }
  // A node that is still in its error frame flags the next dominant bit at once, so it cannot miss a SOF.
  const bool ended =
      may_be_quiet && ends_recessive(history, 10)
          ? g->destroyed || frame_bits >= g->earliest_end
          : frame_bits >= g->earliest_end && (frame_bits >= g->longest_bits || frame_bits - g->driven_bit < 10);
  if (LIKELY(!ended)) return false;
  unmute(g, g->destroyed);
  return true;
}

static void muted(Gate *g, uint32_t rx, uint32_t tx) {
  if (await_end(g, rx, tx, true) || follower_push_between_frames(&g->follower, rx) != SAW_START) return;
  g->rid_remainder = 0;
  g->state = muted_reading_rid;
}

// Rule 2: 10 recessive bits came too early to end the frame, but a valid RID after them shows a new frame.
static void muted_reading_rid(Gate *g, uint32_t rx, uint32_t tx) {
  if (await_end(g, rx, tx, false) || !push_id_bit(g, rx, muted)) return;
  const uint32_t place = g->follower.place;
  if (UNLIKELY(place - PLACE_IDE <= 1)) {
    if (place == PLACE_EXTENDED_ID && !passes_ide(&g->follower)) g->state = muted_in_frame;
    return;
  }
  const uint32_t remainder = g->rid_remainder << 1 | rx;
  g->rid_remainder = remainder ^ (remainder >> g->check_bits) * g->polynomial;
  if (UNLIKELY(place == g->last_place)) g->state = muted_reading_last_check_bit;
}

static void muted_reading_last_check_bit(Gate *g, uint32_t rx, uint32_t tx) {
  const uint32_t remainder = g->rid_remainder << 1 | rx;
  // RID 0 is never in use, since any run of zeros in a payload would pass for it.
  const bool is_in_use = g->follower.value != 0 && g->follower.value < g->value_limit;
  if ((remainder == 0 || remainder == g->polynomial) && tx == RECESSIVE && is_in_use &&
      !ends_with_five_equal(g->follower.history)) {
    g->rx_history = g->rx_history << 1 | rx;
    unmute(g, true);
  } else if (!await_end(g, rx, tx, false) && push_id_bit(g, rx, muted)) {
    end_code(g);
    g->state = muted_in_frame;
  }
}

static void muted_in_frame(Gate *g, uint32_t rx, uint32_t tx) {
  if (await_end(g, rx, tx, true)) return;
  const BitKind kind = follower_push_in_frame(&g->follower, rx);
  if (kind == SAW_ERROR || kind == SAW_VALID_FRAME) g->state = muted;
}

static void holding(Gate *g, uint32_t rx, uint32_t tx) {
  if (is_before_echo(rx, tx)) return;
  if (follower_push_between_frames(&g->follower, rx & tx) == SAW_START) {
    steer_hold(false);
    start_frame(g);
  } else if (++g->frame_bits >= g->hold_bits && follower_is_idle(&g->follower)) {
    steer_hold(false);
    g->state = between_frames;
  }
}
