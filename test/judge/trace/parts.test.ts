import { describe, expect, it } from 'vitest';
import { Random } from '../../../host/can/random.js';
import { Intervals } from '../../../host/judge/trace/intervals.js';
import { NodeClock } from '../../../host/judge/trace/node-clock.js';
import { slowRecoveries } from '../../../host/judge/trace/recovery.js';
import { isTraceable } from '../../../host/judge/trace/releases.js';
import { earliestStartsByOrderUs, leastStampCorrectionsUs } from '../../../host/judge/trace/start-bounds.js';
import { gapBeforeUs, startErrorUs } from '../../../host/judge/trace/stretch.js';
import { clockWithin, writtenStretch } from './written-stretch.js';

it('intervals agree with looking at every microsecond', () => {
  const random = new Random(4);
  const span = (longestUs) => {
    const fromUs = random.integer(0, 40);
    return [fromUs, fromUs + random.integer(0, longestUs)];
  };
  for (let round = 0; round < 150; round++) {
    const stretches = Array.from({ length: random.integer(0, 5) }, () => span(9));
    const [[fromUs, toUs], marginUs] = [span(25), random.integer(1, 3)];
    let [runUs, longestUs] = [0, 0];
    for (let atUs = fromUs + 0.5; atUs < toUs; atUs++) {
      runUs = stretches.some(([from, to]) => from - marginUs < atUs && atUs < to + marginUs) ? 0 : runUs + 1;
      longestUs = Math.max(longestUs, runUs);
    }
    const intervals = new Intervals(stretches);
    expect([intervals.overlaps(fromUs, toUs), intervals.longestClearUs(fromUs, toUs, marginUs)]).toEqual([
      stretches.some(([from, to]) => from <= toUs && fromUs <= to),
      longestUs,
    ]);
  }
});

describe("a node's clock", () => {
  it('runs evenly up to the reading', () => {
    const clock = new NodeClock({ benchUs: 1000, nodesUs: [1, 1250], spreadUs: 0 }, 1, 0);
    expect([clock.toBenchUs(500), clock.toNodeUs(400)]).toEqual([400, 500]);
  });

  it("is the bench's until both have run", () => {
    for (const [benchUs, nodeUs] of [
      [0, 5],
      [5, 0],
    ])
      expect(new NodeClock({ benchUs, nodesUs: [nodeUs], spreadUs: 0 }, 0, 0).toBenchUs(7)).toBe(7);
  });

  it('has an error that grows towards the reading, and that of wander is largest midway', () => {
    const clock = new NodeClock({ benchUs: 1000, nodesUs: [1000], spreadUs: 250 }, 0, 0.125);
    expect([0, 200, 800, 1000].map((atUs) => clock.errorUs(atUs))).toEqual([0, 50 + 25, 200 + 25, 250]);
    expect(clock.rateError).toBe(0.25 + 0.125);
  });
});

it('a flood is not traced, nor a jitter of more than 64 periods', () => {
  const traceable = (periodUs, jitterUs) => isTraceable({ periodUs, jitterUs });
  expect([traceable(0, 0), traceable(10, 640), traceable(10, 641)]).toEqual([false, true, false]);
});

it("a gap is what both stamps' errors leave, and endless only before a run's first frame", () => {
  const gaps = (options) =>
    [0, 1].map((frame) => gapBeforeUs(writtenStretch([{}, { startUs: 300 }], options)[0], frame));
  expect(gaps({ stampErrorUs: 10 })).toEqual([Infinity, 80]);
  expect(gaps({ isFirst: false })).toEqual([0, 100]);
  expect(gaps({ stampErrorUs: Infinity })).toEqual([0, 0]);
  expect(startErrorUs(writtenStretch([{}], { stampErrorUs: 10, monitorClock: clockWithin(3) })[0], 0)).toBe(13);
});

describe('by order alone, a frame starts no earlier than', () => {
  const starts = (frames, options = {}) => [
    ...earliestStartsByOrderUs(...writtenStretch(frames, { stampErrorUs: Infinity, ...options })),
  ];

  it("its release less its clock's error, and the end of the last less a bit", () => {
    expect(starts([{ releaseUs: 1000 }, {}, { releaseUs: 5000 }], { clock: clockWithin(10) })).toEqual([
      990, 1188, 4990,
    ]);
  });

  it('that end by a crystal that is 1.58 % fast, on physical boards', () => {
    expect(starts([{ releaseUs: 0, lengthUs: 10_000 }, {}], { wander: 1e-5 })[1]).toBeCloseTo(10_000 - 158 - 2, 6);
  });

  it('its stamp allows, if it came before its release', () => {
    expect(starts([{ releaseUs: 1000, startUs: 400 }], { stampErrorUs: 50 })).toEqual([450]);
  });
});

