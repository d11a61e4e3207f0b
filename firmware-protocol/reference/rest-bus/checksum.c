// REST-BUS.md, "Counters and checksums".
#include "tables.h"

static uint32_t crc8_step(uint32_t crc, uint32_t polynomial) {
  for (int bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x80 ? polynomial : 0);
  return crc & 0xFF;
}

static uint32_t add_byte(ChecksumKind kind, uint32_t sum, uint8_t byte) {
  if (kind == PROFILE_1) return crc8_step(sum ^ byte, 0x1D);
  if (kind == PROFILE_2) return crc8_step(sum ^ byte, 0x2F);
  if (kind == PROFILE_5) return checksum_step((uint16_t)sum, byte); // the CRC of the serial lines
  return kind == PLAIN_SUM ? (sum + byte) & 0xFF : sum ^ byte;
}

static uint32_t start_value(const Checksum *checksum, uint32_t counter) {
  const uint8_t low = (uint8_t)checksum->key, high = (uint8_t)(checksum->key >> 8);
  if (checksum->kind == PROFILE_2) return 0xFF;
  if (checksum->kind == PROFILE_5) return 0xFFFF;
  if (checksum->kind != PROFILE_1) return low;
  const uint32_t crc = add_byte(PROFILE_1, 0, checksum->mode == MODE_ALTERNATING && counter % 2 ? high : low);
  if (checksum->mode == MODE_BOTH) return add_byte(PROFILE_1, crc, high);
  return checksum->mode == MODE_NIBBLE ? add_byte(PROFILE_1, crc, 0) : crc;
}

uint16_t checksum_of(const Checksum *checksum, uint64_t data, unsigned size, uint32_t counter) {
  const ChecksumKind kind = checksum->kind;
  uint32_t sum = start_value(checksum, counter);
  for (unsigned index = 0; index < size; index++, data >>= 8)
    if (index < checksum->byte || index >= checksum->byte + checksum->byte_count)
      sum = add_byte(kind, sum, (uint8_t)data);
  if (kind == PROFILE_2)
    sum = add_byte(kind, sum, (uint8_t)(checksum->data_ids[counter / 8 % 2] >> 8 * (counter % 8))) ^ 0xFF;
  if (kind == PROFILE_5)
    sum = add_byte(kind, add_byte(kind, sum, (uint8_t)checksum->key), (uint8_t)(checksum->key >> 8));
  return (uint16_t)sum;
}
