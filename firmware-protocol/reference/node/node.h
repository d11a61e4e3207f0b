// What a node's port gives the core, and what it calls. The controller is taken to be like bxCAN: three mailboxes, of
// which the one with the highest priority goes first. Each request gets one attempt, and the core repeats it.
#pragma once
#include "../core/hal.h"

#ifndef SLOTS
#define SLOTS 64
#endif
#define MAILBOXES 3

typedef struct {
  uint64_t data; // first byte lowest, and 0 beyond the length
  uint32_t id;   // with ID_EXTENDED
  uint8_t length_code;
  bool remote;
} CanFrame;

typedef enum { ATTEMPT_PENDING, ATTEMPT_SENT, ATTEMPT_LOST, ATTEMPT_FAILED, ATTEMPT_WITHDRAWN } Attempt;
typedef enum { NODE_ACTIVE, NODE_PASSIVE, NODE_BUS_OFF, NODE_CRASHED } NodeState;
enum { ERROR_BIT, ERROR_STUFF, ERROR_CRC, ERROR_FORM, ERROR_ACK, ERROR_OVERLOAD, ERROR_KINDS };

// Since the start pulse.
typedef struct {
  NodeState state;
  uint32_t tec, rec, highest_tec, highest_rec;
  uint32_t detected[ERROR_KINDS];
} CanStatus;

// Synchronises to the idle bus, without driving it yet, and clears the status.
void hal_can_prepare(bool recovers);
// Takes part in the bus: at once at the start pulse, and after hal_can_leave() with cleared counters once it is idle.
void hal_can_join(void);
// Leaves the bus at once and empties the mailboxes. The status stays.
void hal_can_leave(void);
void hal_can_load(unsigned mailbox, const CanFrame *frame);
// An attempt that has begun runs to its end.
void hal_can_withdraw(unsigned mailbox);
// Anything but ATTEMPT_PENDING is returned once, and frees the mailbox.
Attempt hal_can_outcome(unsigned mailbox);
bool hal_can_receive(CanFrame *frame);
void hal_can_status(CanStatus *status);
// Only for a port that defines CAN_STANDBY: acknowledges at this rate between runs, or not at all with 0. Returns
// false, and changes nothing, if it cannot make the rate.
bool hal_can_stand_by(uint32_t bitrate);
// The gate's hold line.
bool hal_is_held(void);

// The port calls this, from an interrupt or with the lock held, when the result of any of the last four changes.
void node_service(void);