describe('stamps are corrected', () => {
  const corrections = (frames, rateError = 0) => {
    const options = { stampErrorUs: 5, clock: clockWithin(60, rateError), monitorClock: clockWithin(40, rateError) };
    return [...leastStampCorrectionsUs(...writtenStretch(frames, options))];
  };
  const frame = (startUs, lateUs, node = 0) => ({ startUs, releaseUs: startUs - lateUs, node });

  it("by no more than the two clocks' errors, either way", () => {
    expect(corrections([frame(1000, 500), frame(2000, -500, 1)])).toEqual([-100, 100]);
  });

  it("by the sender's promptest frame, before or after, whose word fades with the errors of the rates", () => {
    const frames = [frame(1000, 500), frame(2024, 20), { startUs: 2500 }, frame(4072, 500), frame(4500, 500, 1)];
    expect(corrections(frames, 1 / 512)).toEqual([-25 - 4, -25, -Infinity, -25 - 8, -100]);
  });
});

describe('a node in bus-off since 1 ms is due back', () => {
  // Counting starts 6 µs later. It needs 130 sequences of 22 µs.
  const dueUs = (frames, options = {}, backUs = 1e6, knownUntilUs = Infinity) =>
    slowRecoveries(writtenStretch(frames, { busOff: [[1000, backUs]], ...options })[0], knownUntilUs)[0]?.dueUs;
  const LATE = { startUs: 50_000 };
  const IDLE_DUE_US = 1006 + 130 * 22;
  const backToBack = (count, fromUs) =>
    Array.from({ length: count }, (_, index) => ({ startUs: fromUs + 200 * index }));

  it('after 130 sequences of idle bus', () => {
    expect(dueUs([{ startUs: 100 }, LATE])).toBe(IDLE_DUE_US);
    expect(dueUs([{ startUs: IDLE_DUE_US }])).toBe(IDLE_DUE_US);
  });

  it("later by its lag, and twice each by its clock's and the stamps' errors", () => {
    expect(dueUs([LATE], { lagUs: 40, clock: clockWithin(7), stampErrorUs: 50 })).toBe(IDLE_DUE_US + 40 + 14 + 100);
  });

  it('and is not slow if it is back, or not heard of, within 6 µs of that', () => {
    for (const by of [(atUs) => dueUs([LATE], {}, atUs), (atUs) => dueUs([LATE], {}, Infinity, atUs)])
      expect([by(IDLE_DUE_US + 6), by(IDLE_DUE_US + 7)]).toEqual([undefined, IDLE_DUE_US]);
  });

  it('after one sequence for each frame, and those between them', () => {
    expect(dueUs(backToBack(140, 1006))).toBe(1006 + 130 * 200);
    // 100 sequences and a frame leave 29.
    expect(dueUs([{ startUs: 1006 + 2200 }, LATE])).toBe(1006 + 2200 + 200 + 29 * 22);
  });

  it('of which a frame does not count that may have begun earlier', () => {
    expect(dueUs(backToBack(140, 1010), { stampErrorUs: 4 })).toBe(1010 + 130 * 200 + 4);
    expect(dueUs(backToBack(140, 1010), { stampErrorUs: 5 })).toBe(1010 + 131 * 200 + 5);
  });

  it('nor disturbed frames or idle time', () => {
    expect(dueUs(backToBack(140, 1006), { disturbed: [[1300, 1301]] })).toBe(1006 + 131 * 200);
    expect(dueUs(backToBack(140, 1010), { stampErrorUs: 4, disturbed: [[1207, 1207]] })).toBe(1010 + 132 * 200 + 4);
    expect(dueUs([LATE], { disturbed: [[900, 3000]] })).toBe(3000 + 130 * 22);
  });

  it('never, without stamps or without a frame to go by', () => {
    expect([dueUs([LATE], { stampErrorUs: Infinity }), dueUs([{ startUs: 100 }])]).toEqual([undefined, undefined]);
  });
});
