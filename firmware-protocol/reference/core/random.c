#include "random.h"

static uint32_t mix(uint32_t x) {
  x = (x ^ (x >> 16)) * 0x85EBCA6Bu;
  x = (x ^ (x >> 13)) * 0xC2B2AE35u;
  return x ^ (x >> 16);
}

Random random_seeded(uint32_t seed) {
  return (Random){mix(seed)};
}

uint32_t random_next(Random *random) {
  random->state += 0x9E3779B9u;
  return mix(random->state);
}

uint64_t random_integer(Random *random, uint64_t least, uint64_t most) {
  const uint32_t number = random_next(random);
  const uint64_t choices = most - least + 1;
  return least + (choices > UINT32_MAX ? number : number % (uint32_t)choices);
}

// With x = m / 2^e and m near 1, ln x = 2 artanh((m - 1) / (m + 1)) - e ln 2. Eleven terms reach a double's precision.
static double log_of_fraction(uint32_t number) {
  static const double terms[] = {1.0 / 21, 1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                 1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3,  1.0};
  const uint64_t one = 1ull << 33;
  const uint64_t root_of_half = 6074001000ull;
  uint64_t m = 2 * (uint64_t)number + 1;
  int e = 0;
  for (; m < root_of_half; e++) m *= 2;
  const double z = (double)((int64_t)m - (int64_t)one) / (double)(m + one);
  const double square = z * z;
  double sum = 0;
  for (unsigned index = 0; index < sizeof terms / sizeof terms[0]; index++) sum = sum * square + terms[index];
  return 2 * z * sum - e * 0.6931471805599453;
}

uint64_t random_gap(Random *random, uint64_t mean) {
  return (uint64_t)(0.5 - (double)mean * log_of_fraction(random_next(random)));
}
