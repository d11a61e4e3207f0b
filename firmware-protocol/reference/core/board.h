// What every board does: the requests, the run's states and the watchdog. SPEC.md, "The life of a run".
#pragma once
#include "request.h"

typedef enum { IDLE, ARMED, RUNNING, DONE, STOPPED, ABORTED } BoardState;

typedef struct {
  volatile BoardState state; // never DONE, which is RUNNING with nothing left to do
  bool started;              // there are totals to read
  uint32_t run;
  uint32_t bitrate;
  uint64_t duration_us;
  uint64_t drain_us;
  uint64_t origin_us; // hal_now_us() at the start pulse
} Board;

extern Board board;

// The port calls these two from its main loop.
void board_take_byte(uint8_t byte);
void board_poll(void);

// The port calls this for each rising edge of the sync wire, from an interrupt or with the lock held.
void board_sync_edge(uint64_t at_us);

// For the roles.
uint64_t board_time_us(void);
void board_abort(void);
void board_begin_event(const char *word);
void board_lose_event(void);
// Checks that slot `index` of a table may be written, and counts it if it is new.
Refusal board_claim_slot(uint64_t index, uint32_t *used, uint32_t capacity);
Refusal board_check_totals(uint64_t index, uint32_t used);

// A protocol that a role has beside its own requests.
typedef struct {
  const char *capability;  // for the `caps` of `hello`
  const Request *requests; // ends with an empty entry
} Extension;

// Each image links one role, which defines the rest.
extern const char role_name[];
extern const Request role_requests[];            // ends with an empty entry
extern const Extension *const role_extensions[]; // ends with NULL
void role_describe(void);                        // adds `slots` and the role's own fields to the greeting
void role_clear(void);
void role_arm(void); // does now what would take too long at the start pulse
void role_poll(void);
// These four run with the lock held or in an interrupt.
void role_start(void);
void role_halt(void);
void role_alarm(void);
bool role_finished(void);
