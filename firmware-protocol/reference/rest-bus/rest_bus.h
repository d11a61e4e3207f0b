// What the node's core needs of the rest bus. REST-BUS.md.
#pragma once
#include "../core/board.h"
#include "../node/message.h"
#include "../node/node.h"

typedef struct RestMessage RestMessage;

// An instance that is not dropped, and its release with the lateness that was ordered.
typedef struct {
  uint32_t instance;
  uint64_t release_us;
} Cursor;

extern const Extension rest_bus_extension;

void rest_bus_clear(void);
// Gives each outbox that the tables name its RestMessage.
void rest_bus_arm(void);
// Makes each message's next two frames ahead of time, since an interrupt has only the intermission for that.
void rest_bus_poll(void);

// Moves the cursor to the first instance from `instance` on that is not dropped. Returns its nominal release.
uint64_t rest_seek(const RestMessage *rest, const Message *message, Cursor *cursor, uint32_t instance);
// Needs the lock. `place` is the number of instances that have left the queue before this one.
CanFrame rest_frame(RestMessage *rest, const Message *message, uint32_t instance, uint32_t place);
