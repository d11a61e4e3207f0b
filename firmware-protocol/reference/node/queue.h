// Keeps the three waiting messages of the highest priority in the mailboxes, so that none is held up by a lower one.
#pragma once
#include "outbox.h"

void queue_prepare(Outbox *outboxes, uint32_t count, bool single_shot);

// Call this when an outbox has gained or lost instances other than through the queue.
void queue_notice(uint32_t slot);

// The rank at which a frame that is not in the table would wait. It goes before the table's own of that identifier.
uint32_t queue_rank_for(uint32_t id);

// Lets one such outbox join the queue. The last must have left it. Call it again when that loses its instance.
void queue_notice_guest(Outbox *guest, uint32_t rank);

// Takes the slot's frame back from its mailbox, unless its attempt has begun, so that it is made anew.
void queue_withdraw(uint32_t slot, uint64_t now_us);

// Counts the attempts that have ended, and brings the mailboxes up to date. While `held`, it empties them.
void queue_service(uint64_t now_us, bool held);

// What the mailboxes hold no longer counts for any outbox.
void queue_disown(void);

// The controller has emptied its mailboxes.
void queue_forget(void);
