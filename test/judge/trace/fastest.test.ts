// What the fastest responses prove. A frame takes 270 µs with its intermission of 6, and may start 6 µs late.
import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/can/random.js';
import { provenLateness } from '../../../host/judge/trace/fastest.js';
import { clockWithin } from './written-stretch.js';

const MESSAGE = {
  node: 0,
  fd: true,
  longestUs: 270,
  periodUs: 10_000,
  offsetUs: 1000,
  jitterUs: 0,
  seed: 1,
  endUs: 300_000,
};

/** Each message has its `fastestUs`. The result has the node and the allowed response of each proof. */
function proofs(list, { lagUs = 0, clock = clockWithin(), delaysUs = [0, 0], ...opening } = {}) {
  const plan = { bitrate: 500_000, longestFrameUs: 320, nodes: [{ lagUs }, { lagUs: 0 }] };
  const messages = list.map((rest) => ({ ...MESSAGE, ...rest }));
  const whole = { nodeClocks: [clock, clockWithin()], blocked: [], untilUs: Infinity, ...opening };
  return provenLateness(plan, messages, whole, ({ fastestUs }) => fastestUs, delaysUs).map(({ message, allowedUs }) => [
    message.node,
    allowedUs,
  ]);
}

const SLOW = { fastestUs: 9000 };
const proves = (list, options?) => proofs(list, options).length > 0;

describe('an unhindered instance may take', () => {
  it('its frame, and twice the lag', () => {
    expect([270, 271, undefined].map((fastestUs) => proofs([{ fastestUs }]))).toEqual([[], [[0, 270]], []]);
    expect(proofs([SLOW], { lagUs: 40 })).toEqual([[0, 350]]);
  });

  it('the least jitter that was drawn', () => {
    const draws = new Random(~1);
    const leastUs = Math.min(...Array.from({ length: 29 }, () => draws.integer(0, 999)));
    expect(proofs([{ ...SLOW, jitterUs: 999 }])).toEqual([[0, 270 + leastUs]]);
  });

  it('the exact length of a classic frame', () => {
    // With identifier 0 and no data, all 34 bits to the end of the CRC are dominant, and bring 6 stuff bits.
    const zeros = { ...SLOW, fd: false, wire: { id: 0, extended: false }, size: 0, data: new Uint8Array() };
    expect(proofs([zeros])).toEqual([[0, 2 * (47 + 6)]]);
  });
});

describe('a proof takes', () => {
  it('twenty instances, each with a known release after it', () => {
    expect([201_000, 201_001].map((endUs) => proves([{ ...SLOW, endUs }]))).toEqual([false, true]);
    expect([201_000, 201_001].map((untilUs) => proves([SLOW], { untilUs }))).toEqual([false, true]);
  });

  it('them from the first 2,000 releases', () => {
    // Two messages of 1 ms make that a second.
    const often = { periodUs: 1000, endUs: 2e6 };
    const from = (offsetUs) =>
      proves([
        { ...often, node: 1 },
        { ...SLOW, ...often, offsetUs },
      ]);
    expect([from(970_500), from(990_500)]).toEqual([true, false]);
  });

  it("a bus that is free after the frame before, with the lag, any known delay and the clocks' error", () => {
    const behind = (byUs, options?) => proves([{}, { ...SLOW, node: 1, offsetUs: 1000 + byUs }], options);
    expect([behind(281), behind(282)]).toEqual([false, true]);
    const vague = { lagUs: 40, delaysUs: [100, 0], clock: clockWithin(5) };
    expect([behind(282 + 149, vague), behind(282 + 150, vague)]).toEqual([false, true]);
  });

  it('no rival within the tolerance of both', () => {
    const before = (byUs) => proves([SLOW, { node: 1, offsetUs: 1000 + byUs }]);
    expect([before(12), before(13)]).toEqual([false, true]);
  });

  it('no disturbance from the tolerance before its release to the end of its frame', () => {
    const beside = (fromUs, toUs) =>
      proves([SLOW], {
        blocked: Array.from({ length: 30 }, (_, k) => [1000 + 10_000 * k + fromUs, 1000 + 10_000 * k + toUs]),
      });
    expect([beside(-500, -6), beside(-500, -5), beside(276, 300), beside(277, 300)]).toEqual([
      true,
      false,
      false,
      true,
    ]);
  });

  it("all the node's messages to be slow, and names the least late", () => {
    const second = (fastestUs) => proofs([SLOW, { offsetUs: 5000, longestUs: 110, fastestUs }]);
    expect([second(110), second(111), second(9000)]).toEqual([[], [[0, 110]], [[0, 270]]]);
  });
});

it('the latest node comes first, and may then stand in the way for its lateness and one frame more', () => {
  const pair = (byUs) =>
    proofs([
      { fastestUs: 300, offsetUs: 1000 + byUs },
      { node: 1, fastestUs: 770 },
    ]).map(([node]) => node);
  expect([pair(282 + 500 + 319), pair(282 + 500 + 320)]).toEqual([[1], [1, 0]]);
});
