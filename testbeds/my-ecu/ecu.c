// A speed controller. It takes a protected Command, answers with a protected Status, and recovers from bus-off.
#include "diagnostics.h"

// Three bugs to find, each switched on by its name, as in -DBUG=COUNTER_WRAP.
enum { NO_BUG, COUNTER_WRAP, STALE_COMMAND, HASTY_RECOVERY };
#ifndef BUG
#define BUG NO_BUG
#endif

enum { COMMAND_ID = 0x100, STATUS_ID = 0x200, HEALTH_ID = 0x400 };
enum { COMMAND_DATA_ID = 0x123, STATUS_DATA_ID = 0x124 };
enum { STATUS_PERIOD_MS = 10, HEALTH_PERIOD_MS = 100 };
// The other nodes get longer for their first Command, since they may start later.
enum { TIMEOUT_MS = 100, STARTUP_TIMEOUT_MS = 500 };
enum { FAST_RETRY_MS = 100, FAST_RETRIES = 5, SLOW_RETRY_MS = 1000, STABLE_MS = 500 };
// Profile 1 counts from 0 to 14. One lost frame is put up with.
enum { COUNTER_VALUES = 15, MAX_COUNTER_STEP = 2, INVALID_IN_A_ROW = 3 };

static uint64_t now_ms;

static struct {
  uint64_t deadline_ms;
  uint16_t speed;
  uint8_t counter, rejected, rejected_in_a_row;
  bool has_counter, timed_out;
} command;

static struct {
  uint64_t retry_ms, back_ms;
  uint8_t count, retries;
  bool active;
} bus_off;

static uint64_t status_due_ms, health_due_ms;
static uint8_t status_counter;

static uint8_t crc8(uint8_t crc, uint8_t byte) {
  crc ^= byte;
  for (int bit = 0; bit < 8; bit++) crc = (uint8_t)(crc & 0x80 ? crc << 1 ^ 0x1D : crc << 1);
  return crc;
}

// AUTOSAR E2E profile 1: over both bytes of the data id, and then all bytes but the CRC's own.
static uint8_t profile1_crc(uint16_t data_id, const uint8_t *data) {
  uint8_t crc = crc8(crc8(0, (uint8_t)data_id), (uint8_t)(data_id >> 8));
  for (int i = 1; i < 8; i++) crc = crc8(crc, data[i]);
  return crc;
}

static bool counter_advances(uint8_t counter) {
  int step = command.has_counter ? (counter + COUNTER_VALUES - command.counter) % COUNTER_VALUES : 1;
  command.counter = counter;
  command.has_counter = true;
  return counter < COUNTER_VALUES && step <= MAX_COUNTER_STEP && (step > 0 || BUG == STALE_COMMAND);
}

static void take_command(const canrig_frame *frame) {
  const uint8_t *data = frame->data;
  if (frame->size != 8 || data[0] != profile1_crc(COMMAND_DATA_ID, data) || !counter_advances(data[1] & 0x0F)) {
    if (command.rejected < UINT8_MAX) command.rejected++;
    if (command.rejected_in_a_row < INVALID_IN_A_ROW) command.rejected_in_a_row++;
    return;
  }
  command.speed = (uint16_t)(data[2] | data[3] << 8);
  command.deadline_ms = now_ms + TIMEOUT_MS;
  command.rejected_in_a_row = 0;
}

static void watch_command(void) {
  // Off the bus the ECU hears nothing, which is not the gateway's fault.
  if (bus_off.active && !command.timed_out) {
    command.deadline_ms = now_ms + TIMEOUT_MS;
    command.has_counter = false;
  }
  command.timed_out = now_ms >= command.deadline_ms;
  bool invalid = command.rejected_in_a_row == INVALID_IN_A_ROW;
  dtc_report(DTC_INVALID_COMMAND, invalid);
  dtc_report(DTC_LOST_COMMAND, command.timed_out && !invalid);
}

static uint32_t pause_ms(void) {
  return bus_off.retries < FAST_RETRIES ? FAST_RETRY_MS : SLOW_RETRY_MS;
}

static void watch_bus_off(void) {
  bool off = canrig_state() == CANRIG_BUS_OFF;
  if (off && !bus_off.active) {
    if (now_ms - bus_off.back_ms >= STABLE_MS) bus_off.retries = 0;
    if (bus_off.count < UINT8_MAX) bus_off.count++;
    bus_off.retry_ms = now_ms + (BUG == HASTY_RECOVERY ? 0 : pause_ms());
  }
  if (!off && bus_off.active) bus_off.back_ms = now_ms;
  if (off && now_ms >= bus_off.retry_ms) {
    canrig_recover();
    if (bus_off.retries < FAST_RETRIES) bus_off.retries++;
    // The controller may be back and bus-off again between two ticks, unseen.
    bus_off.retry_ms = now_ms + pause_ms();
  }
  bus_off.active = off;
  dtc_report(DTC_BUS_OFF, off);
}

// A cycle that was missed is not made up for.
static bool is_due(uint64_t *due_ms, uint32_t period_ms) {
  if (now_ms < *due_ms) return false;
  while (*due_ms <= now_ms) *due_ms += period_ms;
  return !bus_off.active;
}

static void send_status(void) {
  uint16_t echo = command.timed_out ? 0 : command.speed;
  canrig_frame frame = {.id = STATUS_ID, .size = 8};
  frame.data[1] = (uint8_t)(status_counter | command.timed_out << 4);
  frame.data[2] = (uint8_t)echo;
  frame.data[3] = (uint8_t)(echo >> 8);
  frame.data[0] = profile1_crc(STATUS_DATA_ID, frame.data);
  if (canrig_send(&frame))
    status_counter = (uint8_t)((status_counter + 1) % (BUG == COUNTER_WRAP ? 16 : COUNTER_VALUES));
}

void ecu_init(void) {
  status_due_ms = health_due_ms = now_ms = canrig_now_us() / 1000;
  command.deadline_ms = now_ms + STARTUP_TIMEOUT_MS;
}

void ecu_tick(void) {
  now_ms = canrig_now_us() / 1000;
  canrig_frame frame;
  while (canrig_receive(&frame)) {
    if (frame.flags != 0) continue;
    if (frame.id == COMMAND_ID) take_command(&frame);
    if (frame.id == DIAG_REQUEST_ID) diagnostics_receive(&frame, now_ms);
  }
  watch_bus_off();
  watch_command();
  if (is_due(&status_due_ms, STATUS_PERIOD_MS)) send_status();
  if (is_due(&health_due_ms, HEALTH_PERIOD_MS))
    canrig_send(&(canrig_frame){.id = HEALTH_ID, .size = 2, .data = {bus_off.count, command.rejected}});
  if (!bus_off.active) diagnostics_tick(now_ms);
}
