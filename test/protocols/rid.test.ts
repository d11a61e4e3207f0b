import { expect, it } from 'vitest';
import { dataFrame } from '../../host/can/frame.js';
import { byPriority } from '../../host/can/identifier.js';
import { encodeFrame } from '../../host/can/wire-frame.js';
import { LAYOUTS, singleFlipAliases, wireIdentifier } from '../../host/protocols/rid.js';

const STANDARD = { id: 0, extended: false };
const ranks = (count) => Array.from({ length: count }, (_, rank) => rank);

it('appends the remainder of the division by x⁴ + x³ + 1', () => {
  // x⁴ leaves x³ + 1, x⁵ leaves x³ + x + 1, and their sum leaves x.
  expect([1, 2, 3].map((rank) => wireIdentifier(rank, LAYOUTS.standard, STANDARD).id)).toEqual([
    0b1_1001, 0b10_1011, 0b11_0010,
  ]);
});

it.each([
  ['standard', 127],
  ['extended', 3000],
])('keeps the order of priority in the %s layout, whatever the formats', (name, count) => {
  const wire = ranks(count).map((rank) =>
    wireIdentifier(rank, LAYOUTS[name], { id: 0x3ffff, extended: rank % 3 === 0 }),
  );
  expect(wire.toSorted(byPriority)).toEqual(wire);
});

it('keeps the format of a frame in the standard layout', () => {
  expect(wireIdentifier(1, LAYOUTS.standard, { id: 0x18ff0001, extended: true })).toEqual({
    id: (0b1_1001 << 18) | 0x30001,
    extended: true,
  });
});

it("finds single-flip aliases for 3 of table III's 7 ranks with x⁴ + x + 1, and for none with ours", () => {
  const aliased = (layout) =>
    ranks(7).filter((rank) => singleFlipAliases(wireIdentifier(rank, layout, STANDARD), layout).length > 0);
  expect(aliased({ ...LAYOUTS.standard, polynomial: 0b10011 })).toHaveLength(3);
  expect(aliased(LAYOUTS.standard)).toEqual([]);
});

it('appends the remainder of the division by x⁸ + x⁵ + x³ + x² + x + 1 in the extended layout', () => {
  // x⁹ leaves x⁶ + x⁴ + x³ + x² + x.
  expect([1, 2].map((rank) => wireIdentifier(rank, LAYOUTS.extended, STANDARD))).toEqual([
    { id: 0x12f, extended: true },
    { id: 0x25e, extended: true },
  ]);
});

it('leaves a standard frame standard', () => {
  expect(wireIdentifier(1, LAYOUTS.standard, { id: 0x7ff, extended: false })).toEqual({ id: 0x19, extended: false });
});

it('finds the aliases that destuffing each flipped identifier as text finds', () => {
  const withoutStuffBits = (line) => {
    let [bits, run] = ['', ''];
    for (const bit of line) {
      if (bits.length === 12) break;
      if (run.length === 5 && bit === run[0]) return undefined;
      if (run.length < 5) bits += bit;
      run = bit === run[0] ? run + bit : bit;
    }
    return bits;
  };
  const identifiers = ranks(128).map((rank) => wireIdentifier(rank, LAYOUTS.standard, STANDARD));
  const ridOf = (line) => identifiers.findIndex(({ id }) => id === parseInt(withoutStuffBits(line), 2));
  const expected = identifiers.map((identifier, rank) => {
    const line = encodeFrame(dataFrame(identifier, new Uint8Array())).bits;
    const flipped = ranks(15).map((bit) => line.slice(0, bit) + (1 - Number(line[bit])) + line.slice(bit + 1));
    const readings = flipped.map((each) => ridOf(each.slice(each.indexOf('0'))));
    return [...new Set(readings.filter((rid) => rid >= 0 && rid !== rank))];
  });
  expect(identifiers.map((identifier) => singleFlipAliases(identifier, LAYOUTS.standard))).toEqual(expected);
  expect(expected.flat().length).toBeGreaterThan(5);
});
