import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { boundsUnderFaultsUs, faultsInWindow } from '../../host/model/fault-bound.js';

const QUIET = { faults: 0, longestFaultBits: 0, spansUs: [], crashes: 0, gated: false, clockSpread: 0 };

describe('the faults in a window', () => {
  const spansOf = (times, known) =>
    Array.from({ length: Math.min(known, times.length - 1) }, (_, index) =>
      Math.min(...times.slice(index + 1).map((time, first) => time - times[first])),
    );
  const mostIn = (times, window) =>
    Math.max(0, ...times.map((from) => times.filter((t) => t >= from && t <= from + window).length));
  const times = fc.array(fc.nat(1000), { maxLength: 30 }).map((list) => list.toSorted((a, b) => a - b));

  it('are exact while every span is known', () => {
    const property = fc.property(times, fc.nat(1200), (list, window) => {
      expect(faultsInWindow({ faults: list.length, spansUs: spansOf(list, 99) }, window)).toBe(mostIn(list, window));
    });
    fc.assert(property, { seed: 1 });
  });

  it('are never too few past the last known span', () => {
    const property = fc.property(times, fc.nat(1200), fc.nat(5), (list, window, known) => {
      expect(faultsInWindow({ faults: list.length, spansUs: spansOf(list, known) }, window)).toBeGreaterThanOrEqual(
        mostIn(list, window),
      );
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  it('are counted piece by piece past it', () => {
    // Less than 100 µs holds two faults at most, and less than 10 µs one.
    const inWindow = (windowUs) => faultsInWindow({ faults: 9, spansUs: [10, 100] }, windowUs);
    expect([99, 100, 209, 210, 1000].map(inWindow)).toEqual([2, 3, 5, 6, 9]);
  });
});

describe('the bound', () => {
  const streams = [
    { frameUs: 95, periodUs: 10_000, jitterUs: 0 },
    { frameUs: 135, periodUs: 10_000, jitterUs: 0 },
  ];

  it('is the plain analysis without faults', () => {
    expect(boundsUnderFaultsUs(streams, 1e6, QUIET)).toEqual([230, 230]);
  });

  it('charges a fault with the longest frame of any priority, 31 bits and its own length', () => {
    expect(boundsUnderFaultsUs(streams, 1e6, { ...QUIET, faults: 1, longestFaultBits: 5 })).toEqual([400, 400]);
  });

  it('grows with the spread of the clocks', () => {
    expect(boundsUnderFaultsUs(streams, 1e6, { ...QUIET, clockSpread: 0.02 })).toEqual([235, 235]);
  });

  it('charges the frame and the 31 bits twice behind a gate', () => {
    const disturbance = { ...QUIET, faults: 1, longestFaultBits: 5, gated: true };
    expect(boundsUnderFaultsUs(streams, 1e6, disturbance)[0]).toBe(230 + 2 * 166 + 4);
  });

  it('charges a crash as two faults, in bits of the given rate', () => {
    expect(boundsUnderFaultsUs(streams, 500e3, { ...QUIET, crashes: 1 })[0]).toBe(230 + 2 * (135 + 62));
  });

  it('counts a fault that began one cost and one timer tick before the window', () => {
    const withSpan = (spanUs) =>
      boundsUnderFaultsUs(streams, 1e6, { ...QUIET, faults: 2, longestFaultBits: 1, spansUs: [spanUs] })[0];
    expect([withSpan(396 + 166 + 2), withSpan(396 + 166 + 1)]).toEqual([396, 396 + 166]);
  });

  it('stretches frames, jitter, faults and their window by the spread, and shortens periods', () => {
    const spread = { ...QUIET, clockSpread: 1 };
    const pair = (periodUs) => [
      { frameUs: 100, periodUs, jitterUs: 5 },
      { frameUs: 50, periodUs: 1e6, jitterUs: 0 },
    ];
    // The second waits 200 µs. With 10 µs of jitter and a bit of 2 µs, a period under 212 µs lets in one more.
    expect(boundsUnderFaultsUs(pair(424), 1e6, spread)).toEqual([10 + 100 + 200, 300]);
    expect(boundsUnderFaultsUs(pair(422), 1e6, spread)[1]).toBe(500);
    const withSpan = (spanUs) => boundsUnderFaultsUs(streams, 1e6, { ...spread, faults: 2, spansUs: [spanUs] })[0];
    expect([withSpan(4 * 562 + 2), withSpan(4 * 562 + 1)]).toEqual([2 * 396, 2 * 562]);
  });

  it('is null at an overloaded level', () => {
    expect(boundsUnderFaultsUs([{ frameUs: 135, periodUs: 134, jitterUs: 0 }], 1e6, QUIET)).toEqual([null]);
  });
});
