#include "station.h"
#include "../node/run.h"
#include "frame_bits.h"
#include "master.h"
#include "producer.h"
#include "slave.h"

// One frame at a time is enough, since every slot has an instant of its own.
#define MAILBOX 0
// A receiver takes a frame before the last bit of EOF and the intermission.
#define BITS_AFTER_RECEPTION 4

typedef struct {
  enum { NOTHING, CONTROL, SYNCHRONOUS, ASYNCHRONOUS } kind;
  int slot, stream;
  Outbox *outbox;
  CanFrame frame;
} Offer;

static Producer producers[FTT_STREAMS];
static int8_t stream_of_outbox[SLOTS];
static Offer loaded;
static bool gave_up, is_down;

static int find_stream(uint32_t id) {
  for (int index = (int)ftt.stream_count; index-- > 0;)
    if (ftt.streams[index].id == id) return index;
  return NO_STREAM;
}

static int64_t master_time(uint64_t own_us) {
  return (int64_t)own_us + slave.skew_us;
}

static uint32_t overloads(void) {
  CanStatus status;
  hal_can_status(&status);
  return status.detected[ERROR_OVERLOAD];
}

void station_prepare(void) {
  uint64_t sends = 0;
  uint32_t asynchronous_bits = 0;
  for (uint32_t index = 0; index < FTT_STREAMS; index++)
    producers[index] = (Producer){.period_us = (uint64_t)ftt.streams[index].period * ftt.cycle_us, .held_us = NEVER};
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    const Message *message = &outboxes[slot].config.message;
    const int index = stream_of_outbox[slot] = (int8_t)find_stream(message->id);
    const uint32_t bits = longest_frame_bits(message->id, message->size);
    if (index != NO_STREAM) {
      producers[index].outbox = &outboxes[slot];
      sends |= 1ull << index;
    } else if (bits > asynchronous_bits) {
      asynchronous_bits = bits;
    }
  }
  slave_prepare(sends, asynchronous_bits);
  if (ftt.is_master) master_prepare();
  loaded.kind = NOTHING;
  gave_up = is_down = false;
}

static void hear(int index) {
  if (ftt.is_master) master_heard(index, overloads());
}

static void end_control(bool sent, int64_t now_us) {
  const CanFrame *frame = &loaded.frame;
  master_attempt_ended(frame, sent, now_us);
  if (sent && frame->id == ftt.trigger_id)
    slave_trigger(master.cycle, frame->data, now_us);
  else if (sent)
    slave_retry(frame->data, frame->length_code, now_us);
}

static void end_asynchronous(Attempt attempt, uint64_t now_us) {
  if (attempt == ATTEMPT_SENT) {
    outbox_sent(loaded.outbox, now_us);
    hear(NO_STREAM);
  } else if (node_setup.single_shot) {
    outbox_drop(loaded.outbox, now_us);
  } else if (attempt == ATTEMPT_FAILED) {
    outbox_failed(loaded.outbox, now_us);
  }
}

static void count_attempt(Attempt attempt, int64_t now_us) {
  const bool sent = attempt == ATTEMPT_SENT;
  if (loaded.kind == ASYNCHRONOUS) {
    end_asynchronous(attempt, (uint64_t)now_us);
  } else if (attempt == ATTEMPT_LOST) {
    return; // no error, so the frame is offered again
  } else if (loaded.kind == CONTROL) {
    end_control(sent, now_us);
  } else {
    producer_attempt_ended(&producers[loaded.stream], sent, (uint64_t)now_us);
    slave_slot_used(loaded.slot, now_us);
    if (sent) hear(loaded.stream);
  }
}

static void collect(int64_t now_us) {
  const Attempt attempt = loaded.kind == NOTHING ? ATTEMPT_PENDING : hal_can_outcome(MAILBOX);
  if (attempt == ATTEMPT_PENDING) return;
  if (attempt != ATTEMPT_WITHDRAWN && !gave_up) count_attempt(attempt, now_us);
  loaded.kind = NOTHING;
}

// Returns false if the frame is not the master's.
static bool obey(const CanFrame *frame, uint64_t own_us) {
  if (frame->id == ftt.trigger_id && frame->length_code == (ftt.stream_count + 7) / 8) {
    const int64_t cycle =
        slave_synchronise((int64_t)own_us - microseconds(exact_frame_bits(frame) - BITS_AFTER_RECEPTION));
    slave_trigger(cycle, frame->data, master_time(own_us));
    return true;
  }
  if (frame->id == ftt.retry_id) slave_retry(frame->data, frame->length_code, master_time(own_us));
  return frame->id == ftt.retry_id;
}

