// A node during a run: releases, crashes, receptions and changes of state.
#include "run.h"
#include "../core/board.h"
#include "../core/send.h"
#include "application.h"
#include "queue.h"

#define CHANGE_SLOTS 16

const char *const node_state_names[] = {"active", "passive", "bus-off", "crashed"};
NodeSetup node_setup;
Outbox outboxes[SLOTS];
Inbox inboxes[SLOTS];
Crash crashes[CRASH_SLOTS];

static const Application *const applications[] = {&ftt_application, &broadcast_application};
static const Application *application; // NULL for plain CAN
static NodeStatus status;
static bool gave_up;
static uint64_t next_power_change_us;
// The frame of node_send_now().
static Outbox guest;
static uint32_t guest_rank;

// Changes of state on their way from the interrupts to the main loop, which alone may send.
typedef struct {
  uint64_t time_us;
  NodeState state;
  uint32_t tec, rec;
} Change;
static Change changes[CHANGE_SLOTS];
static uint32_t changes_made, changes_told;

static void enter(NodeState state, uint64_t now_us) {
  status.can.state = state;
  if (state == NODE_BUS_OFF) status.bus_offs++;
  changes[changes_made++ % CHANGE_SLOTS] = (Change){now_us, state, status.can.tec, status.can.rec};
}

// Returns the controller's state, and leaves the node's as it is.
static NodeState read_counters(void) {
  const NodeState known = status.can.state;
  hal_can_status(&status.can);
  const NodeState found = status.can.state;
  status.can.state = known;
  return found;
}

static bool is_crashed(void) {
  return status.can.state == NODE_CRASHED;
}

static void watch_controller(uint64_t now_us) {
  const NodeState state = read_counters();
  if (!is_crashed() && state != status.can.state) enter(state, now_us);
}

NodeStatus node_status(void) {
  if (board.state == RUNNING) watch_controller(board_time_us());
  return status;
}

void node_deliver(const CanFrame *frame, uint64_t now_us) {
  for (uint32_t slot = node_setup.inbox_count; slot-- > 0;) {
    if (inboxes[slot].message.id != frame->id) continue;
    inbox_receive(&inboxes[slot], frame, now_us);
    return;
  }
}

static void serve_application(uint64_t now_us) {
  const uint64_t due_us = earlier(application->service(now_us, !is_crashed()), next_power_change_us);
  if (!gave_up) hal_alarm(board.origin_us + earlier(due_us, board.duration_us + board.drain_us));
}

static void serve_plain(uint64_t now_us) {
  queue_service(now_us, hal_is_held()); // first, since the next arbitration may be three bits away
  CanFrame frame;
  while (hal_can_receive(&frame)) node_deliver(&frame, now_us);
}

void node_service(void) {
  if (board.state != RUNNING || is_crashed()) return;
  const uint64_t now_us = board_time_us();
  if (application)
    serve_application(now_us);
  else
    serve_plain(now_us);
  watch_controller(now_us);
}

bool node_runs_plain_can(void) {
  return board.state == RUNNING && !application;
}

bool node_send_now(const Message *message) {
  const uint32_t rank = queue_rank_for(message->id);
  hal_lock();
  const bool is_free = !outbox_has_waiting(&guest) && !is_crashed() && !gave_up;
  if (is_free) {
    guest.config = (Sending){.message = *message, .retry_budget = NO_RETRY_LIMIT};
    guest.totals.released++;
    guest_rank = rank;
    queue_notice_guest(&guest, rank);
    node_service();
  }
  hal_unlock();
  return is_free;
}

static void dismiss_guest(void) {
  guest.finished = guest.totals.released;
  queue_notice_guest(&guest, guest_rank);
}

static uint64_t first_power_change_from(uint64_t from_us) {
  uint64_t first_us = NEVER;
  for (uint32_t slot = 0; slot < node_setup.crash_count; slot++) {
    const Crash *crash = &crashes[slot];
    if (crash->restart_us >= from_us)
      first_us = earlier(first_us, crash->at_us >= from_us ? crash->at_us : crash->restart_us);
  }
  return first_us < board.duration_us ? first_us : NEVER;
}

