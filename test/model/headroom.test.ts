import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { analyze } from '../../host/model/analyze.js';
import { feasibleOrder, headroomOf } from '../../host/model/headroom.js';

const CLASSIC = { extended: false, node: 'A', fd: false, bitRateSwitch: false, jitterUs: 0, receptions: new Map() };

function randomSet(seed) {
  const random = new Random(seed);
  const messages = Array.from({ length: random.integer(2, 5) }, (_, id) => {
    const periodUs = random.integer(350, 1500);
    const times = { periodUs, deadlineUs: random.integer(250, periodUs + 200), jitterUs: 40 * random.integer(0, 1) };
    return { ...CLASSIC, id, size: random.integer(0, 8), ...times };
  });
  return { messages, options: { bitrate: 1e6, errors: seed % 2 ? undefined : { count: 1, intervalUs: 3000 } } };
}

const orders = (items) =>
  items.length < 2 ? [items] : items.flatMap((item, i) => orders(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));
const renumbered = (order) => order.map((message, id) => ({ ...message, id }));

describe('the headroom', () => {
  it('of one message is what its deadline leaves', () => {
    // Five errors of 135 + 31 bits fit beside the frame into 1000 µs, and take 965 µs with it.
    const messages = [{ ...CLASSIC, id: 1, size: 8, periodUs: 1e6, deadlineUs: 1000 }];
    expect(headroomOf(messages, { bitrate: 1e6 })).toEqual({
      maxErrors: { count: 1, intervalUs: 965 / 5, perS: 5181.347 },
      minBitrate: 135_000,
    });
  });

  it('is the last point at which the analysis passes', () => {
    let edges = 0;
    for (let seed = 1; seed <= 60; seed++) {
      const { messages, options } = randomSet(seed);
      const { maxErrors, minBitrate } = headroomOf(messages, options);
      const passes = (change) => analyze(messages, { ...options, ...change }).schedulable;
      const withErrors = (intervalUs) => passes({ errors: { count: 1, intervalUs } });
      if (maxErrors) expect([0, -1].map((step) => withErrors(maxErrors.intervalUs + step))).toEqual([true, false]);
      else expect(withErrors(1e9)).toBe(false);
      if (minBitrate) expect([0, -1].map((step) => passes({ bitrate: minBitrate + step }))).toEqual([true, false]);
      else expect(passes({})).toBe(false);
      edges += Number(maxErrors !== null && minBitrate !== null);
    }
    expect(edges).toBeGreaterThan(10);
  });

  it('has a priority order exactly when one of all orders passes', () => {
    const seen = { fixed: 0, hopeless: 0 };
    for (let seed = 1; seed <= 200; seed++) {
      const { messages, options } = randomSet(seed);
      const found = feasibleOrder(messages, options);
      expect(found !== null).toBe(orders(messages).some((order) => analyze(renumbered(order), options).schedulable));
      if (found) {
        const again = analyze(renumbered(found.map(({ id }) => messages[id])), options);
        expect(again).toMatchObject({ schedulable: true, messages: found.map(({ wcrtUs }) => ({ wcrtUs })) });
      }
      if (!analyze(messages, options).schedulable) seen[found ? 'fixed' : 'hopeless']++;
    }
    expect(Math.min(seen.fixed, seen.hopeless)).toBeGreaterThan(15);
  });
});

describe('the headroom of a set that can be worked out by hand', () => {
  const frame = (id, deadlineUs, rest = {}) => ({ ...CLASSIC, id, size: 8, periodUs: 1e6, deadlineUs, ...rest });

  it('keeps the given count of errors', () => {
    // Two pairs of errors fit, and take 135 + 4 · 166 µs with the frame.
    const { maxErrors } = headroomOf([frame(1, 1000)], { bitrate: 1e6, errors: { count: 2, intervalUs: 1e6 } });
    expect(maxErrors).toEqual({ count: 2, intervalUs: 400, perS: 5000 });
  });

  it('keeps the ratio of the data bit rate', () => {
    // 32 nominal bits, and 680 at four times the rate.
    const fd = frame(1, 1000, { fd: true, bitRateSwitch: true, size: 64 });
    expect(headroomOf([fd], { bitrate: 500e3, dataBitrate: 2e6 })).toMatchObject({
      minBitrate: 202_000,
      minDataBitrate: 808_000,
    });
  });

  it('is none for a deadline below the frame time', () => {
    expect(headroomOf([frame(1, 134)], { bitrate: 1e6, dataBitrate: 2e6 })).toEqual({
      maxErrors: null,
      minBitrate: null,
      priorityOrder: null,
    });
  });

  it('moves up only the message that needs it, to a place where it just meets its deadline', () => {
    const messages = [frame(4, 3 * 270 + 5, { jitterUs: 5 }), frame(1, 1e4), frame(3, 1e4), frame(2, 1e4)];
    const { priorityOrder } = headroomOf(messages, { bitrate: 500e3 });
    expect(priorityOrder.map(({ id, wcrtUs }) => [id, wcrtUs])).toEqual([
      [1, 540],
      [4, 815],
      [2, 1080],
      [3, 1080],
    ]);
  });
});
