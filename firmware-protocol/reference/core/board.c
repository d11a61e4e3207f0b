#include "board.h"
#include "send.h"

#define PROTOCOL_VERSION 1
#define MAX_WORD_LENGTH 24
#ifndef FIRMWARE_VERSION
#define FIRMWARE_VERSION "dev"
#endif

Board board;
static uint64_t mark_us;
static bool marked;
static uint32_t events, watchdog_ms, last_heard_ms;

uint64_t board_time_us(void) {
  return board.started ? hal_now_us() - board.origin_us : 0;
}

static void end_run(BoardState state) {
  if (board.state != ARMED && board.state != RUNNING) return;
  role_halt();
  board.state = state;
}

static void end_run_from_main_loop(BoardState state) {
  hal_lock();
  end_run(state);
  hal_unlock();
}

void board_abort(void) {
  end_run_from_main_loop(ABORTED);
}

void board_sync_edge(uint64_t at_us) {
  if (board.state == ARMED) {
    board.origin_us = at_us;
    board.started = true;
    board.state = RUNNING;
    role_start();
  } else if (board.state == RUNNING && !marked) {
    mark_us = at_us - board.origin_us;
    marked = true;
  } else {
    end_run(ABORTED); // a third pulse is noise or another run, so the second cannot be trusted either
  }
}

void board_begin_event(const char *word) {
  send_begin('!', ++events, word);
}

void board_lose_event(void) {
  events++;
}

Refusal board_claim_slot(uint64_t index, uint32_t *used, uint32_t capacity) {
  if (board.state != IDLE) return WRONG_STATE;
  if (index >= capacity) return TABLE_FULL;
  if (index > *used) return BAD_FIELD("i");
  if (index == *used) ++*used;
  return GRANTED;
}

Refusal board_check_totals(uint64_t index, uint32_t used) {
  if (!board.started) return WRONG_STATE;
  return index < used ? GRANTED : BAD_FIELD("i");
}

static Refusal hello(const Args *args) {
  (void)args;
  const Identity *identity = hal_identity();
  send_word("role", role_name);
  send_word("uid", identity->uid);
  send_number("proto", PROTOCOL_VERSION);
  send_word("fw", FIRMWARE_VERSION);
  send_number("boots", identity->boots);
  send_number("rate", identity->max_bitrate);
  role_describe();
  send_word("caps", identity->caps);
  for (size_t index = 0; role_extensions[index]; index++)
    send_item(role_extensions[index]->capability, index == 0 && !identity->caps[0]);
  return GRANTED;
}

static Refusal stop(const Args *args) {
  (void)args;
  end_run_from_main_loop(STOPPED);
  return GRANTED;
}

static Refusal reset(const Args *args) {
  stop(args);
  role_clear();
  board = (Board){.state = IDLE};
  marked = false;
  events = watchdog_ms = 0;
  return GRANTED;
}

enum { ARM_RUN, ARM_RATE, ARM_DURATION, ARM_DRAIN, ARM_WATCHDOG };
static const Field arm_fields[] = {
    {"run", U32}, {"rate", U32, NOT_ZERO}, {"duration", TIME}, {"drain", TIME}, {"watchdog", U32},
};

static Refusal arm(const Args *args) {
  if (board.state != IDLE && board.state != ARMED) return WRONG_STATE;
  const uint32_t bitrate = (uint32_t)args->value[ARM_RATE];
  if (bitrate > hal_identity()->max_bitrate || !hal_set_bitrate(bitrate)) return BAD_FIELD("rate");
  board.state = IDLE; // so that a start pulse is ignored until the role is prepared
  HAND_OVER();
  board.run = (uint32_t)args->value[ARM_RUN];
  board.bitrate = bitrate;
  board.duration_us = args->value[ARM_DURATION];
  board.drain_us = args->value[ARM_DRAIN];
  watchdog_ms = (uint32_t)args->value[ARM_WATCHDOG];
  role_arm();
  HAND_OVER();
  board.state = ARMED;
  return GRANTED;
}

static Refusal ping(const Args *args) {
  (void)args;
  static const char *const names[] = {"idle", "armed", "running", "done", "stopped", "aborted"};
  hal_lock();
  const bool has_mark = marked;
  const BoardState state = board.state == RUNNING && has_mark && role_finished() ? DONE : board.state;
  const uint64_t time_us = board_time_us();
  hal_unlock();
  send_word("state", names[state]);
  send_number("run", board.run);
  send_number("boots", hal_identity()->boots);
  send_number("t", time_us);
  send_number("events", events);
  if (has_mark) send_number("mark", mark_us);
  return GRANTED;
}

static const Request common_requests[] = {
    {"hello", hello, NO_FIELDS}, {"reset", reset, NO_FIELDS}, {"arm", arm, WITH(arm_fields)},
    {"ping", ping, NO_FIELDS},   {"stop", stop, NO_FIELDS},   {0},
};

static const Request *find(const Request *request, Text word) {
  for (; request->word; request++)
    if (text_equals(word, text_of(request->word))) return request;
  return NULL;
}

static void refuse(const Line *line, const char *code, Text key) {
  send_begin('<', line->tag, "err");
  send_word("code", code);
  if (text_length(key) > MAX_WORD_LENGTH) key.end = key.start + MAX_WORD_LENGTH;
  if (text_length(key) > 0) send_text("key", key);
}

static void answer(const Line *line) {
  const Request *request = find(common_requests, line->word);
  if (!request) request = find(role_requests, line->word);
  for (size_t index = 0; !request && role_extensions[index]; index++)
    request = find(role_extensions[index]->requests, line->word);
  Args args;
  Text bad_key;
  if (!request) {
    refuse(line, "command", text_of(""));
  } else if (!request_read(request, line->fields, &args, &bad_key)) {
    refuse(line, "field", bad_key);
  } else {
    send_begin('<', line->tag, "ok");
    const Refusal refusal = request->handle(&args);
    if (refusal.code) refuse(line, refusal.code, text_of(refusal.key ? refusal.key : ""));
  }
  send_end();
}

void board_take_byte(uint8_t byte) {
  Line line;
  if (!line_take_byte(byte, &line)) return;
  last_heard_ms = hal_uptime_ms();
  role_poll(); // so that the reply is up to date
  answer(&line);
}

void board_poll(void) {
  role_poll();
  if (watchdog_ms > 0 && hal_uptime_ms() - last_heard_ms > watchdog_ms) board_abort();
}
