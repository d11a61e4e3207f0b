#include "inbox.h"

static int64_t instance_of(const Message *message, const CanFrame *frame, uint64_t now_us) {
  if (!message->has_data && !message->is_any && message->size > 0) return (int64_t)(frame->data & 0xFFFF);
  if (now_us >= message->offset_us) return (int64_t)((now_us - message->offset_us) / message->period_us);
  return -1 - (int64_t)((message->offset_us - now_us - 1) / message->period_us); // rounds down, too
}

static bool is_instance(const Message *message, const CanFrame *frame, uint32_t instance) {
  return frame->length_code == message->size && frame->data == message_payload(message, instance);
}

void inbox_receive(Inbox *inbox, const CanFrame *frame, uint64_t now_us) {
  const Message *message = &inbox->message;
  const int64_t instance = instance_of(message, frame, now_us);
  if (frame->remote || !(message->is_any || is_instance(message, frame, (uint32_t)instance))) {
    inbox->corrupt++;
    return;
  }
  if (inbox->frames++ == 0 || instance != inbox->last_instance) inbox->distinct++;
  inbox->last_instance = instance;
}
