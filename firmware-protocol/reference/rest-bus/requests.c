// REST-BUS.md.
#include "../core/send.h"
#include "../node/queue.h"
#include "../node/run.h"
#include "tables.h"

#define MAX_COUNTER_BITS 16
#define MAX_COUNTER_STEP 0xFFFF

static uint32_t capacity(void) {
  return (uint32_t)earlier(SLOTS, hal_identity()->max_slots);
}

static unsigned size_of(uint64_t slot) {
  return outboxes[slot].config.message.size;
}

static Refusal check_message(uint64_t slot, const char *key) {
  if (board.state != IDLE) return WRONG_STATE;
  return slot < node_setup.outbox_count ? GRANTED : BAD_FIELD(key);
}

// `values` are those of `bit`, `len` and `big`.
static Refusal read_bits(const uint64_t *values, unsigned size, BitRange *bits) {
  const uint64_t low_bit = values[0], length = values[1];
  if (length > 64) return BAD_FIELD("len");
  const uint64_t further_bytes = (low_bit % 8 + length - 1) / 8;
  if (low_bit >= 8 * size || (values[2] ? further_bytes > low_bit / 8 : low_bit + length > 8 * size))
    return BAD_FIELD("bit");
  *bits = (BitRange){(uint8_t)low_bit, (uint8_t)length, values[2]};
  return GRANTED;
}

static double as_double(uint64_t pattern) {
  double value;
  __builtin_memcpy(&value, &pattern, sizeof value);
  return value;
}

enum { INDEX, TX, FIRST, BITS, RAW = BITS + 3, END = RAW, FLOAT, BASE, SLOPE };
// clang-format off
#define ENTRY_FIELDS {"i", U16}, {"tx", U16}, {"first", U32}
#define BITS_FIELDS {"bit", U16}, {"len", U8, NOT_ZERO}, {"big", FLAG}
// clang-format on
static const Field step_fields[] = {ENTRY_FIELDS, BITS_FIELDS, {"raw", BLOCK}};
static const Field ramp_fields[] = {ENTRY_FIELDS,    BITS_FIELDS,     {"end", U32},
                                    {"float", FLAG}, {"base", BLOCK}, {"slope", BLOCK}};

static Refusal store_change(const Args *args, SignalChange change) {
  change.slot = (uint32_t)args->value[TX];
  change.first = (uint32_t)args->value[FIRST];
  Refusal refusal = check_message(change.slot, "tx");
  if (!refusal.code) refusal = read_bits(&args->value[BITS], size_of(change.slot), &change.bits);
  if (!refusal.code) refusal = board_claim_slot(args->value[INDEX], &rest_setup.change_count, capacity());
  if (refusal.code) return refusal;
  signal_changes[args->value[INDEX]] = change;
  rest_setup.is_in_use = true;
  return GRANTED;
}

static Refusal step(const Args *args) {
  return store_change(args, (SignalChange){.raw = args->value[RAW], .end = ENDLESS});
}

static Refusal ramp(const Args *args) {
  const uint64_t length = args->value[BITS + 1];
  if (args->value[FLOAT] && length != 32 && length != 64) return BAD_FIELD("len");
  const SignalChange change = {
      .base = as_double(args->value[BASE]),
      .slope = as_double(args->value[SLOPE]),
      .end = (uint32_t)args->value[END],
      .is_ramp = true,
      .is_float = args->value[FLOAT],
  };
  return store_change(args, change);
}

enum { COUNTER_BITS = 1, MODULUS = COUNTER_BITS + 3 };
static const Field counter_fields[] = {{"i", U16}, BITS_FIELDS, {"modulus", U32, NOT_ZERO}};

static Refusal counter(const Args *args) {
  const uint64_t slot = args->value[INDEX];
  BitRange bits;
  Refusal refusal = check_message(slot, "i");
  if (!refusal.code) refusal = read_bits(&args->value[COUNTER_BITS], size_of(slot), &bits);
  if (refusal.code) return refusal;
  if (bits.length > MAX_COUNTER_BITS) return BAD_FIELD("len");
  if (args->value[MODULUS] > 1u << bits.length) return BAD_FIELD("modulus");
  rest_messages[slot].counter = bits;
  rest_messages[slot].modulus = (uint32_t)args->value[MODULUS];
  rest_setup.is_in_use = true;
  return GRANTED;
}

static const char *const checksum_names[] = {"profile-1", "profile-2", "profile-5", "sum", "xor", NULL};
static const char *const mode_names[] = {"both", "alternating", "low", "nibble", NULL};
enum { CHECKSUM_KIND = 1, BYTE, KEY, MODE, IDS_FROM_0, IDS_FROM_8 };
static const Field checksum_fields[] = {
    {"i", U16},
    {"kind", CHOICE, 0, checksum_names},
    {"byte", U8},
    {"key", U16, OPTIONAL},
    {"mode", CHOICE, OPTIONAL, mode_names},
    {"ids0", BLOCK, OPTIONAL},
    {"ids8", BLOCK, OPTIONAL},
};

