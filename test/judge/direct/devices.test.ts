// "Third-party devices" in docs/verdicts.md. The nodes' own frames run from 1 µs to 90.001 ms, of 100 ms.
import { describe, expect, it } from 'vitest';
import { DeviceWatch } from '../../../host/judge/device-watch.js';
import { WrittenCase } from './written-case.js';

const PROMISE = { id: 2, extended: false, size: 8, periodUs: 10_000, jitterUs: 100, tolerance: 0 };
const every = (periodUs, count = 10, fromUs = 500) =>
  Array.from({ length: count }, (_, index) => fromUs + index * periodUs);

function seenAt(timesUs, promise = {}, ownFrames = 10) {
  const run = new WrittenCase().monitored({ 1: ownFrames }, [{ ...PROMISE, ...promise }]);
  for (const timeUs of timesUs) run.seen(2, timeUs);
  return run;
}

const breaches = (run) => run.lines().filter((line) => / device-/.test(line));
const resultOf = (run) => run.judge().devices[0];
const shifted = (byUs) => every(10_000).with(4, 40_500 + byUs);

it('a device that keeps its promise is only reported', () => {
  const run = seenAt(shifted(100));
  expect(run.lines()).toEqual([
    'pass devices: observed, with no response time: 2 of ECU (10 frames, period 10 ms, jitter 100 µs)',
  ]);
  expect(resultOf(run)).toEqual({
    ...{ device: 'ECU', id: 2, extended: false, declared: { periodUs: 10_000, jitterUs: 100, tolerance: 0 } },
    ...{ frames: 10, periodUs: 10_000, jitterUs: 100, absences: 0, longestSilenceUs: 10_100 },
  });
});

it.each([
  [[500], '1 frame, too few to time'],
  [every(40_000, 2), '2 frames, too few to time'],
  [every(40_000, 3), '3 frames, none a period after the last'],
])('frames at %j have no period', (timesUs, words) => {
  expect(seenAt(timesUs).lines().at(-1)).toContain(`(${words})`);
  expect(resultOf(seenAt(timesUs))).toMatchObject({ periodUs: null, jitterUs: null });
});

describe('the jitter', () => {
  it.each([1, -1])("may exceed the promise by the stamps' resolution, in direction %i", (sign) => {
    expect(breaches(seenAt(shifted(sign * 101)))).toEqual([]);
    expect(breaches(seenAt(shifted(sign * 102)))).toEqual([
      "fail device-jitter: a device's jitter is too large: 2 of ECU (102 µs > 100 µs)",
    ]);
  });

  it.each([
    ['kernel', Infinity, 900, 'inconclusive', '10 ms'],
    ['kernel', 50, 900, 'fail', '50 µs'],
    ['adapter', 1000, 900, 'inconclusive', '1 ms'],
    ['adapter', 1000, 1200, 'fail', '1 ms'],
  ])('by %s stamps trusted to %d µs, a delay of %i µs is a %s', (source, resolutionUs, delayUs, verdict, error) => {
    const run = seenAt(shifted(delayUs)).reported({ kind: 'stamps', stamps: { source, resolutionUs } });
    expect(breaches(run)).toEqual([expect.stringMatching(`^${verdict} device-jitter`)]);
    expect(run.lines().at(-1)).toContain(`observed by ${source} stamps that may be ${error} off`);
  });

  const watched = (timesUs, promise = {}) => {
    const watch = new DeviceWatch('ECU', { ...PROMISE, ...promise });
    for (const timeUs of timesUs) watch.add(timeUs, 8);
    return watch;
  };

  it('adds up over frames that are each a little early or late', () => {
    expect(watched([0, 10_000, 19_970, 29_930])).toMatchObject({ jitterUs: 70, bunchingUs: 70 });
    expect(watched([0, 10_030, 20_070])).toMatchObject({ jitterUs: 70, bunchingUs: 0 });
  });

  it('leaves out a short first gap, which a bound must still allow for', () => {
    expect(watched([0, 4000, 14_000])).toMatchObject({ jitterUs: 0, periodUs: 10_000, bunchingUs: 6000 });
    expect(watched([0, 10_000]).periodUs).toBe(10_000);
  });

  it('starts anew after an absence', () => {
    expect(watched([0, 10_030, 40_000, 50_040])).toMatchObject({ jitterUs: 40, absences: 1, periodUs: 10_035 });
  });

  it.each([
    [15_000, 100, 0],
    [15_001, 100, 1],
    [17_000, 7000, 0],
    [17_001, 7000, 1],
  ])(
    'and 1.5 periods must both be exceeded: a gap of %i µs with %i of jitter is %i absences',
    (gapUs, jitterUs, count) => {
      expect(watched([0, gapUs], { jitterUs }).absences).toBe(count);
    },
  );

  it('excuses the mean period once for each unbroken series', () => {
    // Two gaps in two series: each may be 100 µs and one stamp too long.
    const isOff = (gapUs) => watched([0, gapUs, 50_000, 50_000 + gapUs]).offPeriod(1);
    expect([isOff(10_101), isOff(10_102)]).toEqual([false, true]);
  });
});