static void go_down(uint64_t now_us) {
  status.crashes++;
  read_counters();
  hal_can_leave();
  queue_forget();
  dismiss_guest();
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    outbox_wipe(&outboxes[slot]);
    queue_notice(slot);
  }
  enter(NODE_CRASHED, now_us);
}

static void change_power(uint64_t now_us) {
  const uint64_t at_us = next_power_change_us;
  bool down = false;
  for (uint32_t slot = 0; slot < node_setup.crash_count; slot++)
    down |= crashes[slot].at_us <= at_us && at_us < crashes[slot].restart_us;
  next_power_change_us = first_power_change_from(at_us + 1);
  if (down == is_crashed()) return;
  if (application) application->power_changed(now_us);
  if (down) {
    go_down(now_us);
  } else {
    hal_can_join();
    enter(read_counters(), now_us);
  }
}

// The node still acknowledges and receives, since others may have a slower clock.
static void give_up(uint64_t now_us) {
  queue_disown();
  dismiss_guest();
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    outbox_give_up(&outboxes[slot], now_us);
    queue_notice(slot);
  }
  gave_up = true;
}

// Returns the time of its next work.
static uint64_t release_what_is_due(uint64_t now_us) {
  uint64_t next_us = next_power_change_us;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    Outbox *outbox = &outboxes[slot];
    if (outbox->due_us <= now_us) {
      outbox_release(outbox, now_us);
      if (is_crashed()) outbox_wipe(outbox);
      queue_notice(slot);
    }
    next_us = earlier(next_us, outbox->due_us);
  }
  return next_us;
}

void role_alarm(void) {
  if (board.state != RUNNING) return;
  const uint64_t now_us = board_time_us();
  const uint64_t drain_end_us = board.duration_us + board.drain_us;
  if (now_us >= drain_end_us) {
    give_up(application ? application->give_up(now_us) : now_us);
  } else {
    while (next_power_change_us <= now_us) change_power(now_us);
    if (!application)
      hal_alarm(board.origin_us + earlier(drain_end_us, release_what_is_due(now_us)));
    else if (is_crashed())
      serve_application(now_us);
  }
  node_service();
}

void role_arm(void) {
  application = NULL;
  for (size_t index = 0; index < COUNT_OF(applications) && !application; index++)
    if (applications[index]->arm()) application = applications[index];
  if (!application) rest_bus_arm();
  guest = (Outbox){0};
  guest_rank = 0;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) outbox_prepare(&outboxes[slot], board.duration_us);
  queue_prepare(outboxes, node_setup.outbox_count, node_setup.single_shot);
  next_power_change_us = first_power_change_from(0);
  hal_can_prepare(!node_setup.stays_bus_off);
}

void role_start(void) {
  hal_can_join();
  hal_alarm(board.origin_us);
}

void role_halt(void) {
  if (board.started) read_counters();
  hal_can_leave();
  hal_alarm(NEVER);
}

void role_clear(void) {
  for (size_t index = 0; index < COUNT_OF(applications); index++) applications[index]->clear();
  rest_bus_clear();
  node_setup = (NodeSetup){0};
  status = (NodeStatus){0};
  gave_up = false;
  changes_told = changes_made;
}

bool role_finished(void) {
  if (gave_up) return true;
  if (outbox_has_waiting(&guest) || (application && application->is_busy())) return false;
  if (status.can.state == NODE_BUS_OFF && !node_setup.stays_bus_off) return false;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++)
    if (outbox_has_waiting(&outboxes[slot]) || outboxes[slot].due_us != NEVER) return false;
  return true;
}

static bool take_change(Change *change) {
  hal_lock();
  for (; changes_made - changes_told > CHANGE_SLOTS; changes_told++) board_lose_event();
  const bool any = changes_told != changes_made;
  if (any) *change = changes[changes_told++ % CHANGE_SLOTS];
  hal_unlock();
  return any;
}

void role_poll(void) {
  Change change;
  while (take_change(&change)) {
    board_begin_event("state");
    send_number("t", change.time_us);
    send_word("state", node_state_names[change.state]);
    send_number("tec", change.tec);
    send_number("rec", change.rec);
    send_end();
  }
  rest_bus_poll();
  if (application && application->poll) application->poll();
}
