import { expect, it } from 'vitest';
import * as model from '../../host/model/events/formulas.js';

const near = (value, expected) => expect(Math.abs(value / expected - 1)).toBeLessThan(1e-3);
const pmfAt = (rate, bits = 111) => model.eventsPerFramePmf((rate * bits) / 50_000);

it("frames have the paper's lengths", () => {
  expect([0, 4, 8, 64].map((size) => model.eventFrameUs(size, 1e6, false))).toEqual([47, 79, 111, 579]);
  expect(model.xrLatencyBoundUs(model.eventFrameUs(8, 50_000, true))).toBe(5400);
});

it('equation 1 gives the check values, and nothing past the capacity', () => {
  near(model.directMeanLatencyUs(940, 0.47), 1357);
  near(model.directMeanLatencyUs(940, 0.893), 4863);
  expect(model.directMeanLatencyUs(940, 1)).toBeNull();
});

it('equation 12 and its exact form give the check values', () => {
  near(model.falsePositiveRatio({ m: 64, k: 10, sources: 1000 }, pmfAt(500)), 0.02313);
  near(model.falsePositiveRatio({ m: 64, k: 10, sources: 100 }, pmfAt(1000)), 0.01941);
  near(model.falsePositiveRatio({ m: 32, k: 10, sources: 100 }, pmfAt(200, 79)), 0.00539);
  near(model.exactFalsePositiveRatio({ m: 64, k: 10, sources: 1000 }, pmfAt(500)), 0.02968);
});

it.each([0.01, 1.11, 2000])('equations 9 and 10 have the mean of equation 11 at a load of %d', (load) => {
  near(
    model.eventsPerFramePmf(load).reduce((sum, share, n) => sum + share * n, 0),
    model.meanEventsPerFrame(load),
  );
});

it('CAN FD has a longer CRC above 16 bytes', () => {
  // 47 bits and the data, FDF, BRS and ESI, the stuff count, 2 or 6 more CRC bits, and 6 or 7 fixed stuff bits.
  expect([16, 20].map((size) => model.eventFrameUs(size, 1e6, false))).toEqual([47 + 128 + 15, 47 + 160 + 20]);
  expect(model.eventFrameUs(64, 1e6, true)).toBe(712);
});

it('the exact form holds where it can be counted by hand', () => {
  // Two events set one of two bits or both, so a third source is taken for one of them 3 times in 4.
  expect(model.exactFalsePositiveRatio({ m: 2, k: 1, sources: 3 }, [0, 0, 1])).toBe(0.75 / 2);
  // One bit is always set, so every other source is a false positive.
  expect(model.exactFalsePositiveRatio({ m: 1, k: 1, sources: 10 }, [0, 0, 1])).toBe(8 / 2);
});

it('an XR frame takes its own time at no load, and half as much again at full load', () => {
  expect([0, 100].map((load) => model.xrMeanLatencyUs(2220, load))).toEqual([2220, 3330]);
});
