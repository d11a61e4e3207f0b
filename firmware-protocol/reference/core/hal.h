// What every port gives the core. Each role adds a few functions of its own, in node.h, injector.h and gate.h.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NEVER UINT64_MAX
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
// For the per-bit paths, where a call costs a tenth of the time that there is.
#define ALWAYS_INLINE static inline __attribute__((always_inline))
// Keeps the compiler from moving an access across the hand-over to or from an interrupt.
#define HAND_OVER() __asm__ volatile("" ::: "memory")

// A label for the cycle counter: here the per-bit path has set its outputs for the next bit. It emits no code.
#ifdef __arm__
#define DECIDED() __asm__ volatile("decided_%=:" ::: "memory")
#else
#define DECIDED()
#endif
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

typedef struct {
  const char *uid;
  const char *caps;
  uint32_t boots;
  uint32_t max_bitrate;
  uint32_t max_slots;
  uint32_t lag_us;   // nodes only
  uint32_t channels; // injectors only
} Identity;

const Identity *hal_identity(void);

// The clock of all measurements. It never wraps; see timer_wrap.h.
uint64_t hal_now_us(void);

// The clock of the protocol's watchdog. It may wrap.
uint32_t hal_uptime_ms(void);

// Asks for one call of role_alarm() once hal_now_us() has reached the time, in place of any earlier request.
void hal_alarm(uint64_t at_us);

// There are bytes for send_take_byte().
void hal_serial_wake(void);

// Between these, nothing else calls into the core, except for the per-bit paths. They do not nest.
void hal_lock(void);
void hal_unlock(void);

// Prepares the bus hardware without driving the bus. Returns false, and changes nothing, if it cannot make the rate.
bool hal_set_bitrate(uint32_t bitrate);

static inline uint64_t earlier(uint64_t a, uint64_t b) {
  return a < b ? a : b;
}
