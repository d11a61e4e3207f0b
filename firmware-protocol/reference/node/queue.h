// Keeps the three waiting messages of the highest priority in the mailboxes, so that none is held up by a lower one.
#pragma once
#include "outbox.h"

void queue_prepare(Outbox *outboxes, uint32_t count, bool single_shot);

// Call this when an outbox has gained or lost instances other than through the queue.
void queue_notice(uint32_t slot);

// Counts the attempts that have ended, and brings the mailboxes up to date. While `held`, it empties them.
void queue_service(uint64_t now_us, bool held);

// What the mailboxes hold no longer counts for any outbox.
void queue_disown(void);

// The controller has emptied its mailboxes.
void queue_forget(void);
