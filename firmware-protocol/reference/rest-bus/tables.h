// The rest bus's tables, which requests.c fills and frames.c reads.
#pragma once
#include "rest_bus.h"

#define ENDLESS UINT32_MAX
// Releases read them, so their number counts towards the lag.
#define ALTERATION_SLOTS(slots) (((slots) + 3) / 4)

typedef struct {
  uint8_t low_bit, length; // a length of 0 is no bits
  bool big_endian;
} BitRange;

// A step or a ramp.
typedef struct SignalChange {
  const struct SignalChange *next; // of the same message
  uint64_t raw;
  double base, slope;
  uint32_t slot, first, end;
  BitRange bits;
  bool is_ramp, is_float;
} SignalChange;

typedef enum { ALTER_DROP, ALTER_LATE, ALTER_SIZE, ALTER_CHECKSUM, ALTER_COUNTER } AlterationKind;

typedef struct Alteration {
  const struct Alteration *next; // of the same message
  uint64_t value;
  uint32_t slot, first, end;
  AlterationKind kind;
} Alteration;

typedef enum { PROFILE_1, PROFILE_2, PROFILE_5, PLAIN_SUM, PLAIN_XOR } ChecksumKind;
typedef enum { MODE_BOTH, MODE_ALTERNATING, MODE_LOW, MODE_NIBBLE } DataIdMode;

typedef struct {
  uint64_t data_ids[2];
  ChecksumKind kind;
  DataIdMode mode;
  uint16_t key;
  uint8_t byte, byte_count; // a count of 0 is no checksum
} Checksum;

typedef struct {
  CanFrame frame;
  uint32_t instance;
  bool is_made;
} ReadyFrame;

struct RestMessage {
  const SignalChange *changes;
  const Alteration *alterations;
  BitRange counter;
  uint32_t modulus;
  Checksum checksum;
  uint64_t set_mask, set_data;
  // The frames of the oldest instance and of the next, each at the parity of its place in the queue.
  ReadyFrame ready[2];
};

typedef struct {
  uint32_t change_count, alteration_count;
  uint32_t last_sent_number;
  bool has_sent, is_in_use;
} RestSetup;

extern RestSetup rest_setup;
extern RestMessage rest_messages[SLOTS];
extern SignalChange signal_changes[SLOTS];
extern Alteration alterations[ALTERATION_SLOTS(SLOTS)];

// The first byte of `data` is the lowest.
uint16_t checksum_of(const Checksum *checksum, uint64_t data, unsigned size, uint32_t counter);
