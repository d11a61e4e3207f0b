// The gate's table, and its preparation for the per-bit path.
#include "../core/board.h"
#include "../core/send.h"
#include "gate.h"

typedef struct {
  unsigned code_bits, check_bits;
  uint32_t polynomial;
} Layout;

static const Layout layouts[] = {{11, 4, 0x19}, {29, 8, 0x12F}};

const char role_name[] = "gate";
static bool extended_layout;
static uint32_t rid_count, entry_count;
static bool lists_anything;

static uint32_t capacity(void) {
  return (uint32_t)earlier(SLOTS, hal_identity()->max_slots);
}

void role_describe(void) {
  send_number("slots", capacity());
}

static const Field layout_fields[] = {{"extended", FLAG}, {"count", U32}};

static Refusal layout(const Args *args) {
  if (board.state != IDLE) return WRONG_STATE;
  extended_layout = args->value[0];
  rid_count = (uint32_t)args->value[1];
  return GRANTED;
}

enum { SLOT, RID, EXTENDED, LENGTH, ALLOW };
static const Field gate_fields[] = {{"i", U16}, {"rid", U32}, {"extended", FLAG}, {"size", SIZE}, {"allow", U16}};

static Refusal list(const Args *args) {
  const Refusal refusal = board_claim_slot(args->value[SLOT], &entry_count, capacity());
  if (refusal.code) return refusal;
  const unsigned size = (unsigned)args->value[LENGTH];
  gate_entries[args->value[SLOT]] = (GateEntry){
      .code = (uint32_t)args->value[RID], // `arm` adds the CRC, as the layout may still change
      .allowed_flags = (uint16_t)args->value[ALLOW],
      .flags_left = (uint16_t)args->value[ALLOW],
      .longest_bits = (uint8_t)((args->value[EXTENDED] ? 80 : 55) + 10 * size),
  };
  return GRANTED;
}

static const Field slot_fields[] = {{"i", U16}};

static Refusal gatestat(const Args *args) {
  const Refusal refusal = board_check_totals(args->value[SLOT], entry_count);
  if (refusal.code) return refusal;
  send_number("gated", gate_entries[args->value[SLOT]].gated);
  send_number("passed", gate_entries[args->value[SLOT]].passed);
  return GRANTED;
}

const Extension *const role_extensions[] = {NULL};

const Request role_requests[] = {
    {"layout", layout, WITH(layout_fields)},
    {"gate", list, WITH(gate_fields)},
    {"gatestat", gatestat, WITH(slot_fields)},
    {0},
};

static uint32_t with_check(uint32_t rid, const Layout *format) {
  uint32_t remainder = rid << format->check_bits;
  for (unsigned bit = format->code_bits; bit-- > format->check_bits;)
    if (remainder >> bit & 1) remainder ^= format->polynomial << (bit - format->check_bits);
  return rid << format->check_bits | remainder;
}

// Forks count a code's bits from the first on the wire while the tree is built.
static unsigned bit_of(uint32_t code, unsigned index, const Layout *format) {
  return code >> (format->code_bits - 1 - index) & 1;
}

// Adds an entry to a crit-bit tree that is not empty. Of two entries with one RID, the later wins.
static void add_to_tree(uint8_t *root, uint8_t slot, const Layout *format) {
  const uint32_t code = gate_entries[slot].code;
  uint8_t *link = root;
  while (*link < SLOTS) link = &gate_entries[*link].fork.link[bit_of(code, gate_entries[*link].fork.place, format)];
  // cppcheck-suppress negativeIndex ; a link that is not a fork is an entry
  const uint32_t difference = code ^ gate_entries[*link - LINK_TO_ENTRY].code;
  if (difference == 0) {
    *link = LINK_TO_ENTRY | slot;
    return;
  }
  uint8_t first = 0;
  while (!bit_of(difference, first, format)) first++;
  for (link = root; *link < SLOTS && gate_entries[*link].fork.place < first;)
    link = &gate_entries[*link].fork.link[bit_of(code, gate_entries[*link].fork.place, format)];
  const unsigned side = bit_of(code, first, format);
  gate_entries[slot].fork.place = first;
  gate_entries[slot].fork.link[side] = LINK_TO_ENTRY | slot;
  gate_entries[slot].fork.link[!side] = *link;
  *link = slot;
}

// The follower's place after an identifier bit. SRR and IDE come between the 11th and the 12th.
static uint8_t place_after(unsigned index) {
  return (uint8_t)(index + (index < 11 ? PLACE_ID : PLACE_ID + 2) + 1);
}

static void build_tree(const Layout *format, unsigned rid_bits) {
  uint8_t root = 0;
  for (uint8_t slot = 0; slot < entry_count; slot++) {
    GateEntry *entry = &gate_entries[slot];
    if (entry->code >> rid_bits) continue; // no frame can carry it
    entry->code = with_check(entry->code, format);
    if (lists_anything)
      add_to_tree(&root, slot, format);
    else
      root = LINK_TO_ENTRY | slot;
    lists_anything = true;
  }
  for (unsigned slot = 0; slot < entry_count; slot++)
    gate_entries[slot].fork.place = place_after(gate_entries[slot].fork.place);
  gate.root = root;
}

void role_arm(void) {
  if (lists_anything) return; // armed again, with the same table
  const Layout *format = &layouts[extended_layout];
  const unsigned rid_bits = format->code_bits - format->check_bits;
  build_tree(format, rid_bits);
  gate.stop_after_code = extended_layout ? PLACE_R1 : PLACE_EXTENDED_ID;
  gate.last_place = place_after(format->code_bits - 2);
  gate.rid_end = place_after(rid_bits - 1);
  gate.check_bits = format->check_bits;
  gate.check_mask = (1u << format->check_bits) - 1;
  gate.polynomial = format->polynomial;
  gate.value_limit = (uint32_t)earlier(rid_count, 1u << rid_bits) << (format->check_bits - 1);
  gate_open_on_idle_bus();
}

bool gate_has_work(void) {
  return lists_anything;
}

void role_start(void) {
  hal_gate_follow(lists_anything);
}

void role_halt(void) {
  hal_gate_follow(false);
}

void role_clear(void) {
  extended_layout = lists_anything = false;
  rid_count = entry_count = 0;
}

bool role_finished(void) {
  return true;
}

void role_alarm(void) {
}

void role_poll(void) {
}
