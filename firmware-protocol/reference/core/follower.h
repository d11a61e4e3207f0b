// Follows a CAN line by a receiver's rules, without driving it. It is inline, as it runs in every bit.
#pragma once
#include "hal.h"

enum { DOMINANT, RECESSIVE };

// A bit's place is its unstuffed position in an extended frame with 8 bytes. Shorter frames skip places.
enum {
  PLACE_NONE = 0, // between frames
  PLACE_ID = 1,
  PLACE_SRR = 12, // RTR in a standard frame
  PLACE_IDE = 13,
  PLACE_EXTENDED_ID = 14,
  PLACE_RTR = 32,
  PLACE_R1 = 33,
  PLACE_R0 = 34,
  PLACE_DATA = 39,
  PLACE_CRC = 103,
  PLACE_CRC_DELIMITER = 118,
  PLACE_ACK = 119,
  PLACE_ACK_DELIMITER = 120,
  PLACE_EOF = 121,
  PLACE_LAST_EOF = 127,
  PLACE_INTERMISSION = 128,
  PLACE_COUNT = 131,
};

// What the follower has decoded from one bit.
typedef enum {
  SAW_NO_FRAME,
  SAW_START,
  SAW_STUFF_BIT,
  SAW_FRAME_BIT,
  SAW_BASE_ID,     // the last of the first 11 identifier bits
  SAW_STANDARD,    // a dominant IDE
  SAW_EXTENDED_ID, // the last of all 29
  SAW_ACK_DUE,     // the delimiter of a right CRC
  SAW_VALID_FRAME,
  SAW_ERROR,
} BitKind;

typedef struct {
  uint32_t history; // the last levels, newest lowest; cleared by an error, after which the wait for idle starts anew
  uint32_t place;   // of the next bit that is no stuff bit
  uint32_t stop;    // the next place at which a field has to be looked at
  uint32_t value;   // the last unstuffed bits
  uint32_t crc;
  uint32_t base_id;
  uint32_t remote;
} Follower;

#define FOLLOWER_ON_IDLE_BUS ((Follower){.history = UINT32_MAX})

ALWAYS_INLINE bool ends_recessive(uint32_t history, unsigned bits) {
  return ~history << (32 - bits) == 0;
}

ALWAYS_INLINE bool follower_expects_start(const Follower *follower) {
  return follower->place == PLACE_NONE && ends_recessive(follower->history, 10);
}

ALWAYS_INLINE bool follower_is_idle(const Follower *follower) {
  return follower->place == PLACE_NONE && ends_recessive(follower->history, 11);
}

// A stuff bit is due after 00000 or 11111. Only those two give 00000 or 00001 when 1 is added.
ALWAYS_INLINE bool ends_with_five_equal(uint32_t history) {
  return (history + 1) << 27 >> 28 == 0;
}

ALWAYS_INLINE bool follower_expects_stuff_bit(const Follower *follower) {
  return ends_with_five_equal(follower->history) && follower->place <= PLACE_CRC_DELIMITER;
}

// Abandons any frame, and waits for bus idle. The given levels count as already seen.
ALWAYS_INLINE void follower_resume(Follower *follower, uint32_t history) {
  follower->place = PLACE_NONE;
  follower->history = history;
}

// The whole identifier, right after SAW_EXTENDED_ID.
ALWAYS_INLINE uint32_t follower_extended_id(const Follower *follower) {
  return follower->base_id << 18 | follower->value << 14 >> 14;
}

ALWAYS_INLINE BitKind follower_fail(Follower *follower) {
  follower_resume(follower, 0);
  return SAW_ERROR;
}

ALWAYS_INLINE BitKind follower_end_field(Follower *follower, uint32_t place, uint32_t value) {
  if (place == PLACE_SRR) {
    follower->base_id = value;
    follower->stop = PLACE_EXTENDED_ID;
    return SAW_BASE_ID;
  }
  if (place == PLACE_RTR) {
    follower->stop = PLACE_R1;
    return SAW_EXTENDED_ID;
  }
  if (place == PLACE_EXTENDED_ID) {
    if (value & 1) {
      follower->stop = PLACE_RTR;
      return SAW_FRAME_BIT;
    }
    follower->remote = value & 2;
    follower->place = PLACE_R0;
    follower->stop = PLACE_DATA;
    return SAW_STANDARD;
  }
  if (place == PLACE_R1) {
    follower->remote = value & 1;
    follower->stop = PLACE_DATA;
  } else if (place > PLACE_DATA || follower->remote || (value & 15) == 0) {
    follower->place = PLACE_CRC;
  } else if ((value & 8) == 0) {
    follower->stop = PLACE_DATA + 8 * (value & 7);
  }
  return SAW_FRAME_BIT;
}

ALWAYS_INLINE BitKind follower_push_fixed(Follower *follower, uint32_t place, uint32_t level) {
  follower->history = follower->history << 1 | level;
  follower->place = place + 1;
  if (place == PLACE_ACK) return SAW_FRAME_BIT;
  if (level == DOMINANT) return follower_fail(follower);
  if (place == PLACE_CRC_DELIMITER) return follower->crc == 0 ? SAW_ACK_DUE : SAW_FRAME_BIT;
  if (follower->crc != 0) return follower_fail(follower);
  if (place < PLACE_LAST_EOF - 1) return SAW_FRAME_BIT;
  follower_resume(follower, 0x7F); // the ACK delimiter and six bits of EOF
  return SAW_VALID_FRAME;
}

ALWAYS_INLINE BitKind follower_push_between_frames(Follower *follower, uint32_t level) {
  const uint32_t history = follower->history;
  follower->history = history << 1 | level;
  if (LIKELY(level == RECESSIVE) || !ends_recessive(history, 10)) return SAW_NO_FRAME;
  follower->place = PLACE_ID;
  follower->stop = PLACE_SRR;
  follower->value = follower->crc = 0;
  return SAW_START;
}

// Up to the last bit of the CRC. Returns SAW_FRAME_BIT for any but a stuff bit, and leaves the ends of fields to the
// caller.
ALWAYS_INLINE BitKind follower_push_stuffed(Follower *follower, uint32_t level) {
  const uint32_t history = follower->history;
  follower->history = history << 1 | level;
  if (UNLIKELY(ends_with_five_equal(history))) return (history ^ level) << 31 ? SAW_STUFF_BIT : follower_fail(follower);
  // The plain remainder of the frame with its CRC sequence, which is 0 if that is right.
  const uint32_t crc = follower->crc << 1 | level;
  follower->crc = crc ^ (crc >> 15) * 0xC599;
  follower->value = follower->value << 1 | level;
  follower->place++;
  return SAW_FRAME_BIT;
}

ALWAYS_INLINE BitKind follower_push_in_frame(Follower *follower, uint32_t level) {
  if (UNLIKELY(follower->place >= PLACE_CRC_DELIMITER) && !follower_expects_stuff_bit(follower))
    return follower_push_fixed(follower, follower->place, level);
  const BitKind kind = follower_push_stuffed(follower, level);
  if (kind != SAW_FRAME_BIT || LIKELY(follower->place != follower->stop)) return kind;
  return follower_end_field(follower, follower->place, follower->value);
}

ALWAYS_INLINE BitKind follower_push(Follower *follower, uint32_t level) {
  if (UNLIKELY(follower->place == PLACE_NONE)) return follower_push_between_frames(follower, level);
  return follower_push_in_frame(follower, level);
}
