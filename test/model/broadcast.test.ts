import { expect, it } from 'vitest';
import { BroadcastModel, CORRECTED_CONSTANTS, MAX_ATTEMPTS } from '../../host/model/broadcast.js';
import { canrig, scratch } from '../support/cli.js';

const stream = (protocol, size, periodUs, jitterUs = 0) => ({ protocol, size, periodUs, jitterUs, extended: false });
const STREAMS = [stream('2m-gd', 4, 5000), stream('imd', 8, 1e4), ...[3, 4, 5].map(() => stream('2m', 6, 1e4))];
const errors = (count, intervalUs = 1e4) => ({ count, intervalUs });
const ASSUMED = { bitrate: 1e6, errors: errors(2), duplicates: 1, nodeDelayUs: 100, receivers: 3 };

it('gives the printed times and ratios of tables 3 to 5, and loads of its own', async () => {
  const { rows } = (await canrig('reproduce', 'atomic-broadcast', '--json', '--out', scratch()())).json();
  const cells = rows.filter(({ figure }) => figure.startsWith('Table'));
  const isLoad = ({ unit }) => unit === '%';
  expect(cells).toHaveLength(42);
  for (const { published, computed, unit } of cells.filter((cell) => !isLoad(cell)))
    expect(computed).toBeCloseTo(published, unit === 'ms' ? 3 : 2);
  expect(cells.filter(isLoad).map(({ computed }) => computed)).toEqual([9.29, 11.79]);
});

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
