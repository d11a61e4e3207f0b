// What an ECU's code needs in order to run on canrig's simulated bus. Copy this file into your project.
#ifndef CANRIG_H
#define CANRIG_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// In any other build these are ordinary functions, which you give on top of your own CAN driver.
#ifdef __wasm__
#define CANRIG_IMPORT(name) __attribute__((import_module("canrig"), import_name(#name)))
#define CANRIG_EXPORT(name) __attribute__((export_name(#name)))
#else
#define CANRIG_IMPORT(name)
#define CANRIG_EXPORT(name)
#endif

enum { CANRIG_EXTENDED = 1, CANRIG_REMOTE = 2, CANRIG_FD = 4, CANRIG_BRS = 8 };
enum { CANRIG_ACTIVE = 0, CANRIG_PASSIVE = 1, CANRIG_BUS_OFF = 2 };

typedef struct {
  uint32_t id;
  uint8_t flags, size, reserved[2], data[64];
} canrig_frame;

// 1, or 0 if no mailbox is free. Time stands still during a call of ecu_tick, so do not wait for one.
CANRIG_IMPORT(canrig_send) int32_t canrig_send(const canrig_frame *frame);
// 1, or 0 if nothing waits.
CANRIG_IMPORT(canrig_receive) int32_t canrig_receive(canrig_frame *frame);
// It stays CANRIG_BUS_OFF until a recovery has ended.
CANRIG_IMPORT(canrig_state) int32_t canrig_state(void);
// Starts the recovery from bus-off, which never starts by itself.
CANRIG_IMPORT(canrig_recover) void canrig_recover(void);
// From the start of the case.
CANRIG_IMPORT(canrig_now_us) uint64_t canrig_now_us(void);

// Yours: called at the start, and then each tick.
CANRIG_EXPORT(ecu_init) void ecu_init(void);
CANRIG_EXPORT(ecu_tick) void ecu_tick(void);

#ifdef __cplusplus
}
#endif

#endif
