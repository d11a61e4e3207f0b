// SPEC.md, "Injector".
#include "../core/board.h"
#include "../core/send.h"
#include "slots.h"

const char role_name[] = "injector";
const char *const field_names[] = {
    "sof", "id", "control", "data", "crc", "crc-delimiter", "ack", "ack-delimiter", "eof", "intermission", NULL,
};
const uint8_t field_places[] = {
    0,           PLACE_ID,
    PLACE_R1,    PLACE_DATA,
    PLACE_CRC,   PLACE_CRC_DELIMITER,
    PLACE_ACK,   PLACE_ACK_DELIMITER,
    PLACE_EOF,   PLACE_INTERMISSION,
    PLACE_COUNT,
};
Fault faults[SLOTS];
uint32_t fault_count;

static uint32_t capacity(void) {
  return (uint32_t)earlier(SLOTS, hal_identity()->max_slots);
}

void role_describe(void) {
  send_number("slots", capacity());
  send_number("channels", hal_identity()->channels);
}

void role_clear(void) {
  fault_count = 0;
}

static const char *const level_names[] = {"invert", "dominant", "recessive", CAN_DRIVE ? "drive" : NULL, NULL};

enum { SLOT, CHANNEL, LEVEL, SHORTEST, LONGEST, SEED, FROM, UNTIL, FAULT_FIELD_COUNT };
// clang-format off
#define FAULT_FIELDS \
  {"i", U16}, {"ch", U8}, {"level", CHOICE, 0, level_names}, {"len", U16, NOT_ZERO}, {"maxlen", U16, NOT_ZERO}, \
  {"seed", U32}, {"from", TIME}, {"until", TIME, OPTIONAL}
// clang-format on

static Refusal store(const Args *args, Fault fault) {
  fault.from_us = args->value[FROM];
  fault.until_us = value_or_never(args, UNTIL);
  fault.seed = (uint32_t)args->value[SEED];
  fault.shortest_bits = (uint16_t)args->value[SHORTEST];
  fault.longest_bits = (uint16_t)args->value[LONGEST];
  fault.channel = (uint8_t)args->value[CHANNEL];
  fault.level = (Level)args->value[LEVEL];
  if (fault.channel >= hal_identity()->channels && fault.channel != ALL_CHANNELS) return BAD_FIELD("ch");
  if (fault.level == LEVEL_DRIVE && fault.channel != ALL_CHANNELS) return BAD_FIELD("ch");
  if (fault.longest_bits < fault.shortest_bits) return BAD_FIELD("maxlen");
  const Refusal refusal = board_claim_slot(args->value[SLOT], &fault_count, capacity());
  if (!refusal.code) faults[args->value[SLOT]] = fault;
  return refusal;
}

enum { TARGET = FAULT_FIELD_COUNT, FIELD, BIT, REPEAT, HOLDOFF };
static const Field aim_fields[] = {
    FAULT_FIELDS, {"id", ID, OPTIONAL},      {"field", CHOICE, OPTIONAL, field_names},
    {"bit", U16}, {"repeat", U32, NOT_ZERO}, {"holdoff", TIME, OPTIONAL},
};

static Refusal aim(const Args *args) {
  const Aim target = {
      .holdoff_us = value_or_never(args, HOLDOFF),
      .id = (uint32_t)args->value[TARGET],
      .repeat = (uint32_t)args->value[REPEAT],
      .bit = (uint32_t)args->value[BIT],
      .has_id = is_given(args, TARGET),
      .field = is_given(args, FIELD) ? (FrameField)args->value[FIELD] : FIELD_WIRE,
  };
  if (target.field == FIELD_WIRE && target.bit >= WIRE_TARGETS) return BAD_FIELD("bit");
  if (args->value[LONGEST] > MAX_AIMED_BITS) return BAD_FIELD("maxlen");
  return store(args, (Fault){.is_aimed = true, .aim = target});
}

enum { EVERY = FAULT_FIELD_COUNT, MEAN, BURST, GAP };
static const Field timed_fields[] = {
    FAULT_FIELDS, {"every", U32, OPTIONAL | NOT_ZERO}, {"mean", U53, OPTIONAL | NOT_ZERO}, {"burst", U16, NOT_ZERO},
    {"gap", U32},
};

static Refusal timed(const Args *args) {
  const Timing timing = {args->value[EVERY], args->value[MEAN], (uint32_t)args->value[BURST],
                         (uint32_t)args->value[GAP]};
  if (timing.every_us && (timing.mean_ns || timing.every_us <= (uint64_t)(timing.burst - 1) * timing.gap_us))
    return BAD_FIELD("every");
  return store(args, (Fault){.timing = timing});
}

static const Field start_fields[] = {{"run", U32}};

static Refusal start(const Args *args) {
  if (board.state != ARMED && board.state != RUNNING) return WRONG_STATE;
  if (args->value[0] != board.run) return BAD_FIELD("run");
  hal_lock();
  if (board.state == ARMED) board_sync_edge(hal_now_us());
  hal_unlock();
  return GRANTED;
}

static const Field slot_fields[] = {{"i", U16}};

static Refusal faultstat(const Args *args) {
  const Refusal refusal = board_check_totals(args->value[SLOT], fault_count);
  if (refusal.code) return refusal;
  send_number("count", fault_totals[args->value[SLOT]].count);
  send_number("longest", fault_totals[args->value[SLOT]].longest_bits);
  return GRANTED;
}

static const Field span_fields[] = {{"k", U8}};

static Refusal span(const Args *args) {
  if (args->value[0] < 2 || args->value[0] > MAX_SPAN_FAULTS) return BAD_FIELD("k");
  if (!board.started) return WRONG_STATE;
  const uint64_t span_us = totals_shortest_span_us((unsigned)args->value[0]);
  if (span_us != NEVER) send_number("us", span_us);
  return GRANTED;
}

static const Request no_requests[] = {{0}};
static const Extension drive_extension = {"drive", no_requests};
const Extension *const role_extensions[] = {CAN_DRIVE ? &drive_extension : NULL, NULL};

const Request role_requests[] = {
    {"aim", aim, WITH(aim_fields)},       {"timed", timed, WITH(timed_fields)},
    {"start", start, WITH(start_fields)}, {"faultstat", faultstat, WITH(slot_fields)},
    {"span", span, WITH(span_fields)},    {0},
};
