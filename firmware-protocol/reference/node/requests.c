// SPEC.md, "Node".
#include "../core/board.h"
#include "../core/send.h"
#include "application.h"
#include "run.h"

#define BINS_PER_REPLY 8

const char role_name[] = "node";

static uint32_t capacity(void) {
  return (uint32_t)earlier(SLOTS, hal_identity()->max_slots);
}

void role_describe(void) {
  send_number("slots", capacity());
  send_number("lag", hal_identity()->lag_us);
}

static const Field mode_fields[] = {{"single", FLAG}, {"recover", FLAG}};

static Refusal mode(const Args *args) {
  if (board.state != IDLE) return WRONG_STATE;
  node_setup.single_shot = args->value[0];
  node_setup.stays_bus_off = !args->value[1];
  return GRANTED;
}

enum { SLOT, IDENTIFIER, LENGTH, PERIOD, OFFSET, SEED, DATA, DEADLINE, JITTER, RETRIES, UNTIL, ANY = DATA + 1 };
// clang-format off
#define MESSAGE_FIELDS \
  {"i", U16}, {"id", ID}, {"size", SIZE}, {"period", TIME}, {"offset", TIME}, {"seed", U32}, {"data", BYTES, OPTIONAL}
// clang-format on
static const Field tx_fields[] = {
    MESSAGE_FIELDS, {"deadline", TIME}, {"jitter", TIME}, {"retries", U16, OPTIONAL}, {"until", TIME, OPTIONAL},
};
static const Field rx_fields[] = {MESSAGE_FIELDS, {"any", FLAG, OPTIONAL}};

static Refusal claim_message(const Args *args, uint32_t *used, Message *message) {
  if (is_given(args, DATA) && args->byte_count != args->value[LENGTH]) return BAD_FIELD("data");
  *message = (Message){
      .period_us = args->value[PERIOD],
      .offset_us = args->value[OFFSET],
      .data = args->value[DATA],
      .id = (uint32_t)args->value[IDENTIFIER],
      .seed = (uint32_t)args->value[SEED],
      .size = (uint8_t)args->value[LENGTH],
      .has_data = is_given(args, DATA),
  };
  return board_claim_slot(args->value[SLOT], used, capacity());
}

static Refusal tx(const Args *args) {
  Sending config = {
      .deadline_us = args->value[DEADLINE],
      .jitter_us = args->value[JITTER],
      .until_us = value_or_never(args, UNTIL),
      .retry_budget = is_given(args, RETRIES) ? (uint32_t)args->value[RETRIES] : NO_RETRY_LIMIT,
  };
  const Refusal refusal = claim_message(args, &node_setup.outbox_count, &config.message);
  if (!refusal.code) outboxes[args->value[SLOT]].config = config;
  return refusal;
}

static Refusal rx(const Args *args) {
  if (args->value[PERIOD] == 0) return BAD_FIELD("period");
  Inbox inbox = {0};
  const Refusal refusal = claim_message(args, &node_setup.inbox_count, &inbox.message);
  inbox.message.is_any = args->value[ANY];
  if (!refusal.code) inboxes[args->value[SLOT]] = inbox;
  return refusal;
}

static const Field crash_fields[] = {{"i", U16}, {"at", TIME}, {"restart", TIME, OPTIONAL}};

static Refusal crash(const Args *args) {
  const Crash entry = {args->value[1], value_or_never(args, 2)};
  if (entry.restart_us <= entry.at_us) return BAD_FIELD("restart");
  const Refusal refusal = board_claim_slot(args->value[SLOT], &node_setup.crash_count, CRASH_SLOTS);
  if (!refusal.code) crashes[args->value[SLOT]] = entry;
  return refusal;
}

static const Field slot_fields[] = {{"i", U16}};

