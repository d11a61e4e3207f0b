// Trouble codes, and UDS over ISO-TP to read and clear them. Every request that it knows fits a single frame.
#include "diagnostics.h"

enum { SINGLE = 0x00, FIRST = 0x10, CONSECUTIVE = 0x20, FLOW_CONTROL = 0x30 };
enum { CONTINUE = 0, WAIT = 1, OVERFLOW = 2 };
enum { PADDING = 0xCC, FLOW_TIMEOUT_MS = 1000 };
enum { CLEAR_DTCS = 0x14, READ_DTCS = 0x19, TESTER_PRESENT = 0x3E, POSITIVE = 0x40, NEGATIVE = 0x7F };
enum { NO_SUCH_SERVICE = 0x11, NO_SUCH_SUBFUNCTION = 0x12, WRONG_LENGTH = 0x13, OUT_OF_RANGE = 0x31 };
enum { BY_STATUS_MASK = 0x02, NO_REPLY = 0x80, TEST_FAILED = 0x01, CONFIRMED = 0x08 };

// U0073-00, U0146-87 and U0447-00.
static const uint32_t CODES[DTC_COUNT] = {0xC07300, 0xC14687, 0xC44700};
static uint8_t statuses[DTC_COUNT];

static struct {
  enum { IDLE, STARTING, AWAITING_FLOW, CONTINUING, REFUSING } state;
  uint8_t bytes[3 + 4 * DTC_COUNT], size, sent, sequence, block_left, gap_ms;
  uint64_t due_ms;
} reply;

void dtc_report(Dtc dtc, bool failed) {
  statuses[dtc] = failed ? TEST_FAILED | CONFIRMED : statuses[dtc] & CONFIRMED;
}

static void put(uint32_t byte) {
  reply.bytes[reply.size++] = (uint8_t)byte;
}

// Each service returns 0, or the code of a negative response.
static uint8_t read_dtcs(const uint8_t *request, int size) {
  if (size > 1 && request[1] != BY_STATUS_MASK) return NO_SUCH_SUBFUNCTION;
  if (size != 3) return WRONG_LENGTH;
  put(BY_STATUS_MASK);
  put(TEST_FAILED | CONFIRMED);
  for (int dtc = 0; dtc < DTC_COUNT; dtc++) {
    if (!(statuses[dtc] & request[2])) continue;
    for (int shift = 16; shift >= 0; shift -= 8) put(CODES[dtc] >> shift);
    put(statuses[dtc]);
  }
  return 0;
}

static uint8_t clear_dtcs(const uint8_t *request, int size) {
  if (size != 4) return WRONG_LENGTH;
  if ((request[1] & request[2] & request[3]) != 0xFF) return OUT_OF_RANGE;
  for (int dtc = 0; dtc < DTC_COUNT; dtc++) statuses[dtc] = 0;
  return 0;
}

static uint8_t tester_present(const uint8_t *request, int size) {
  if (size != 2) return WRONG_LENGTH;
  if (request[1] & ~NO_REPLY) return NO_SUCH_SUBFUNCTION;
  if (request[1] & NO_REPLY) reply.state = IDLE;
  put(0);
  return 0;
}

static void serve(const uint8_t *request, int size) {
  reply.state = STARTING;
  reply.size = 0;
  put(request[0] | POSITIVE);
  uint8_t refusal = NO_SUCH_SERVICE;
  if (request[0] == READ_DTCS) refusal = read_dtcs(request, size);
  if (request[0] == CLEAR_DTCS) refusal = clear_dtcs(request, size);
  if (request[0] == TESTER_PRESENT) refusal = tester_present(request, size);
  if (!refusal) return;
  reply.size = 0;
  put(NEGATIVE);
  put(request[0]);
  put(refusal);
}

static void await_flow(uint64_t now_ms) {
  reply.state = AWAITING_FLOW;
  reply.due_ms = now_ms + FLOW_TIMEOUT_MS;
}

static void take_flow_control(const uint8_t *data, uint64_t now_ms) {
  int status = data[0] & 0x0F;
  reply.state = status == CONTINUE ? CONTINUING : IDLE;
  reply.block_left = data[1];
  // STmin from 0xF1 to 0xF9 is below a millisecond, and a reserved value stands for the longest.
  reply.gap_ms = data[2] <= 0x7F ? data[2] : data[2] >= 0xF1 && data[2] <= 0xF9 ? 1 : 0x7F;
  reply.due_ms = now_ms;
  if (status == WAIT) await_flow(now_ms);
}

void diagnostics_receive(const canrig_frame *frame, uint64_t now_ms) {
  if (frame->size < 2) return;
  int type = frame->data[0] & 0xF0, size = frame->data[0] & 0x0F;
  if (type == SINGLE && size > 0 && size < frame->size) serve(frame->data + 1, size);
  if (type == FIRST) reply.state = REFUSING;
  if (type == FLOW_CONTROL && frame->size > 2 && reply.state == AWAITING_FLOW) take_flow_control(frame->data, now_ms);
}

// Sends the bytes of `head`, lowest last, and as much of the reply as fits.
static bool send_part(int head, int head_size) {
  canrig_frame frame = {.id = DIAG_RESPONSE_ID, .size = 8};
  uint8_t next = reply.sent;
  for (int i = 0; i < head_size; i++) frame.data[i] = (uint8_t)(head >> 8 * (head_size - 1 - i));
  for (int i = head_size; i < 8; i++) frame.data[i] = next < reply.size ? reply.bytes[next++] : PADDING;
  if (!canrig_send(&frame)) return false;
  reply.sent = next;
  if (next == reply.size) reply.state = IDLE;
  return true;
}

void diagnostics_tick(uint64_t now_ms) {
  if (reply.state == REFUSING) {
    reply.size = reply.sent = 0;
    send_part((FLOW_CONTROL | OVERFLOW) << 16, 3);
  } else if (reply.state == STARTING) {
    reply.sent = 0;
    reply.sequence = 1;
    if (reply.size < 8)
      send_part(SINGLE | reply.size, 1);
    else if (send_part(FIRST << 8 | reply.size, 2))
      await_flow(now_ms);
  } else if (reply.state == AWAITING_FLOW && now_ms >= reply.due_ms) {
    reply.state = IDLE;
  } else if (reply.state == CONTINUING && now_ms >= reply.due_ms && send_part(CONSECUTIVE | reply.sequence, 1)) {
    reply.sequence++;
    // One more, since this frame has yet to get onto the bus.
    reply.due_ms = now_ms + reply.gap_ms + 1;
    if (reply.state == CONTINUING && reply.block_left > 0 && --reply.block_left == 0) await_flow(now_ms);
  }
}
