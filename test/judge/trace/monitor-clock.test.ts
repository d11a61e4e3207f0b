import { describe, expect, it } from 'vitest';
import { fitMonitorClock, UNFITTED } from '../../../host/judge/trace/monitor-clock.js';
import { clockWithin, writtenStretch } from './written-stretch.js';

/**
 * Nine starts 10 ms apart, stamped by a monitor that is `aheadUs` ahead and fast by `rate`. They are 2, 3 and 4 µs after
 * their releases in turn, so the medians of the first and last three are those at 20 and 80 ms, and are good to 4 µs.
 */
function starts({ node = 0, aheadUs = 0, rate = 0, fromUs = 10_000 + 1000 * node, count = 9 } = {}) {
  return Array.from({ length: count }, (_, index) => {
    const releaseUs = fromUs + 10_000 * index;
    return { node, releaseUs, startUs: releaseUs * (1 + rate) + aheadUs + 2 + (index % 3) };
  });
}

const fit = (frames, options = {}) =>
  fitMonitorClock(
    ...writtenStretch(
      frames.toSorted((a, b) => a.startUs - b.startUs),
      options,
    ),
  );
const near = (value) => expect.closeTo(value, 6);

describe("one node's prompt starts", () => {
  it('give the offset and the rate', () => {
    const clock = fit(starts({ aheadUs: 5000, rate: 0.001 }));
    expect([clock.toBenchUs(5000), clock.toBenchUs(5000 + 1_001_000)]).toEqual([near(0), near(1e6)]);
  });

  it('give an error that is even between the two medians, and grows outside them', () => {
    const clock = fit(starts({ rate: 0.001 }));
    expect([-40_000, 20_000, 50_000, 140_000].map(clock.errorUs)).toEqual([12, 4, 4, 12].map(near));
    expect(clock.rateError).toBe(8 / 60_000);
  });

  it("are less certain by half the lag, the stamps' error and the node's clock", () => {
    const clock = fit(starts(), { lagUs: 20, stampErrorUs: 5, clock: clockWithin(2) });
    expect([clock.errorUs(50_000), clock.toBenchUs(50_000)]).toEqual([4 + 10 + 5 + 2, 50_010]);
  });

  it('are less certain by wander, away from the medians', () => {
    const clock = fit(starts(), { wander: 1e-4 });
    expect([30_000, 70_000].map(clock.errorUs)).toEqual([near(5), near(5)]);
    expect(clock.rateError).toBeCloseTo(8 / 60_000 + 1e-4, 12);
  });

  it('put up with a late frame in the middle of a third, however steep the line', () => {
    const frames = starts({ rate: 0.01 });
    frames[1].startUs += 60;
    expect(Math.abs(fit(frames).toBenchUs(20_200) - 20_000)).toBeLessThan(3);
  });

  it('tie nothing if most of them are off their own line', () => {
    const offBy = (lateUs) =>
      fit(
        starts().map((frame, index) => ({
          ...frame,
          startUs: frame.startUs + (index % 6 === 1 ? 0 : (index % 3 ? 1 : -1) * lateUs),
        })),
      );
    expect([offBy(7), offBy(10)].map((clock) => clock === UNFITTED)).toEqual([false, true]);
  });

  it('tie nothing if they were all released at once', () => {
    expect(fit(starts().map((frame) => ({ ...frame, releaseUs: 5 })))).toBe(UNFITTED);
  });
});

describe('it takes nine starts, and one does not count', () => {
  const fits = (frames, options?) => fit(frames, options) !== UNFITTED;

  it('whose instance is in doubt', () => {
    expect(fits(starts({ count: 8 }))).toBe(false);
    expect(fits(starts().map((frame, index) => (index === 4 ? { ...frame, earliestUs: 0 } : frame)))).toBe(false);
  });

  it('that follows another frame within twice the tolerance', () => {
    const behind = (gapUs) => fits([...starts(), { startUs: 50_003 - gapUs - 200 }]);
    expect([behind(12), behind(13)]).toEqual([false, true]);
  });

  it.each(['disturbed', 'passive'])('that lies within four frames, and the lag, of a %s time', (kind) => {
    const beside = (atUs) => fits(starts(), { [kind]: [[atUs, atUs]], lagUs: 10 });
    expect([-1281, -1280, 1290, 1291].map((byUs) => beside(50_000 + byUs))).toEqual([true, false, false, true]);
  });
});

describe('of several nodes', () => {
  /** How far the fitted monitor is ahead at 50 ms, and its rate in ppm. */
  function believed(...nodes) {
    const clock = fit(nodes.flatMap((settings, node) => starts({ node, ...settings })));
    const rate = 1e6 / (clock.toBenchUs(1e6) - clock.toBenchUs(0)) - 1;
    return [Math.round(-clock.toBenchUs(0) * (1 + rate)) + 0, Math.round(1e6 * rate) + 0];
  }

  it('the rate that most share is believed, and of two the one nearer to that of the monitor', () => {
    expect(believed({ rate: 0 }, { rate: 0.002 }, { rate: 0.002 })).toEqual([0, 2000]);
    expect(believed({ rate: 0.002 }, { rate: 0.002 }, { rate: 0 })).toEqual([0, 2000]);
    expect(believed({ rate: -0.003 }, { rate: 0.002 })).toEqual([0, 2000]);
    expect(believed({ rate: 0.002 }, { rate: -0.003 })).toEqual([0, 2000]);
  });

  it('two share a rate within the sum of their errors, 267 ppm', () => {
    const against = (rate) => believed({ rate: 0 }, { rate: 0.002 }, { rate, aheadUs: 300 })[1];
    expect([against(0.00226), against(0.00227)]).toEqual([2000, 0]);
  });

  it('the median offset of those is believed, and of two the prompter', () => {
    expect(believed({ aheadUs: 400 }, { aheadUs: 0 }, { aheadUs: 100 })).toEqual([100, 0]);
    expect(believed({ aheadUs: 100 }, { aheadUs: 0 })).toEqual([0, 0]);
    expect(believed({ aheadUs: 100 }, { aheadUs: 0 }, { aheadUs: 200 }, { aheadUs: -400, rate: 0.002 })).toEqual([
      100, 0,
    ]);
  });

  it('those that agree are pooled, where that sharpens the rate', () => {
    const rateError = (aheadUs, rate = 0) =>
      fit([...starts(), ...starts({ node: 1, fromUs: 1e6, aheadUs, rate })]).rateError;
    expect(rateError(0)).toBeLessThan(8 / 900_000);
    expect(rateError(900)).toBe(8 / 60_000);
    expect(fit([...starts(), ...starts({ node: 1, fromUs: 10_500 })]).rateError).toBeLessThanOrEqual(8 / 60_000);
  });
});
