// When each instance of a rest-bus message is released, and what it carries. REST-BUS.md, "An instance".
#include "../node/run.h"
#include "tables.h"

#define LARGEST_WHOLE_DOUBLE 9007199254740992.0

RestSetup rest_setup;
RestMessage rest_messages[SLOTS];
SignalChange signal_changes[SLOTS];
Alteration alterations[ALTERATION_SLOTS(SLOTS)];

void rest_bus_clear(void) {
  rest_setup = (RestSetup){0};
  __builtin_memset(rest_messages, 0, sizeof rest_messages);
}

void rest_bus_arm(void) {
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    rest_messages[slot].changes = NULL;
    rest_messages[slot].alterations = NULL;
    outboxes[slot].config.rest = rest_setup.is_in_use ? &rest_messages[slot] : NULL;
  }
  // Backwards, so that each list is in the table's order.
  for (uint32_t index = rest_setup.change_count; index-- > 0;) {
    SignalChange *change = &signal_changes[index];
    change->next = rest_messages[change->slot].changes;
    rest_messages[change->slot].changes = change;
  }
  for (uint32_t index = rest_setup.alteration_count; index-- > 0;) {
    Alteration *alteration = &alterations[index];
    alteration->next = rest_messages[alteration->slot].alterations;
    rest_messages[alteration->slot].alterations = alteration;
  }
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++)
    outboxes[slot].config.is_altered = rest_messages[slot].alterations && outboxes[slot].config.message.period_us > 0;
}

static bool covers(const Alteration *alteration, AlterationKind kind, uint32_t instance) {
  return alteration->kind == kind && alteration->first <= instance && instance < alteration->end;
}

uint64_t rest_seek(const RestMessage *rest, const Message *message, Cursor *cursor, uint32_t instance) {
  for (const Alteration *each = rest->alterations; each; each = each->next)
    if (covers(each, ALTER_DROP, instance)) instance = each->end;
  cursor->instance = instance;
  if (instance == ENDLESS) return NEVER;
  const uint64_t nominal_us = message->offset_us + instance * message->period_us;
  if (nominal_us > cursor->release_us) cursor->release_us = nominal_us;
  for (const Alteration *each = rest->alterations; each; each = each->next)
    if (covers(each, ALTER_LATE, instance) && nominal_us + each->value > cursor->release_us)
      cursor->release_us = nominal_us + each->value;
  return nominal_us;
}

// With its bytes reversed, a payload holds a big-endian range in one piece.
static uint64_t with_bits(uint64_t data, BitRange bits, uint64_t value) {
  const unsigned shift = bits.big_endian ? bits.low_bit ^ 56u : bits.low_bit;
  const uint64_t mask = UINT64_MAX >> (64 - bits.length) << shift;
  if (!bits.big_endian) return (data & ~mask) | (value << shift & mask);
  return __builtin_bswap64((__builtin_bswap64(data) & ~mask) | (value << shift & mask));
}

static uint64_t ramp_pattern(const SignalChange *ramp, uint32_t instance) {
  const double rise = ramp->slope * (double)(instance - ramp->first);
  const double value = ramp->base + rise;
  uint64_t pattern = 0;
  if (ramp->is_float && ramp->bits.length == 32) {
    const float narrow = (float)value;
    __builtin_memcpy(&pattern, &narrow, sizeof narrow);
  } else if (ramp->is_float) {
    __builtin_memcpy(&pattern, &value, sizeof value);
  } else if (value > -LARGEST_WHOLE_DOUBLE && value < LARGEST_WHOLE_DOUBLE) {
    const int64_t towards_zero = (int64_t)(value + 0.5);
    pattern = (uint64_t)(towards_zero - ((double)towards_zero > value + 0.5));
  }
  return pattern;
}

