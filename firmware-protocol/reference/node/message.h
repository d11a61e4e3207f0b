// What the sender and the receivers of a message agree on. SPEC.md, "Payloads".
#pragma once
#include "../core/hal.h"

typedef struct {
  uint64_t period_us;
  uint64_t offset_us;
  uint64_t data;
  uint32_t id;
  uint32_t seed;
  uint8_t size;
  bool has_data;
  bool is_any; // a receiver takes any length and payload
} Message;

uint64_t message_payload(const Message *message, uint32_t instance);

// Orders identifiers as arbitration does, lowest first.
uint32_t arbitration_key(uint32_t id);
