#include "line.h"

#define TRAILER_BYTES 5 // the star and the checksum
#define MAX_TAG_DIGITS 10

static char received[MAX_LINE_BYTES - 1];
// 0 while the bytes belong to no request.
static size_t received_bytes;

uint16_t checksum_step(uint16_t checksum, uint8_t byte) {
  uint32_t bits = checksum ^ ((uint32_t)byte << 8);
  for (int bit = 0; bit < 8; bit++) bits = (bits << 1) ^ (bits & 0x8000 ? 0x1021 : 0);
  return (uint16_t)bits;
}

Text text_of(const char *string) {
  Text text = {string, string};
  while (*text.end) text.end++;
  return text;
}

bool text_equals(Text a, Text b) {
  if (text_length(a) != text_length(b)) return false;
  while (a.start < a.end)
    if (*a.start++ != *b.start++) return false;
  return true;
}

static bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

static bool is_letter(char c) {
  return c >= 'a' && c <= 'z';
}

static bool is_in_key(char c) {
  return is_letter(c) || is_digit(c);
}

static bool is_in_value(char c) {
  return is_in_key(c) || (c >= 'A' && c <= 'Z') || c == '.' || c == ',' || c == '_' || c == '+' || c == '-';
}

bool text_to_number(Text text, unsigned base, unsigned max_digits, uint64_t *number) {
  if (text_length(text) == 0 || text_length(text) > max_digits) return false;
  *number = 0;
  for (const char *at = text.start; at < text.end; at++) {
    const char lower = (char)(*at | 0x20);
    const unsigned digit = is_digit(*at)      ? (unsigned)(*at - '0')
                           : is_letter(lower) ? (unsigned)(lower - 'a' + 10)
                                              : base;
    if (digit >= base) return false;
    *number = *number * base + digit;
  }
  return true;
}

static Text take_while(Text *rest, bool (*belongs)(char)) {
  const char *start = rest->start;
  while (rest->start < rest->end && belongs(*rest->start)) rest->start++;
  return (Text){start, rest->start};
}

static bool take(Text *rest, char expected) {
  if (rest->start == rest->end || *rest->start != expected) return false;
  rest->start++;
  return true;
}

bool line_next_field(Text *fields, Text *key, Text *value) {
  if (!take(fields, ' ')) return false;
  *key = take_while(fields, is_in_key);
  if (text_length(*key) == 0 || !is_letter(*key->start) || !take(fields, '=')) return false;
  *value = take_while(fields, is_in_value);
  return true;
}

static bool has_key(Text fields, Text wanted) {
  Text key, value;
  while (line_next_field(&fields, &key, &value))
    if (text_equals(key, wanted)) return true;
  return false;
}

static bool fields_are_well_formed(Text fields) {
  Text key, value;
  while (text_length(fields) > 0)
    if (!line_next_field(&fields, &key, &value) || has_key(fields, key)) return false;
  return true;
}

static bool checksum_is_right(Text body, Text trailer) {
  if (!take(&trailer, '*')) return false;
  if (text_equals(trailer, text_of("????"))) return true;
  uint16_t checksum = CHECKSUM_START;
  for (const char *at = body.start; at < body.end; at++) checksum = checksum_step(checksum, (uint8_t)*at);
  uint64_t given;
  return text_to_number(trailer, 16, 4, &given) && given == checksum;
}

static bool parse(Text whole, Line *line) {
  if (text_length(whole) <= TRAILER_BYTES) return false;
  Text rest = {whole.start, whole.end - TRAILER_BYTES};
  if (!checksum_is_right(rest, (Text){rest.end, whole.end})) return false;
  rest.start++;
  if (!text_to_number(take_while(&rest, is_digit), 10, MAX_TAG_DIGITS, &line->tag) || !take(&rest, ' ')) return false;
  line->word = take_while(&rest, is_letter);
  line->fields = rest;
  return text_length(line->word) > 0 && fields_are_well_formed(rest);
}

bool line_take_byte(uint8_t byte, Line *line) {
  const size_t length = received_bytes;
  received_bytes = 0;
  if (byte == '\r' || byte == '\n') return parse((Text){received, received + length}, line);
  if (byte == '>') {
    received[received_bytes++] = '>';
  } else if (byte != '<' && byte != '!' && length > 0 && length < sizeof received) {
    received[length] = (char)byte;
    received_bytes = length + 1;
  }
  return false;
}