static Refusal checksum(const Args *args) {
  const Checksum rule = {
      .data_ids = {args->value[IDS_FROM_0], args->value[IDS_FROM_8]},
      .kind = (ChecksumKind)args->value[CHECKSUM_KIND],
      .mode = (DataIdMode)args->value[MODE],
      .key = (uint16_t)args->value[KEY],
      .byte = (uint8_t)args->value[BYTE],
      .byte_count = args->value[CHECKSUM_KIND] == PROFILE_5 ? 2 : 1,
  };
  const Refusal refusal = check_message(args->value[INDEX], "i");
  if (refusal.code) return refusal;
  if ((unsigned)rule.byte + rule.byte_count > size_of(args->value[INDEX])) return BAD_FIELD("byte");
  rest_messages[args->value[INDEX]].checksum = rule;
  rest_setup.is_in_use = true;
  return GRANTED;
}

static const char *const alteration_names[] = {"drop", "late", "size", "checksum", "counter", NULL};
enum { ALTER_END = FIRST + 1, ALTER_KIND, ALTER_VALUE };
static const Field alter_fields[] = {
    ENTRY_FIELDS, {"end", U32, OPTIONAL}, {"kind", CHOICE, 0, alteration_names}, {"value", TIME, OPTIONAL}};

static Refusal alter(const Args *args) {
  const Alteration entry = {
      .value = args->value[ALTER_VALUE],
      .slot = (uint32_t)args->value[TX],
      .first = (uint32_t)args->value[FIRST],
      .end = (uint32_t)value_or_never(args, ALTER_END),
      .kind = (AlterationKind)args->value[ALTER_KIND],
  };
  Refusal refusal = check_message(entry.slot, "tx");
  if (refusal.code) return refusal;
  if (entry.end < entry.first) return BAD_FIELD("end");
  if ((entry.kind == ALTER_SIZE && entry.value > 8) || (entry.kind == ALTER_COUNTER && entry.value > MAX_COUNTER_STEP))
    return BAD_FIELD("value");
  refusal = board_claim_slot(args->value[INDEX], &rest_setup.alteration_count, ALTERATION_SLOTS(capacity()));
  if (refusal.code) return refusal;
  alterations[args->value[INDEX]] = entry;
  rest_setup.is_in_use = true;
  return GRANTED;
}

enum { SET_BLOCK = 1, SET_MASK, SET_DATA };
static const Field set_fields[] = {{"i", U16}, {"block", U8}, {"mask", BLOCK}, {"data", BLOCK}};

static Refusal set(const Args *args) {
  const uint32_t slot = (uint32_t)args->value[INDEX];
  const uint64_t mask = args->value[SET_MASK];
  if (!node_runs_plain_can()) return WRONG_STATE;
  if (slot >= node_setup.outbox_count) return BAD_FIELD("i");
  if (8 * args->value[SET_BLOCK] >= size_of(slot)) return BAD_FIELD("block");
  RestMessage *rest = &rest_messages[slot];
  rest_setup.is_in_use = true;
  hal_lock();
  rest->set_mask |= mask;
  rest->set_data = (rest->set_data & ~mask) | (args->value[SET_DATA] & mask);
  rest->ready[0].is_made = rest->ready[1].is_made = false;
  outboxes[slot].config.rest = rest;
  hal_unlock();
  rest_bus_poll();
  hal_lock();
  queue_withdraw(slot, board_time_us());
  node_service();
  hal_unlock();
  return GRANTED;
}

static const Field send_fields[] = {{"n", U32}, {"id", ID}, {"data", BYTES}};

static Refusal send(const Args *args) {
  if (!node_runs_plain_can()) return WRONG_STATE;
  const Message message = {
      .data = args->value[2], .id = (uint32_t)args->value[1], .size = (uint8_t)args->byte_count, .has_data = true};
  const bool is_repeated = rest_setup.has_sent && args->value[0] == rest_setup.last_sent_number;
  const bool taken = is_repeated || node_send_now(&message);
  if (taken) {
    rest_setup.has_sent = true;
    rest_setup.last_sent_number = (uint32_t)args->value[0];
  }
  send_number("taken", taken);
  return GRANTED;
}

static const Request requests[] = {
    {"step", step, WITH(step_fields)},          {"ramp", ramp, WITH(ramp_fields)},
    {"counter", counter, WITH(counter_fields)}, {"checksum", checksum, WITH(checksum_fields)},
    {"alter", alter, WITH(alter_fields)},       {"set", set, WITH(set_fields)},
    {"send", send, WITH(send_fields)},          {0},
};

const Extension rest_bus_extension = {"restbus", requests};
