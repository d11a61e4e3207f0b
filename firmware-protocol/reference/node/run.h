// A node's tables, which requests.c fills and reads, and which run.c works through.
#pragma once
#include "inbox.h"
#include "outbox.h"

#define CRASH_SLOTS 16

typedef struct {
  uint64_t at_us, restart_us;
} Crash;

typedef struct {
  bool single_shot, stays_bus_off;
  uint32_t outbox_count, inbox_count, crash_count;
} NodeSetup;

typedef struct {
  CanStatus can; // its state may also be NODE_CRASHED
  uint32_t bus_offs, crashes;
} NodeStatus;

extern NodeSetup node_setup;
extern Outbox outboxes[SLOTS];
extern Inbox inboxes[SLOTS];
extern Crash crashes[CRASH_SLOTS];
extern const char *const node_state_names[];

// Hands a frame to its inbox, if it has one.
void node_deliver(const CanFrame *frame, uint64_t now_us);

// It is running, and no higher-layer protocol has taken over.
bool node_runs_plain_can(void);

// Queues one frame beside the table's. Returns false while the last one waits, or if the node cannot send any more.
bool node_send_now(const Message *message);

// Needs the lock.
NodeStatus node_status(void);
