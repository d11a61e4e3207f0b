// A higher-layer protocol on a node. It takes over releases, mailboxes and receptions, and the core keeps the tables,
// the totals, the crashes and the drain. Times are the node's own.
#pragma once
#include "../core/board.h"

typedef struct {
  Extension extension;
  void (*clear)(void);
  // Returns false if the host has not set the protocol up. If it has, the rest run with the lock held.
  bool (*arm)(void);
  // Called at each alarm and at each controller event. Returns the time of its next work.
  uint64_t (*service)(uint64_t now_us, bool is_up);
  // The node has crashed or restarted, and its mailboxes are empty.
  void (*power_changed)(uint64_t now_us);
  // Returns the time by which the instances that still wait are measured.
  uint64_t (*give_up)(uint64_t now_us);
  // It has more to send than the outboxes show.
  bool (*is_busy)(void);
  // Sends its events, from the main loop and without the lock. It may be NULL.
  void (*poll)(void);
} Application;

extern const Application ftt_application;
extern const Application broadcast_application;
