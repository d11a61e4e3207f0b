// The error term and the losses of docs/search.md, worked out by hand.
import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { AllowanceAnalysis, expectedLosses } from '../../host/model/flag-allowance.js';
import { responseTimesUs } from '../../host/model/response-time.js';

const stream = (frameUs, periodUs = 1e6, rest = {}) => ({ frameUs, periodUs, jitterUs: 0, deadlineUs: 1e5, ...rest });
const rate = (count, intervalUs = 1e6) => ({ count, intervalUs });
const analysis = (streams, bursts, errors?, bitUs = 1) => new AllowanceAnalysis(streams, bitUs, { bursts, errors });

describe('the response under bursts', () => {
  it('has the blocking frame with an error frame, but for the lowest priority', () => {
    const streams = [stream(200, 1e6, { jitterUs: 9 }), stream(110), stream(270)];
    expect(analysis(streams, rate(0), undefined, 2).responsesUs([3, 3, 3])).toEqual([
      9 + 270 + 62 + 200,
      270 + 62 + 310,
      580,
    ]);
  });

  it('charges each flag its frame and 31 bits, and the last fault and each error twice the longest', () => {
    const gatedUs = 2 * (200 + 62);
    expect(analysis([stream(200)], rate(1), rate(2), 2).responsesUs([3])).toEqual([200 + 3 * 262 + 3 * gatedUs]);
  });

  it('lets the bursts fall on the costliest instances of equal or higher priority, one on each', () => {
    const streams = [stream(69), stream(169), stream(119)];
    const gatedUs = 2 * 400;
    expect(analysis(streams, rate(2)).responsesUs([1, 1, 2])).toEqual([
      200 + 69 + gatedUs + 100,
      150 + 238 + gatedUs + 200 + 100,
      357 + gatedUs + 300 + 200,
    ]);
    expect(analysis(streams, rate(2)).costliestFirst([1, 0, 2])).toEqual([
      { rank: 2, costUs: 300 },
      { rank: 0, costUs: 100 },
    ]);
  });

  it('lets jitter bring a second instance, and its burst, into the window', () => {
    const second = (jitterUs) => analysis([stream(69, 1e4, { jitterUs }), stream(69)], rate(2)).responsesUs([1, 0])[1];
    // The window is the two frames, two gated faults and one flag.
    expect([second(1e4 - 638), second(1e4 - 637)]).toEqual([638, 638 + 100 + 69]);
  });

  it('counts a burst that began one gated fault before the window', () => {
    const every = (intervalUs) => analysis([stream(69)], rate(1, intervalUs)).responsesUs([0])[0];
    expect([every(469), every(468)]).toEqual([269, 469]);
  });

  it('counts a release at the start of arbitration', () => {
    const second = (jitterUs) =>
      analysis([stream(100, 1000, { jitterUs }), stream(50)], rate(0)).responsesUs([0, 0])[1];
    expect([second(899), second(900)]).toEqual([150, 250]);
  });

  it('finds the late second instance of the counter-example of Davis et al.', () => {
    const last = (deadlineUs) =>
      analysis(
        [stream(1000, 2500), stream(1000, 3500), stream(1000, 3500, { deadlineUs })],
        rate(0),
        undefined,
        8,
      ).responsesUs([0, 0, 0])[2];
    expect([last(3500), last(3499)]).toEqual([3500, null]);
  });

  it('is that of the plain analysis for the lowest priority, with no burst', () => {
    const random = new Random(3);
    for (let round = 0; round < 60; round++) {
      const streams = [0, 1, 2].map(() => stream(100, random.integer(301, 380), { jitterUs: random.integer(0, 150) }));
      expect(analysis(streams, rate(0)).responsesUs([0, 0, 0])[2]).toBe(responseTimesUs(streams, 1)[2]);
    }
  });

  it('looks at a later instance that only the blocking frame brings into the busy period', () => {
    const random = new Random(5);
    for (let round = 0; round < 60; round++) {
      const streams = [0, 1, 2].map(() => stream(100, random.integer(301, 380), { jitterUs: random.integer(0, 150) }));
      const blocked = (frameUs) => [...streams, stream(frameUs, 1e9)];
      expect(analysis(blocked(69), rate(0)).responsesUs([0, 0, 0, 0])[2]).toBe(responseTimesUs(blocked(100), 1)[2]);
    }
  });

  it('is null at an overloaded level, however far its deadline', () => {
    expect(analysis([stream(100, 99, { deadlineUs: 1e9 })], rate(0)).responsesUs([0])).toEqual([null]);
  });

  it('meets the deadlines if every level from the given one down does', () => {
    const bounded = analysis([stream(69, 1e6, { deadlineUs: 469 }), stream(69)], rate(1));
    expect([bounded.meetsDeadlines([1, 0]), bounded.meetsDeadlines([2, 0]), bounded.meetsDeadlines([2, 0], 1)]).toEqual(
      [true, false, true],
    );
  });
});

describe('the expected losses', () => {
  it('are p·qⁿ for each receiver where all have the allowance n', () => {
    const q = 1 - 0.9 ** 5;
    expect(expectedLosses([2, 2], 3, 0.1)).toBeCloseTo(2 * 0.1 * q ** 2, 12);
  });

  it('count only the flags of those that are not yet gated', () => {
    // The first attempt succeeds 9 times in 16, and the gated receiver then loses a quarter. After that both are gated.
    expect(expectedLosses([0, 1], 1, 0.25)).toBe((9 / 16) * 0.25 + (7 / 16) * 2 * 0.25);
  });
});
