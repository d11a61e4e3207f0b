// What an injector's port gives the core, and what it calls. SPEC.md, "Injector".
//
// The per-bit path only looks things up. The main loop draws the random numbers ahead of it, and does the counting
// after it. Time on that path is in ticks, of which a bit has a whole number.
#pragma once
#include "../core/hal.h"

#ifndef SLOTS
#define SLOTS 4
#endif
_Static_assert(SLOTS <= 32 && SLOTS % 4 == 0, "a set of slots is a word, looked up four at a time");

// The select lines of the multiplexers, as the port wants them in a word. Each channel has two. With `lift` a dominant
// bit arrives recessive, and with `pull` a recessive bit arrives dominant. Neither is pass, and both are invert.
#ifdef FIRST_LIFT_BIT
typedef uint32_t Selects;
#else
typedef uint64_t Selects;
#define FIRST_LIFT_BIT 0
#define FIRST_PULL_BIT 32
#endif
#define PULL_LINES (~(Selects)0 << FIRST_PULL_BIT)

// A port with a transceiver of its own defines CAN_DRIVE, and pulls the line dominant while injector_drives().
#ifndef CAN_DRIVE
#define CAN_DRIVE 0
#endif

// For the bit rate that was last set.
uint32_t hal_tick_hz(void);
uint32_t hal_ticks_per_bit(void);
// Since the start pulse.
uint64_t hal_now_ticks(void);
// Starts or ends the calls of the per-bit path. Without them, every channel passes.
void hal_injector_follow(bool on);
void hal_sync_wire(bool high);
// Holds the per-bit path off for a few instructions.
void hal_pause_bits(void);
void hal_resume_bits(void);

// The per-bit path is in bit_path.h. For a port that skips idle time: the tick by which it must call board_poll() and
// then that path again.
uint64_t injector_next_fault_tick(void);
// The tick from which board_poll() has work, even if no fault has started.
uint64_t injector_next_poll_tick(void);