static Refusal txstat(const Args *args) {
  const Refusal refusal = board_check_totals(args->value[SLOT], node_setup.outbox_count);
  if (refusal.code) return refusal;
  hal_lock();
  const SendTotals totals = outboxes[args->value[SLOT]].totals;
  hal_unlock();
  send_number("released", totals.released);
  send_number("sent", totals.sent);
  send_number("retries", totals.retries);
  send_number("dropped", totals.dropped);
  send_number("wiped", totals.wiped);
  send_number("waiting", totals.waiting);
  send_number("missed", totals.missed);
  if (totals.measured) {
    send_number("worst", totals.worst_us);
    send_number("at", totals.worst_release_us);
  }
  if (totals.sent > 0) send_number("best", totals.best_us);
  return GRANTED;
}

static const Field hist_fields[] = {{"i", U16}, {"from", U8}};

static Refusal hist(const Args *args) {
  const Refusal refusal = board_check_totals(args->value[SLOT], node_setup.outbox_count);
  if (refusal.code) return refusal;
  const uint32_t *histogram = outboxes[args->value[SLOT]].histogram;
  size_t first = (size_t)earlier(args->value[1], HISTOGRAM_BINS);
  while (first < HISTOGRAM_BINS && histogram[first] == 0) first++;
  send_number("first", first);
  send_numbers("counts", histogram + first, (size_t)earlier(BINS_PER_REPLY, HISTOGRAM_BINS - first));
  return GRANTED;
}

static Refusal rxstat(const Args *args) {
  const Refusal refusal = board_check_totals(args->value[SLOT], node_setup.inbox_count);
  if (refusal.code) return refusal;
  hal_lock();
  const Inbox inbox = inboxes[args->value[SLOT]];
  hal_unlock();
  send_number("frames", inbox.frames);
  send_number("distinct", inbox.distinct);
  send_number("corrupt", inbox.corrupt);
  return GRANTED;
}

static NodeStatus read_status(void) {
  hal_lock();
  const NodeStatus status = node_status();
  hal_unlock();
  return status;
}

static Refusal nodestat(const Args *args) {
  (void)args;
  if (!board.started) return WRONG_STATE;
  const NodeStatus status = read_status();
  send_word("state", node_state_names[status.can.state]);
  send_number("tec", status.can.tec);
  send_number("rec", status.can.rec);
  send_number("maxtec", status.can.highest_tec);
  send_number("maxrec", status.can.highest_rec);
  send_number("busoffs", status.bus_offs);
  send_number("crashes", status.crashes);
  return GRANTED;
}

static Refusal errstat(const Args *args) {
  (void)args;
  static const char *const keys[ERROR_KINDS] = {"bit", "stuff", "crc", "form", "ack", "overload"};
  if (!board.started) return WRONG_STATE;
  const NodeStatus status = read_status();
  for (unsigned kind = 0; kind < ERROR_KINDS; kind++) send_number(keys[kind], status.can.detected[kind]);
  return GRANTED;
}

#ifdef CAN_STANDBY
static Refusal standby(const Args *args) {
  if (board.state != IDLE) return WRONG_STATE;
  const uint32_t bitrate = (uint32_t)args->value[0];
  return bitrate <= hal_identity()->max_bitrate && hal_can_stand_by(bitrate) ? GRANTED : BAD_FIELD("rate");
}

static const Field standby_fields[] = {{"rate", U32}};
static const Request standby_requests[] = {{"standby", standby, WITH(standby_fields)}, {0}};
static const Extension standby_extension = {"standby", standby_requests};
#endif

const Extension *const role_extensions[] = {
    &ftt_application.extension,
    &broadcast_application.extension,
    &rest_bus_extension,
#ifdef CAN_STANDBY
    &standby_extension,
#endif
    NULL,
};

const Request role_requests[] = {
    {"mode", mode, WITH(mode_fields)},     {"tx", tx, WITH(tx_fields)},
    {"rx", rx, WITH(rx_fields)},           {"crash", crash, WITH(crash_fields)},
    {"txstat", txstat, WITH(slot_fields)}, {"hist", hist, WITH(hist_fields)},
    {"rxstat", rxstat, WITH(slot_fields)}, {"nodestat", nodestat, NO_FIELDS},
    {"errstat", errstat, NO_FIELDS},       {0},
};
