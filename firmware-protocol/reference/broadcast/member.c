#include "member.h"
#include "../core/board.h"
#include "../node/run.h"
#include "log.h"

BroadcastStream broadcast_streams[SLOTS];
uint32_t broadcast_stream_count;

// A frame's rank is FRAME_KINDS * slot + kind, so the lowest goes first. A mailbox holds one of those, or this.
#define FREE UINT32_MAX

typedef struct {
  uint32_t rank;
  Payload payload;
} Mailbox;

static Mailbox mailboxes[MAILBOXES];
static Outbox *sources[SLOTS]; // by stream, and NULL where another node sends
static uint32_t last_bit_us;   // a frame is valid for its receivers this long before its sender knows
static uint32_t known_ack_errors;
static bool gave_up;

static void forget_streams(void) {
  for (uint32_t slot = 0; slot < broadcast_stream_count; slot++) stream_forget(&broadcast_streams[slot]);
}

void member_power_changed(uint64_t now_us) {
  (void)now_us;
  forget_streams();
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) mailboxes[mailbox].rank = FREE;
}

void member_clear(void) {
  broadcast_stream_count = 0;
  delivery_log_clear();
}

bool member_arm(void) {
  for (uint32_t slot = 0; slot < broadcast_stream_count; slot++) {
    sources[slot] = NULL;
    for (uint32_t index = node_setup.outbox_count; index-- > 0;)
      if (outboxes[index].config.message.id == broadcast_streams[slot].setup.id) sources[slot] = &outboxes[index];
  }
  member_power_changed(0);
  last_bit_us = (1000000 + board.bitrate / 2) / board.bitrate;
  known_ack_errors = 0;
  gave_up = false;
  return broadcast_stream_count > 0;
}

uint64_t member_give_up(uint64_t now_us) {
  forget_streams();
  gave_up = true;
  return now_us;
}

bool member_is_busy(void) {
  for (uint32_t slot = 0; slot < broadcast_stream_count; slot++)
    if (stream_is_busy(&broadcast_streams[slot])) return true;
  return false;
}

// A mailbox does not tell which error ended its attempt, but the controller's counts do.
static bool was_ack_error(void) {
  CanStatus status;
  hal_can_status(&status);
  const bool is_new = status.detected[ERROR_ACK] != known_ack_errors;
  known_ack_errors = status.detected[ERROR_ACK];
  return is_new;
}

static void collect(unsigned mailbox, uint64_t now_us) {
  const Mailbox held = mailboxes[mailbox];
  const Attempt attempt = held.rank == FREE ? ATTEMPT_PENDING : hal_can_outcome(mailbox);
  if (attempt == ATTEMPT_PENDING) return;
  mailboxes[mailbox].rank = FREE;
  if (gave_up) return;
  const uint32_t slot = held.rank / FRAME_KINDS;
  const FrameKind kind = (FrameKind)(held.rank % FRAME_KINDS);
  if (attempt == ATTEMPT_SENT) {
    stream_sent(&broadcast_streams[slot], kind, held.payload, now_us - last_bit_us);
    if (kind == KIND_DATA) outbox_sent(sources[slot], now_us);
  } else if (attempt == ATTEMPT_FAILED) {
    if (was_ack_error() && kind == KIND_RECOVERY) stream_unacknowledged(&broadcast_streams[slot], now_us);
    if (kind == KIND_DATA) sources[slot]->totals.retries++;
  }
}

// Delivers by due time and then by identifier, however late it is. Returns the time of the next timer.
static uint64_t expire(uint64_t now_us) {
  for (;;) {
    uint64_t due_us = NEVER;
    uint32_t first = 0;
    for (uint32_t slot = 0; slot < broadcast_stream_count; slot++) {
      if (stream_due_us(&broadcast_streams[slot]) >= due_us) continue;
      due_us = stream_due_us(&broadcast_streams[slot]);
      first = slot;
    }
    if (due_us > now_us) return due_us;
    if (stream_expire(&broadcast_streams[first])) delivery_log_add(now_us, first, broadcast_streams[first].held);
  }
}

static void receive(const CanFrame *frame, uint64_t now_us) {
  node_deliver(frame, now_us);
  if (gave_up || frame->remote) return;
  const Payload payload = {frame->data, (uint8_t)earlier(frame->length_code, 8)};
  for (uint32_t slot = 0; slot < broadcast_stream_count; slot++) {
    BroadcastStream *stream = &broadcast_streams[slot];
    const uint32_t kind = frame->id - stream->setup.id;
    if (kind < (is_confirmed(stream) ? FRAME_KINDS : 1u)) stream_received(stream, (FrameKind)kind, payload, now_us);
  }
  expire(now_us); // or the next frame in the controller could take the place of an unreliable message
}

// Returns the time of the next release.
static uint64_t release(uint64_t now_us, bool is_up) {
  uint64_t due_us = NEVER;
  for (uint32_t index = 0; index < node_setup.outbox_count; index++) {
    outbox_release(&outboxes[index], now_us);
    if (!is_up) outbox_wipe(&outboxes[index]);
    due_us = earlier(due_us, outboxes[index].due_us);
  }
  for (uint32_t slot = 0; slot < broadcast_stream_count; slot++)
    if (sources[slot] && outbox_has_waiting(sources[slot])) stream_broadcast(&broadcast_streams[slot]);
  return due_us;
}

static bool is_queued(uint32_t rank) {
  return stream_has_queued(&broadcast_streams[rank / FRAME_KINDS], (FrameKind)(rank % FRAME_KINDS));
}

static unsigned mailbox_with(uint32_t rank) {
  unsigned mailbox = 0;
  while (mailbox < MAILBOXES && mailboxes[mailbox].rank != rank) mailbox++;
  return mailbox;
}

static void load(unsigned mailbox, uint32_t rank) {
  const uint32_t slot = rank / FRAME_KINDS;
  const FrameKind kind = (FrameKind)(rank % FRAME_KINDS);
  const CanFrame frame =
      kind == KIND_DATA ? outbox_head_frame(sources[slot]) : stream_frame(&broadcast_streams[slot], kind);
  mailboxes[mailbox] = (Mailbox){rank, {frame.data, frame.length_code}};
  hal_can_load(mailbox, &frame);
}

// Keeps the most urgent frames in the mailboxes, so that a confirmation is there before its data frame ends.
static void fill_mailboxes(uint64_t now_us) {
  uint32_t urgent[MAILBOXES];
  unsigned count = 0;
  for (uint32_t rank = 0; rank < FRAME_KINDS * broadcast_stream_count && count < MAILBOXES; rank++)
    if (is_queued(rank)) urgent[count++] = rank;
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) {
    const uint32_t rank = mailboxes[mailbox].rank;
    if (rank == FREE || (count > 0 && rank <= urgent[count - 1] && is_queued(rank))) continue;
    hal_can_withdraw(mailbox);
    collect(mailbox, now_us);
  }
  for (unsigned index = 0; index < count; index++) {
    const unsigned mailbox = mailbox_with(FREE);
    if (mailbox < MAILBOXES && mailbox_with(urgent[index]) == MAILBOXES) load(mailbox, urgent[index]);
  }
}

uint64_t member_service(uint64_t now_us, bool is_up) {
  if (!is_up) return release(now_us, false);
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) collect(mailbox, now_us);
  CanFrame frame;
  while (hal_can_receive(&frame)) receive(&frame, now_us);
  expire(now_us);
  const uint64_t release_us = release(now_us, true);
  fill_mailboxes(now_us);
  // A frame may have been sent just before it was withdrawn, and have set a timer.
  return earlier(release_us, expire(now_us));
}
