#include "request.h"

#define MAX_DIGITS 16

static bool read_id(Text text, uint64_t *id) {
  if (!text_to_number(text, 16, 8, id)) return false;
  if (text_length(text) == 3) return *id <= 0x7FF;
  const bool fits = text_length(text) == 8 && *id <= 0x1FFFFFFF;
  *id |= ID_EXTENDED;
  return fits;
}

static bool read_bytes(Text text, uint64_t *bytes, uint32_t *count) {
  if (text_length(text) % 2 != 0 || text_length(text) > 16) return false;
  *count = (uint32_t)text_length(text) / 2;
  for (; text.end > text.start; text.end -= 2) {
    uint64_t byte;
    if (!text_to_number((Text){text.end - 2, text.end}, 16, 2, &byte)) return false;
    *bytes = *bytes << 8 | byte;
  }
  return true;
}

static bool read_choice(Text text, const char *const *choices, uint64_t *index) {
  for (*index = 0; choices[*index]; ++*index)
    if (text_equals(text, text_of(choices[*index]))) return true;
  return false;
}

static bool read_value(const Field *field, Text text, uint64_t *value, uint32_t *byte_count) {
  static const uint64_t largest[] = {
      [FLAG] = 1,
      [SIZE] = 8,
      [U8] = UINT8_MAX,
      [U16] = UINT16_MAX,
      [U32] = UINT32_MAX,
      [TIME] = (1ull << 40) - 1,
      [U53] = (1ull << 53) - 1,
  };
  if (field->type == ID) return read_id(text, value);
  if (field->type == BYTES) return read_bytes(text, value, byte_count);
  if (field->type == BLOCK) return read_bytes(text, value, byte_count) && *byte_count == 8;
  if (field->type == CHOICE) return read_choice(text, field->choices, value);
  if (!text_to_number(text, 10, field->type == FLAG ? 1 : MAX_DIGITS, value)) return false;
  return *value <= largest[field->type] && (*value > 0 || !(field->rules & NOT_ZERO));
}

bool request_read(const Request *request, Text fields, Args *args, Text *bad_key) {
  *args = (Args){0};
  uint32_t unreadable = 0;
  Text value;
  while (line_next_field(&fields, bad_key, &value)) {
    size_t index = 0;
    while (index < request->field_count && !text_equals(*bad_key, text_of(request->fields[index].key))) index++;
    if (index == request->field_count) return false;
    args->given |= 1u << index;
    if (!read_value(&request->fields[index], value, &args->value[index], &args->byte_count)) unreadable |= 1u << index;
  }
  for (unsigned index = 0; index < request->field_count; index++) {
    const Field *field = &request->fields[index];
    *bad_key = text_of(field->key);
    if (is_given(args, index) ? (unreadable >> index) & 1 : !(field->rules & OPTIONAL)) return false;
  }
  return true;
}