static uint32_t counter_of(const RestMessage *rest, uint32_t instance) {
  const uint32_t modulus = rest->modulus;
  uint32_t counter = instance % modulus;
  for (const Alteration *each = rest->alterations; each; each = each->next) {
    if (each->kind != ALTER_COUNTER || instance < each->first) continue;
    const uint32_t count = (instance < each->end ? instance + 1 : each->end) - each->first;
    const uint32_t extra = ((uint32_t)each->value + modulus - 1) % modulus;
    counter = (counter + count % modulus * extra) % modulus;
  }
  return counter;
}

static uint64_t protect(const RestMessage *rest, uint64_t data, unsigned size, uint32_t instance) {
  const Checksum *checksum = &rest->checksum;
  const bool has_counter = rest->counter.length > 0;
  const uint32_t counter = has_counter ? counter_of(rest, instance) : 0;
  if (has_counter) data = with_bits(data, rest->counter, counter);
  if (checksum->byte_count == 0) return data;
  if (has_counter && checksum->kind == PROFILE_1 && checksum->mode == MODE_NIBBLE)
    data = with_bits(data, (BitRange){(uint8_t)((rest->counter.low_bit & ~3) ^ 4), 4}, checksum->key >> 8);
  uint32_t sum = checksum_of(checksum, data, size, counter);
  bool is_wrong = false;
  for (const Alteration *each = rest->alterations; each; each = each->next)
    is_wrong |= covers(each, ALTER_CHECKSUM, instance);
  if (is_wrong) sum = ~sum;
  return with_bits(data, (BitRange){(uint8_t)(8 * checksum->byte), (uint8_t)(8 * checksum->byte_count)}, sum);
}

static CanFrame make_frame(const RestMessage *rest, const Message *message, uint32_t instance) {
  uint64_t data = message_payload(message, instance);
  for (const SignalChange *each = rest->changes; each; each = each->next)
    if (each->first <= instance && instance < each->end)
      data = with_bits(data, each->bits, each->is_ramp ? ramp_pattern(each, instance) : each->raw);
  data = protect(rest, (data & ~rest->set_mask) | rest->set_data, message->size, instance);
  uint8_t size = message->size;
  for (const Alteration *each = rest->alterations; each; each = each->next)
    if (covers(each, ALTER_SIZE, instance)) size = (uint8_t)each->value;
  const unsigned kept = size < message->size ? size : message->size;
  return (CanFrame){.data = kept == 8 ? data : data & ((1ull << 8 * kept) - 1), .id = message->id, .length_code = size};
}

static bool holds(const ReadyFrame *ready, uint32_t instance) {
  return ready->is_made && ready->instance == instance;
}

CanFrame rest_frame(RestMessage *rest, const Message *message, uint32_t instance, uint32_t place) {
  ReadyFrame *ready = &rest->ready[place % 2];
  if (!holds(ready, instance)) *ready = (ReadyFrame){make_frame(rest, message, instance), instance, true};
  return ready->frame;
}

static void make_ahead(const Sending *config, uint32_t instance, uint32_t place) {
  ReadyFrame *ready = &config->rest->ready[place % 2];
  if (holds(ready, instance)) return;
  const CanFrame frame = make_frame(config->rest, &config->message, instance);
  hal_lock();
  *ready = (ReadyFrame){frame, instance, true};
  hal_unlock();
}

// An interrupt may move the queue on meanwhile. A frame that is then made in vain is not used, since it names its
// instance.
void rest_bus_poll(void) {
  if (!rest_setup.is_in_use || (board.state != ARMED && board.state != RUNNING)) return;
  for (uint32_t slot = 0; slot < node_setup.outbox_count; slot++) {
    const Outbox *outbox = &outboxes[slot];
    if (!outbox->config.rest) continue;
    const uint32_t place = outbox->finished, head = outbox_head_instance(outbox);
    Cursor next = {head + 1};
    if (outbox->config.is_altered) rest_seek(outbox->config.rest, &outbox->config.message, &next, head + 1);
    make_ahead(&outbox->config, head, place);
    make_ahead(&outbox->config, next.instance, place + 1);
  }
}