describe('the period', () => {
  // Jitter and stamp together, 90 µs, spread over nine gaps.
  const at = (periodUs) => breaches(seenAt(every(periodUs), { tolerance: 0.01, jitterUs: 89 }));

  it('may be off by the tolerance and what the jitter explains', () => {
    expect([at(10_110), at(9900)]).toEqual([[], []]);
    expect(at(10_111)).toEqual(["fail device-period: a device's period is off: 2 of ECU (10.111 ms, not 10 ms)"]);
  });

  it('may be as much too short, where the first gap does not count', () => {
    const fast = (periodUs) => breaches(seenAt(every(periodUs, 11), { tolerance: 0.01, jitterUs: 89 }));
    expect([fast(9890), fast(9889)]).toEqual([[], [expect.stringContaining('device-period')]]);
  });
});

describe('a message is absent', () => {
  const absent = (detail) => [`fail device-absent: a device's message was absent: 2 of ECU (${detail})`];

  it('if it never came', () => {
    expect(breaches(seenAt([]))).toEqual(absent('never seen'));
    expect(resultOf(seenAt([])).longestSilenceUs).toBe(100_000);
  });

  it('for each gap with room for a frame', () => {
    expect(breaches(seenAt(every(10_000).toSpliced(2, 1).toSpliced(5, 2)))).toEqual(absent('2×, for up to 30 ms'));
  });

  it("if it begins late or ends early, by the nodes' own frames", () => {
    // A period, the jitter and a stamp make 10,101 µs.
    const from = (firstUs) => breaches(seenAt(every(10_000, 9, firstUs)));
    expect([from(1 + 10_101), from(1 + 10_102)]).toEqual([[], absent('1×, for up to 10.102 ms')]);
    const until = (lastUs) => breaches(seenAt(every(10_000, 9, lastUs - 80_000)));
    expect([until(90_001 - 10_101), until(90_001 - 10_102)]).toEqual([[], absent('1×, for up to 10.102 ms')]);
    expect(breaches(seenAt(every(10_000, 4, 35_001)))).toEqual(absent('2×, for up to 35 ms'));
    expect(breaches(seenAt(every(10_000, 4, 20_001)))).toEqual(absent('2×, for up to 40 ms'));
  });

  it('if its frames leave too much of the duration, where the nodes send none', () => {
    expect(resultOf(seenAt(every(10_000, 5), {}, 0))).toMatchObject({ absences: 1, longestSilenceUs: 30_000 });
  });

  it("also by the kernel's stamps", () => {
    const run = seenAt([]).reported({ kind: 'stamps', stamps: { source: 'kernel', resolutionUs: Infinity } });
    expect(breaches(run)).toEqual(absent('never seen'));
  });

  it.each([
    [{ kind: 'loss', cause: 'overrun' }, 'it lost frames'],
    [{ kind: 'status', status: { timestamps: 'host' } }, 'it has no time stamps of its own'],
  ])('but not for certain after the report %o', (report, doubt) => {
    expect(breaches(seenAt([]).reported(report))).toEqual([
      `inconclusive device-absent: a device's message was absent, unless the monitor is to blame, as ${doubt}: 2 of ECU (never seen)`,
    ]);
  });
});
