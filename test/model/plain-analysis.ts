import fc from 'fast-check';
import { expect } from 'vitest';
import { arrivalsIn, responseTimesUs, type ErrorTerm, type Stream } from '../../host/model/response-time.js';

export const stream = (frameUs: number, periodUs: number, jitterUs = 0): Stream => ({ frameUs, periodUs, jitterUs });

/** `count` errors in every interval, and `most` in all. */
export function errorTerm(bitUs: number, count: number, intervalUs: number, most = Infinity): ErrorTerm {
  return {
    overheadUs: (windowUs, frameUs) =>
      Math.min(most, count * arrivalsIn(windowUs, intervalUs)) * (31 * bitUs + frameUs),
    load: (frameUs) => (most === Infinity ? (count * (31 * bitUs + frameUs)) / intervalUs : 0),
  };
}

/** The paper's equations as they stand, with no shortcut. Whole numbers keep it free of rounding noise. */
function plainAnalysis(streams: Stream[], bit: number, count = 0, interval = 1, most = Infinity) {
  const solve = (start: number, next: (x: number) => number) => {
    let x = start;
    while (next(x) !== x) x = next(x);
    return x;
  };
  const work = (among: Stream[], t: number) =>
    among.reduce((sum, k) => sum + Math.ceil((t + k.jitterUs) / k.periodUs) * k.frameUs, 0);

  return streams.map(({ frameUs: C, periodUs: T, jitterUs: J }, m) => {
    const hep = streams.slice(0, m + 1);
    const B = Math.max(0, ...streams.slice(m + 1).map((k) => k.frameUs));
    const cost = 31 * bit + Math.max(...hep.map((k) => k.frameUs));
    const E = (t: number) => Math.min(most, count * Math.ceil(t / interval)) * cost;
    const errorLoad = most === Infinity ? (count * cost) / interval : 0;
    const load = hep.reduce((sum, k) => sum + k.frameUs / k.periodUs, errorLoad);
    fc.pre(Math.abs(load - 1) > 1e-5);
    if (load > 1) return null;
    const busyPeriod = solve(C, (t) => E(t) + B + work(hep, t));
    const hp = streams.slice(0, m);
    let [R, w] = [0, B - C];
    for (let q = 0; q < Math.ceil((busyPeriod + J) / T); q++) {
      w = solve(w + C, (x) => E(x + C) + B + q * C + work(hp, x + bit));
      R = Math.max(R, J + w - q * T + C);
    }
    return R;
  });
}

/** Sets in whole bits. The coarse grain makes ties in the ceilings common. */
const setsInBits = fc
  .record({
    grain: fc.constantFrom(1, 5, 50),
    load: fc.integer({ min: 40, max: 110 }),
    rows: fc.array(
      fc.record({
        frame: fc.integer({ min: 11, max: 32 }),
        weight: fc.integer({ min: 1, max: 12 }),
        jitter: fc.oneof(fc.constant(0), fc.constant(4), fc.nat(3000)),
      }),
      { minLength: 1, maxLength: 10 },
    ),
  })
  .map(({ grain, load, rows }) => {
    const total = rows.reduce((sum, row) => sum + row.weight, 0);
    return rows.map(({ frame, weight, jitter }) =>
      stream(5 * frame, grain * Math.ceil((500 * frame * total) / (weight * load * grain)), jitter),
    );
  });

const errorRates = fc.record({
  count: fc.nat(2),
  interval: fc.integer({ min: 10, max: 400 }).map((steps) => 50 * steps),
  most: fc.constantFrom(Infinity, 1, 7),
});

/** On random sets, at bit rates that binary fractions cannot hold. */
export function expectPlainResults(numRuns: number) {
  const bitrates = fc.constantFrom(1e6, 800e3, 83_333, 33_333, 95_238, 300e3);
  fc.assert(
    fc.property(setsInBits, errorRates, bitrates, (set, { count, interval, most }, bitrate) => {
      const us = (bits: number) => (bits * 1e6) / bitrate;
      const expected = plainAnalysis(set, 1, count, interval, most);
      const streams = set.map((each) => stream(us(each.frameUs), us(each.periodUs), us(each.jitterUs)));
      const actual = responseTimesUs(streams, us(1), errorTerm(us(1), count, us(interval), most));
      expect(actual).toEqual(expected.map((bits) => (bits === null ? null : expect.closeTo(us(bits), 5))));
    }),
    { seed: 2007, numRuns },
  );
}
