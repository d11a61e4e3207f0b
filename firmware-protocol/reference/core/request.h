// Requests as tables: their fields, and the function that acts on each. SPEC.md, "Values".
#pragma once
#include "line.h"

#define MAX_FIELDS 13
// An identifier is held with this bit set if it is extended.
#define ID_EXTENDED 0x80000000u

// A BLOCK is exactly 8 BYTES.
typedef enum { FLAG, SIZE, U8, U16, U32, TIME, U53, ID, BYTES, BLOCK, CHOICE } ValueType;
enum { OPTIONAL = 1, NOT_ZERO = 2 };

typedef struct {
  const char *key;
  ValueType type;
  uint8_t rules;
  const char *const *choices; // ends with NULL
} Field;

typedef struct {
  uint64_t value[MAX_FIELDS]; // in the order of the request's fields; BYTES has its first byte lowest
  uint32_t given;             // one bit for each field
  uint32_t byte_count;
} Args;

// `code` is NULL if the request is granted.
typedef struct {
  const char *code;
  const char *key;
} Refusal;

#define GRANTED ((Refusal){NULL, NULL})
#define WRONG_STATE ((Refusal){"state", NULL})
#define TABLE_FULL ((Refusal){"full", NULL})
#define BAD_FIELD(key) ((Refusal){"field", key})

// A handler adds its reply's fields with send.h. If it refuses, they are thrown away.
typedef struct {
  const char *word;
  Refusal (*handle)(const Args *args);
  const Field *fields;
  size_t field_count;
} Request;

#define WITH(fields) fields, COUNT_OF(fields)
#define NO_FIELDS NULL, 0

// Returns false, with the key at fault, if a field is unknown, missing or out of range.
bool request_read(const Request *request, Text fields, Args *args, Text *bad_key);

static inline bool is_given(const Args *args, unsigned field) {
  return (args->given >> field) & 1;
}

static inline uint64_t value_or_never(const Args *args, unsigned field) {
  return is_given(args, field) ? args->value[field] : NEVER;
}
