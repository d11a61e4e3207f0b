import { expect, it } from 'vitest';
import { chanceOfBeingLarger, leastChance } from '../../host/regress/rank-test.js';

const sum = (values) => values.reduce((a, b) => a + b);

it.each([1, 3, 4, 6])('gives the share of all orderings that are as extreme, for %i of 8 values', (size) => {
  const values = [1, 2, 3, 4, 5, 6, 7, 8];
  const splits = Array.from({ length: 256 }, (_, mask) =>
    [0, 1].map((side) => values.filter((_, bit) => ((mask >> bit) & 1) === side)),
  ).filter(([sample]) => sample.length === size);
  for (const [sample, rest] of splits) {
    const asExtreme = splits.filter(([other]) => sum(other) >= sum(sample));
    expect(chanceOfBeingLarger(sample, rest)).toBeCloseTo(asExtreme.length / splits.length, 12);
  }
});

it('counts a tie against "larger"', () => {
  expect(chanceOfBeingLarger([5, 5], [5, 5])).toBe(1);
});

it('can give no less than one of all the ways to choose the sample', () => {
  expect([leastChance(3, 3), leastChance(3, 4), leastChance(12, 12)]).toEqual([1 / 20, 1 / 35, 1 / 2_704_156]);
});
