// The AUTOSAR vectors are those of the tests of autosar-e2e (zariiii9003, handohun); the VW one is from opendbc.
import { expect, it } from 'vitest';
import { formatBytes, parseBytes } from '../../host/can/frame.js';
import { fitsIn, readBits, writeBits } from '../../host/protocols/e2e/bit-range.js';
import { describeProtectionError, protect, ProtectionCheck } from '../../host/protocols/e2e/protect.js';
import { usualCounter } from '../../host/protocols/e2e/rule.js';

const ruleOf = (checksum) => ({ checksum, counter: usualCounter(checksum) });
const profile1 = (mode, byte = 0) => ruleOf({ kind: 'profile-1', byte, dataId: 0x123, mode });
const profile2 = (dataIds) => ruleOf({ kind: 'profile-2', byte: 0, dataIds });
const profile5 = ruleOf({ kind: 'profile-5', byte: 0, dataId: 0x1234 });

function frameOf(rule, count, payload = '00'.repeat(8)) {
  const data = parseBytes(payload);
  protect(rule, data, count);
  return data;
}

it.each([
  ['1 and 11, both', profile1('both'), ['CC00', '9101']],
  ['1, alternating', profile1('alternating'), ['CE00', '0201']],
  ['1, low', profile1('low'), ['CE00', '9301']],
  ['1 and 11, nibble', profile1('nibble'), ['2A10', '7711']],
  ['5', profile5, ['1CCA00', 'CF8D01']],
])('profile %s gives the published first two frames', (_, rule, starts) => {
  expect([0, 1].map((count) => formatBytes(frameOf(rule, count)))).toEqual(starts.map((hex) => hex.padEnd(16, '0')));
});

it('profile 11 covers the bytes on both sides of its CRC', () => {
  expect(formatBytes(frameOf(profile1('nibble', 8), 0, '00'.repeat(16)).subarray(8, 10))).toBe('7D10');
});

it.each([
  [Array(16).fill(0), 1, '0000000000000000', '4501000000000000'],
  [[...Array(16).keys()], 2, '0000020304050607', 'BC02020304050607'],
  [Array(16).fill(0x86), 0, '0000BD0000000000', '6B00BD0000000000'],
])('profile 2 ends with the data id of the counter', (dataIds, count, payload, frame) => {
  expect(formatBytes(frameOf(profile2(dataIds), count, payload))).toBe(frame);
});

it('a sum and an XOR cover the counter and start from their constant', () => {
  const counter = { lowBit: 4, lengthBits: 4, bigEndian: false, modulus: 16 };
  const made = (kind) => formatBytes(frameOf({ counter, checksum: { kind, byte: 2, start: 0x11 } }, 3, '01F0AA'));
  // 0x11 + 0x31 + 0xF0 = 0x132, and 0x11 ^ 0x31 ^ 0xF0 = 0xD0.
  expect([made('sum'), made('xor')]).toEqual(['31F032', '31F0D0']);
});

it.each([
  [profile1('both'), 15],
  [profile2(Array(16).fill(7)), 16],
  [profile5, 256],
])('a counter wraps where its profile says, and the check follows it', (rule, modulus) => {
  const check = new ProtectionCheck(rule);
  const errors = Array.from({ length: 600 }, (_, count) => check.check(frameOf(rule, count + 5)));
  expect(errors.filter(Boolean)).toEqual([]);
  expect([modulus - 1, modulus].map((count) => readBits(frameOf(rule, count), rule.counter))).toEqual([modulus - 1, 0]);
});

it('the check names each wrong frame once', () => {
  const rule = profile1('both');
  const damaged = frameOf(rule, 1).with(0, 0x3a);
  const frames = [frameOf(rule, 0), damaged, ...[2, 2, 3, 7, 8].map((count) => frameOf(rule, count)), Uint8Array.of(1)];
  const check = new ProtectionCheck(rule);
  expect(frames.map((data) => check.check(data)).map((error) => error && describeProtectionError(error))).toEqual([
    undefined,
    'checksum 0x3A, not 0x91',
    undefined,
    'counter 2 again',
    undefined,
    'counter 7, not 4',
    undefined,
    '1 bytes, too few for its counter and checksum',
  ]);
});

it('the check refuses a counter of 15 in profile 1, and the nibble of another data id', () => {
  const rule = profile1('nibble');
  const fifteen = frameOf({ ...rule, counter: { ...rule.counter, modulus: 16 } }, 15);
  const foreign = frameOf({ ...rule, checksum: { ...rule.checksum, dataId: 0x223 } }, 0);
  expect([fifteen, foreign].map((data) => new ProtectionCheck(rule).check(data).kind)).toEqual([
    'jumped',
    'wrong-data-id',
  ]);
});

it('any counter may follow a resynchronisation', () => {
  const check = new ProtectionCheck(profile5);
  check.check(frameOf(profile5, 1));
  check.resynchronise();
  expect(check.check(frameOf(profile5, 9))).toBeUndefined();
});

it('a big-endian range has its higher bits in the byte before', () => {
  const range = { lowBit: 12, lengthBits: 8, bigEndian: true };
  const data = parseBytes('F00F');
  writeBits(data, range, 0xab);
  expect([formatBytes(data), readBits(data, range)]).toEqual(['FABF', 0xab]);
  expect([fitsIn(range, 2), fitsIn(range, 1), fitsIn({ ...range, lengthBits: 13 }, 2)]).toEqual([true, false, false]);
});
