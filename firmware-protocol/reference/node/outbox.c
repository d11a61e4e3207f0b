#include "outbox.h"

static void schedule_altered_release(Outbox *outbox) {
  const uint32_t from = outbox->totals.released > 0 ? outbox->next.instance + 1 : 0;
  if (rest_seek(outbox->config.rest, &outbox->config.message, &outbox->next, from) >= outbox->end_us)
    outbox->due_us = NEVER;
  else
    outbox->due_us = outbox->next.release_us + random_integer(&outbox->random, 0, outbox->config.jitter_us);
}

static void move_altered_head(Outbox *outbox, uint32_t from) {
  rest_seek(outbox->config.rest, &outbox->config.message, &outbox->head, from);
  outbox->head_release_us = outbox->head.release_us;
}

static void schedule_release(Outbox *outbox) {
  if (UNLIKELY(outbox->config.is_altered)) {
    schedule_altered_release(outbox);
    return;
  }
  const Message *message = &outbox->config.message;
  const uint64_t nominal_us = message->offset_us + outbox->totals.released * message->period_us;
  const bool flood_has_started = message->period_us == 0 && outbox->totals.released > 0;
  if (nominal_us >= outbox->end_us || flood_has_started)
    outbox->due_us = NEVER;
  else
    outbox->due_us = nominal_us + random_integer(&outbox->random, 0, outbox->config.jitter_us);
}

void outbox_prepare(Outbox *outbox, uint64_t duration_us) {
  const Sending config = outbox->config;
  *outbox = (Outbox){
      .config = config,
      .head_release_us = config.message.offset_us,
      .end_us = earlier(duration_us, config.until_us),
      .random = random_seeded(~config.message.seed),
  };
  if (config.is_altered) move_altered_head(outbox, 0);
  schedule_release(outbox);
}

void outbox_release(Outbox *outbox, uint64_t now_us) {
  while (outbox->due_us <= now_us) {
    outbox->totals.released++;
    schedule_release(outbox);
  }
}

CanFrame outbox_head_frame(const Outbox *outbox) {
  const Message *message = &outbox->config.message;
  if (outbox->config.rest)
    return rest_frame(outbox->config.rest, message, outbox_head_instance(outbox), outbox->finished);
  return (CanFrame){
      .data = message_payload(message, outbox->finished), .id = message->id, .length_code = message->size};
}

static unsigned bin_of(uint64_t response_us) {
  if (response_us < 4) return (unsigned)response_us;
  const unsigned octave = 63 - (unsigned)__builtin_clzll(response_us);
  const unsigned bin = 4 * (octave - 1) + (unsigned)((response_us >> (octave - 2)) & 3);
  return bin < HISTOGRAM_BINS ? bin : HISTOGRAM_BINS - 1;
}

static void measure(Outbox *outbox, uint64_t now_us) {
  SendTotals *totals = &outbox->totals;
  const uint64_t response_us = now_us - outbox->head_release_us;
  if (response_us > outbox->config.deadline_us) totals->missed++;
  if (totals->measured && response_us <= totals->worst_us) return;
  totals->measured = true;
  totals->worst_us = response_us;
  totals->worst_release_us = outbox->head_release_us;
}

static void finish(Outbox *outbox, uint64_t now_us) {
  const uint64_t period_us = outbox->config.message.period_us;
  outbox->finished++;
  outbox->head_retries = 0;
  outbox->head_release_us += period_us;
  if (UNLIKELY(outbox->config.is_altered)) move_altered_head(outbox, outbox->head.instance + 1);
  if (period_us == 0 && now_us < outbox->end_us) { // a flood
    outbox->totals.released++;
    outbox->head_release_us = now_us;
  }
}

void outbox_sent(Outbox *outbox, uint64_t now_us) {
  const uint64_t response_us = now_us - outbox->head_release_us;
  if (outbox->totals.sent++ == 0 || response_us < outbox->totals.best_us) outbox->totals.best_us = response_us;
  outbox->histogram[bin_of(response_us)]++;
  measure(outbox, now_us);
  finish(outbox, now_us);
}

void outbox_drop(Outbox *outbox, uint64_t now_us) {
  outbox->totals.dropped++;
  finish(outbox, now_us);
}

void outbox_failed(Outbox *outbox, uint64_t now_us) {
  if (outbox->head_retries >= outbox->config.retry_budget) {
    outbox_drop(outbox, now_us);
  } else {
    outbox->head_retries++;
    outbox->totals.retries++;
  }
}

void outbox_expire(Outbox *outbox, uint64_t now_us) {
  if (now_us - outbox->head_release_us <= outbox->config.deadline_us) outbox->totals.missed++;
  measure(outbox, now_us);
  outbox_drop(outbox, now_us);
}

void outbox_wipe(Outbox *outbox) {
  while (outbox_has_waiting(outbox)) {
    outbox->totals.wiped++;
    outbox->totals.missed++;
    finish(outbox, NEVER);
  }
}

void outbox_give_up(Outbox *outbox, uint64_t now_us) {
  outbox_release(outbox, NEVER - 1);
  while (outbox_has_waiting(outbox)) {
    outbox->totals.waiting++;
    measure(outbox, now_us);
    finish(outbox, NEVER);
  }
}
