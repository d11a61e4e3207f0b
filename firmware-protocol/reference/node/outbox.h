// One message on its sender. Instances leave in order, so two counts describe its queue. SPEC.md, "Sending".
#pragma once
#include "../core/random.h"
#include "../rest-bus/rest_bus.h"
#include "message.h"
#include "node.h"

#define HISTOGRAM_BINS 96
#define NO_RETRY_LIMIT UINT32_MAX

typedef struct {
  Message message;
  uint64_t deadline_us, jitter_us, until_us;
  uint32_t retry_budget;
  RestMessage *rest; // NULL unless the rest bus makes its frames
  bool is_altered;   // the rest bus may drop or delay its instances
} Sending;

typedef struct {
  uint32_t released, sent, retries, dropped, wiped, waiting, missed;
  bool measured;
  uint64_t worst_us, worst_release_us, best_us;
} SendTotals;

typedef struct {
  uint64_t due_us; // when the next instance enters the queue
  uint64_t head_release_us;
  uint64_t end_us;
  uint32_t finished, head_retries;
  Cursor next, head; // only if it is altered
  Random random;
  Sending config;
  SendTotals totals;
  uint32_t histogram[HISTOGRAM_BINS];
} Outbox;

void outbox_prepare(Outbox *outbox, uint64_t duration_us);
void outbox_release(Outbox *outbox, uint64_t now_us);
CanFrame outbox_head_frame(const Outbox *outbox);
void outbox_sent(Outbox *outbox, uint64_t now_us);
void outbox_failed(Outbox *outbox, uint64_t now_us);
void outbox_drop(Outbox *outbox, uint64_t now_us);
// A protocol has dropped the instance. Its age counts as a response time, and it always counts as a deadline miss.
void outbox_expire(Outbox *outbox, uint64_t now_us);
void outbox_wipe(Outbox *outbox);
void outbox_give_up(Outbox *outbox, uint64_t now_us);

static inline uint32_t outbox_head_instance(const Outbox *outbox) {
  return outbox->config.is_altered ? outbox->head.instance : outbox->finished;
}

static inline bool outbox_has_waiting(const Outbox *outbox) {
  return outbox->finished != outbox->totals.released;
}