static void receive(const CanFrame *frame, uint64_t own_us) {
  const int index = frame->remote ? NO_STREAM : find_stream(frame->id);
  hear(index);
  const bool is_news = index != NO_STREAM ? slave_accepts(index, master_time(own_us))
                                          : ftt.is_master || frame->remote || !obey(frame, own_us);
  if (is_news) node_deliver(frame, (uint64_t)master_time(own_us));
}

// Returns the next release.
static uint64_t release(uint64_t now_us) {
  uint64_t next_us = FTT_NEVER;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    Outbox *outbox = &outboxes[slot];
    if (outbox->due_us <= now_us) {
      outbox_release(outbox, now_us);
      if (is_down)
        outbox_wipe(outbox);
      else if (stream_of_outbox[slot] != NO_STREAM)
        producer_expire(&producers[stream_of_outbox[slot]], now_us);
    }
    next_us = earlier(next_us, outbox->due_us);
  }
  return next_us;
}

static bool load_stream(int index) {
  const Stream *stream = &ftt.streams[index];
  const int64_t instance = instance_in(stream, slave.cycle);
  return instance >= 0 &&
         producer_load(&producers[index], (uint64_t)(stream->phase + instance * stream->period) * ftt.cycle_us);
}

static int64_t advance(int64_t now_us) {
  const int64_t release_us = (int64_t)release((uint64_t)now_us);
  const bool leads = ftt.is_master && !is_down;
  if (leads && master.due_us <= now_us) master_advance(now_us, overloads());
  if (slave.due_us <= now_us) slave_advance(now_us);
  while (slave.offer != NO_SLOT && !load_stream(slave_stream_of(slave.offer))) slave_slot_used(slave.offer, now_us);
  return sooner(sooner(release_us, slave.due_us), leads ? master.due_us : FTT_NEVER);
}

static Offer asynchronous_offer(void) {
  Outbox *first = NULL;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    Outbox *outbox = &outboxes[slot];
    if (stream_of_outbox[slot] != NO_STREAM || !outbox_has_waiting(outbox)) continue;
    if (!first || arbitration_key(outbox->config.message.id) < arbitration_key(first->config.message.id))
      first = outbox;
  }
  return first ? (Offer){ASYNCHRONOUS, .outbox = first, .frame = outbox_head_frame(first)} : (Offer){NOTHING};
}

static Offer best_offer(void) {
  if (gave_up) return (Offer){NOTHING};
  if (ftt.is_master && master.offers) return (Offer){CONTROL, .frame = master.offer};
  if (slave.offer == NO_SLOT) return slave.asynchronous ? asynchronous_offer() : (Offer){NOTHING};
  const int stream = slave_stream_of(slave.offer);
  return (Offer){SYNCHRONOUS, slave.offer, stream, .frame = producers[stream].frame};
}

static void feed_controller(int64_t now_us) {
  Offer offer = best_offer();
  if (offer.kind == loaded.kind && offer.slot == loaded.slot && offer.frame.id == loaded.frame.id &&
      offer.frame.data == loaded.frame.data)
    return;
  if (loaded.kind != NOTHING) {
    hal_can_withdraw(MAILBOX);
    collect(now_us);
    offer = best_offer();
  }
  if (loaded.kind != NOTHING || offer.kind == NOTHING) return;
  loaded = offer;
  hal_can_load(MAILBOX, &loaded.frame);
}

uint64_t station_service(uint64_t own_us, bool is_up) {
  is_down = !is_up;
  if (is_up) {
    collect(master_time(own_us));
    CanFrame frame;
    while (hal_can_receive(&frame)) receive(&frame, own_us);
  }
  const int64_t due_us = gave_up ? FTT_NEVER : advance(master_time(own_us));
  if (is_up) feed_controller(master_time(own_us));
  return due_us == FTT_NEVER ? NEVER : (uint64_t)(due_us - slave.skew_us);
}

void station_power_changed(uint64_t own_us) {
  loaded.kind = NOTHING;
  slave_rest();
  if (ftt.is_master) master_restart(master_time(own_us));
  for (uint32_t index = 0; index < ftt.stream_count; index++) producers[index].held_us = NEVER;
}

uint64_t station_give_up(uint64_t own_us) {
  const uint64_t now_us = (uint64_t)master_time(own_us);
  for (uint32_t index = 0; index < ftt.stream_count; index++) producer_expire(&producers[index], now_us);
  gave_up = true;
  return now_us;
}

bool station_is_busy(void) {
  return ftt.is_master && !is_down && master.due_us != FTT_NEVER;
}
