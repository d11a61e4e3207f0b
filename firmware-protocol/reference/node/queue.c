#include "queue.h"

// A mailbox holds the rank of its message, or one of these.
enum { FREE = 0xFFFF, DISOWNED = 0xFFFE };

// The table's messages have the odd ranks, which leaves room for a guest between any two.
#define RANKS (2 * SLOTS + 1)

static Outbox *by_rank[RANKS];
static uint16_t rank_of[SLOTS];
// A bit for each rank, so that the next frame is found within the intermission however long the table is.
static uint32_t waiting[(RANKS + 31) / 32];
static uint32_t held_rank[MAILBOXES];
static uint32_t slot_count, word_count;
static bool single;

void queue_forget(void) {
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) held_rank[mailbox] = FREE;
}

void queue_disown(void) {
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++)
    if (held_rank[mailbox] != FREE) held_rank[mailbox] = DISOWNED;
}

void queue_prepare(Outbox *outboxes, uint32_t count, bool single_shot) {
  for (uint32_t slot = 0; slot < count; slot++) {
    const uint32_t key = arbitration_key(outboxes[slot].config.message.id);
    uint16_t rank = 1;
    for (uint32_t other = 0; other < count; other++) {
      const uint32_t other_key = arbitration_key(outboxes[other].config.message.id);
      if (other_key < key || (other_key == key && other < slot)) rank += 2;
    }
    rank_of[slot] = rank;
    by_rank[rank] = &outboxes[slot];
  }
  slot_count = count;
  word_count = (2 * count + 1 + 31) / 32;
  for (uint32_t word = 0; word < word_count; word++) waiting[word] = 0;
  single = single_shot;
  queue_forget();
}

static void notice_rank(uint32_t rank) {
  if (outbox_has_waiting(by_rank[rank]))
    waiting[rank / 32] |= 1u << rank % 32;
  else
    waiting[rank / 32] &= ~(1u << rank % 32);
}

void queue_notice(uint32_t slot) {
  notice_rank(rank_of[slot]);
}

uint32_t queue_rank_for(uint32_t id) {
  uint32_t rank = 0;
  while (rank < 2 * slot_count && arbitration_key(by_rank[rank + 1]->config.message.id) < arbitration_key(id))
    rank += 2;
  return rank;
}

void queue_notice_guest(Outbox *guest, uint32_t rank) {
  by_rank[rank] = guest;
  notice_rank(rank);
}

static void collect(unsigned mailbox, uint64_t now_us) {
  const uint32_t rank = held_rank[mailbox];
  const Attempt attempt = rank == FREE ? ATTEMPT_PENDING : hal_can_outcome(mailbox);
  if (attempt == ATTEMPT_PENDING) return;
  held_rank[mailbox] = FREE;
  if (rank == DISOWNED || attempt == ATTEMPT_WITHDRAWN) return;
  if (attempt == ATTEMPT_SENT)
    outbox_sent(by_rank[rank], now_us);
  else if (single)
    outbox_drop(by_rank[rank], now_us);
  else if (attempt == ATTEMPT_FAILED)
    outbox_failed(by_rank[rank], now_us);
  notice_rank(rank);
}

static unsigned find_most_urgent(uint32_t ranks[MAILBOXES]) {
  unsigned count = 0;
  for (uint32_t word = 0; word < word_count; word++)
    for (uint32_t bits = waiting[word]; bits && count < MAILBOXES; bits &= bits - 1)
      ranks[count++] = 32 * word + (uint32_t)__builtin_ctz(bits);
  return count;
}

static unsigned mailbox_with(uint32_t rank) {
  unsigned mailbox = 0;
  while (mailbox < MAILBOXES && held_rank[mailbox] != rank) mailbox++;
  return mailbox;
}

void queue_service(uint64_t now_us, bool held) {
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) collect(mailbox, now_us);
  uint32_t urgent[MAILBOXES];
  const unsigned count = held ? 0 : find_most_urgent(urgent);
  for (unsigned mailbox = 0; mailbox < MAILBOXES; mailbox++) {
    // What a mailbox holds is waiting, so it is among the most urgent unless it ranks below them all.
    if (held_rank[mailbox] == FREE || (count > 0 && held_rank[mailbox] <= urgent[count - 1])) continue;
    hal_can_withdraw(mailbox);
    collect(mailbox, now_us);
  }
  for (unsigned index = 0; index < count; index++) {
    const unsigned mailbox = mailbox_with(FREE);
    if (mailbox == MAILBOXES || mailbox_with(urgent[index]) < MAILBOXES) continue;
    const CanFrame frame = outbox_head_frame(by_rank[urgent[index]]);
    held_rank[mailbox] = urgent[index];
    hal_can_load(mailbox, &frame);
  }
}

void queue_withdraw(uint32_t slot, uint64_t now_us) {
  const unsigned mailbox = mailbox_with(rank_of[slot]);
  if (mailbox == MAILBOXES) return;
  hal_can_withdraw(mailbox);
  collect(mailbox, now_us);
}
