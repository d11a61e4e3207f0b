import { expect, it } from 'vitest';
import { BroadcastModel, CORRECTED_CONSTANTS, MAX_ATTEMPTS, PAPER_CONSTANTS } from '../../host/model/broadcast.js';

const stream = (protocol, size, periodUs, jitterUs = 0) => ({ protocol, size, periodUs, jitterUs, extended: false });
const STREAMS = [stream('2m-gd', 4, 5000), stream('imd', 8, 1e4), ...[3, 4, 5].map(() => stream('2m', 6, 1e4))];
const errors = (count, intervalUs = 1e4) => ({ count, intervalUs });
const ASSUMED = { bitrate: 1e6, errors: errors(2), duplicates: 1, nodeDelayUs: 100, receivers: 3 };

it('gives the times worked out by hand for frames of 55 + 10s bits and 31 bits of error signalling', () => {
  const timings = new BroadcastModel(STREAMS, ASSUMED, { ...CORRECTED_CONSTANTS, complete: false }).timings();
  const column = (key) => timings.map((timing) => timing[key]);
  expect(column('responseUs')).toEqual([562, 1017, 1132, 1302, 1357]);
  expect(column('confirmUs')).toEqual([387, 0, 957, 1127, 1297]);
  expect(column('deliverUs')).toEqual([1049, 902, 2129, 2469, 2694]);
  expect(column('worstUs')).toEqual([3706, 2821, 4218, 4898, 5348]);
});

it('allows for one more unacknowledged retransmission than there are errors, each 6 bits longer', () => {
  const [first, second] = new BroadcastModel(STREAMS, ASSUMED).timings();
  expect([first.attempts, second.responseUs]).toEqual([3, 1017 + 3 * 6]);
  expect(new BroadcastModel(STREAMS, { ...ASSUMED, errors: errors(15) }).timings()[0].attempts).toBeGreaterThan(
    MAX_ATTEMPTS,
  );
});

it("has a best case for 2M-GD below the paper's, since a retransmission is delivered sooner", () => {
  // Without stuff bits, a frame of 4 bytes is valid after 75 bits.
  expect(new BroadcastModel(STREAMS, ASSUMED).timings()[0].bestUs).toBe(75 + 387 + 75 + 427);
});

it('looks at every instance of the busy period: the counter-example of Davis et al.', () => {
  const streams = [2500, 3500, 3500].map((periodUs) => stream('unreliable', 7, periodUs));
  const timings = new BroadcastModel(streams, { ...ASSUMED, bitrate: 125e3, errors: errors(0) }).timings();
  expect(timings.map(({ worstUs }) => worstUs)).toEqual([2000, 3000, 3500]);
});

it('has no bound where the confirmations overload the bus', () => {
  const worstUs = (protocol) =>
    new BroadcastModel([stream(protocol, 8, 180)], { ...ASSUMED, errors: errors(1) }).timings()[0].worstUs;
  expect([worstUs('unreliable'), worstUs('2m')]).toEqual([135 + 166, Infinity]);
});

it("gives tables 3 to 5 with the paper's constants", () => {
  const model = new BroadcastModel(STREAMS, ASSUMED, PAPER_CONSTANTS);
  const column = (key) => model.timings().map((timing) => timing[key]);
  expect(column('frameUs')).toEqual([89, 127, 108, 108, 108]);
  expect(column('responseUs')).toEqual([519, 959, 1070, 1234, 1287]);
  expect(column('confirmUs')).toEqual([350, 0, 901, 1065, 1229]);
  expect(column('deliverUs')).toEqual([969, 848, 2013, 2341, 2558]);
  expect(column('afterErrorUs')).toEqual([389, 0, 0, 0, 0]);
  expect(column('worstUs')).toEqual([3394, 2655, 3984, 4640, 5074]);
  expect(column('bestUs')).toEqual([1058, 975, 2121, 2449, 2666]);
  expect(column('attempts')).toEqual([0, 0, 0, 0, 0]);
  // (89 + 50) / 5000 + 127 / 10,000 + 3 (108 + 50) / 10,000, and two errors of 150 µs in 10 ms.
  expect([model.utilization, model.errorUtilization]).toEqual([expect.closeTo(0.0879, 9), 0.03]);
});

it.each([PAPER_CONSTANTS, CORRECTED_CONSTANTS])('takes twice the time on a bus of half the speed, %#', (constants) => {
  const slow = { ...ASSUMED, bitrate: 500e3, errors: errors(2, 2e4), nodeDelayUs: 200 };
  const streams = STREAMS.map((each) => ({ ...each, periodUs: 2 * each.periodUs }));
  const doubled = (timing) =>
    Object.fromEntries(Object.entries(timing).map(([key, value]) => [key, key.endsWith('Us') ? 2 * value : value]));
  expect(new BroadcastModel(streams, slow, constants).timings()).toEqual(
    new BroadcastModel(STREAMS, ASSUMED, constants).timings().map(doubled),
  );
});

it('allows for each duplicate with one more delay', () => {
  const worstUs = (duplicates) =>
    new BroadcastModel(STREAMS, { ...ASSUMED, duplicates }, PAPER_CONSTANTS).timings().map((timing) => timing.worstUs);
  expect(worstUs(2).slice(0, 3)).toEqual([3394 + 350 + 389, 2655 + 848, 3984 + 901]);
});

it('counts jitter in the response, and what piles up above during a data frame', () => {
  const second = (periodUs, jitterUs) =>
    new BroadcastModel([stream('unreliable', 0, periodUs, jitterUs), stream('imd', 8, 1e4, 7)], {
      ...ASSUMED,
      errors: errors(0),
    }).timings()[1];
  // A second frame of 55 bits is ahead of the duplicate if it comes within 135 + 55 + 1 bits.
  expect(second(200, 9)).toMatchObject({ responseUs: 7 + 55 + 135, deliverUs: 55 + 135, bestUs: 107 + 55 + 135 });
  expect(second(200, 10).deliverUs).toBe(2 * 55 + 135);
});

it('counts an error that began before the window', () => {
  const responseUs = (intervalUs) =>
    new BroadcastModel([stream('unreliable', 8, 1e4)], { ...ASSUMED, errors: errors(1, intervalUs) }).timings()[0]
      .responseUs;
  expect([responseUs(135 + 2 * 166), responseUs(134 + 2 * 166)]).toEqual([135 + 166, 135 + 2 * 166]);
});

it('allows for more attempts where more errors can fall among them', () => {
  // n attempts of 61 bits and e errors of 86, with one that began earlier, take 61 n + 86 (e + 1) bits.
  const attempts = (intervalUs) =>
    new BroadcastModel([stream('2m', 0, 1e5)], { ...ASSUMED, errors: errors(1, intervalUs) }).timings()[0].attempts;
  expect([attempts(122 + 172), attempts(121 + 172)]).toEqual([2, 3]);
});

it('gives up above 15 attempts', () => {
  const attempts = (count, intervalUs) =>
    new BroadcastModel([stream('2m', 0, 1e6)], { ...ASSUMED, errors: errors(count, intervalUs) }).timings()[0].attempts;
  expect([attempts(14, 1e6), attempts(1, 86)]).toEqual([15, 16]);
});

it('is blocked by an unacknowledged retransmission, which is longer than its data frame', () => {
  const streams = [stream('unreliable', 0, 1e4), stream('2m-gd', 8, 1e4)];
  expect(new BroadcastModel(streams, { ...ASSUMED, errors: errors(0) }).timings()[0].responseUs).toBe(135 + 6 + 55);
});
