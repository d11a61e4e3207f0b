// The framing of a request, whatever it says. SPEC.md, "Lines".
#pragma once
#include "hal.h"

#define MAX_LINE_BYTES 224
#define CHECKSUM_START 0xFFFF

// A substring of the received line.
typedef struct {
  const char *start;
  const char *end;
} Text;

typedef struct {
  uint64_t tag;
  Text word;
  Text fields; // each with the space before it
} Line;

// Returns true if the byte ended a well-formed request, which stays valid until the next call.
bool line_take_byte(uint8_t byte, Line *line);

// Takes the first field off a well-formed line's fields. Returns false if there is none.
bool line_next_field(Text *fields, Text *key, Text *value);

uint16_t checksum_step(uint16_t checksum, uint8_t byte);

Text text_of(const char *string);
bool text_equals(Text a, Text b);
bool text_to_number(Text text, unsigned base, unsigned max_digits, uint64_t *number);

static inline size_t text_length(Text text) {
  return (size_t)(text.end - text.start);
}
