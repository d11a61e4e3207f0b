// The expectations about cycles, recovery from bus-off and diagnostic responses.
import { describe, expect, it } from 'vitest';
import {
  EVENT,
  frame,
  hit,
  hitsUntil,
  NO_FAULTS,
  NO_FRAMES,
  resultOf,
  RUN_ENDS,
  said,
  STATUS,
  verdictOf,
} from './written-records.js';

const inDoubt = (expectation, records, options = {}) =>
  [NO_FRAMES, NO_FAULTS].map(
    (coverage) => verdictOf(expectation, records, { ...options, coverage }) === 'inconclusive',
  );

describe('a cycle of 9 to 11 ms', () => {
  const cycle = (untilUs, fromUs = 0) => ({
    kind: 'cycle',
    message: STATUS,
    limitsUs: [9000, 11_000],
    fromUs,
    untilUs,
  });
  const at = (...timesUs) => timesUs.map((atUs) => frame(atUs));
  /** Frames at 5 and 15 ms and after these gaps, in a window that ends with the last. */
  function withGaps(gapsUs, others = []) {
    const timesUs = gapsUs.reduce((times, gapUs) => [...times, times.at(-1) + gapUs], [5000, 15_000]);
    return [cycle(timesUs.at(-1)), [...at(...timesUs), ...others]];
  }

  it('holds for gaps from one limit to the other', () => {
    expect(resultOf(...withGaps([9000, 11_000], [frame(16_000, [], EVENT)]))).toMatchObject({
      ...{ verdict: 'pass', observed: '3 gaps of 9 ms to 11 ms', measured: 11_000, limit: 11_000, unit: 'us' },
    });
    expect(said(...withGaps([11_001]))).toBe('fail: at 26.001 ms, a gap of 11.001 ms (2 gaps of 10 ms to 11.001 ms)');
    expect(verdictOf(...withGaps([8999]))).toBe('fail');
  });

  it('is in doubt for a long gap if frames were lost, and for any if events were', () => {
    expect([inDoubt(...withGaps([12_000])), inDoubt(...withGaps([8000]))]).toEqual([
      [true, true],
      [false, true],
    ]);
    expect(inDoubt(cycle(50_000), [])).toEqual([true, true]);
  });

  it("is in doubt within the stamps' error, or the slack of a scheduled device", () => {
    expect(said(...withGaps([11_010]), { resolutionUs: 10 })).toMatch(/^inconclusive: .* known only to ±10 µs$/);
    expect(said(...withGaps([11_500]), { slackUs: 500 })).toMatch(/^inconclusive: .* in real time by 500 µs$/);
    expect(verdictOf(...withGaps([11_501]), { slackUs: 500 })).toBe('fail');
    expect(said(...withGaps([40_000]), { resolutionUs: Infinity })).toMatch(/^inconclusive.*stamps are the host's/);
  });

  it('lets the first gap be short, but not long', () => {
    expect(said(cycle(16_000), at(5000, 6000, 16_000))).toBe('pass: 1 gap of 10 ms');
    expect(verdictOf(cycle(30_000), at(5000, 17_000, 27_000))).toBe('fail');
  });

  it('gives each destroyed attempt the time of two, in its gap and back in the next', () => {
    const hits = [hit(25_000), hit(25_400)];
    expect(said(...withGaps([12_440, 7560], hits))).toBe('pass: 1 gap of 10 ms, and 2 that the faults explain');
    expect(said(...withGaps([11_000], hits))).toBe('pass: 2 gaps of 10 ms to 11 ms');
    for (const gapsUs of [[12_441], [11_000, 7559], [11_000, 11_001], [11_000, 10_000, 8999]])
      expect(verdictOf(...withGaps(gapsUs, hits))).toBe('fail');
  });

  it('looks at the gaps that lie whole within its window', () => {
    expect(said(cycle(30_000, 10_000), at(1000, 9999, 10_000, 20_000, 30_000, 30_001))).toBe('pass: 2 gaps of 10 ms');
    expect(resultOf(cycle(10_000), at(5000))).toMatchObject({
      observed: 'no two frames came in a row',
      measured: null,
    });
    expect(said(cycle(2e6, 980_000), at(980_000, 990_000))).toBe(RUN_ENDS);
  });

  it('allows two cycles of silence at the start, and one at either end of the window', () => {
    const first = (atUs, options?) => said(cycle(40_000), at(atUs, 32_000), options);
    expect([first(22_000), first(22_005, { resolutionUs: 10 })].map((words) => words.slice(0, 4))).toEqual([
      'pass',
      'pass',
    ]);
    expect(first(22_001)).toMatch(/^fail: at 22.001 ms, no frame had come for 22.001 ms/);
    expect([26_000, 26_001].map((untilUs) => verdictOf(cycle(untilUs), at(5000, 15_000, 90_000)))).toEqual([
      'pass',
      'fail',
    ]);
    expect([61_000, 61_001].map((atUs) => verdictOf(cycle(75_000, 50_000), at(5000, atUs, 71_000)))).toEqual([
      'pass',
      'fail',
    ]);
    expect(said(cycle(50_000), [])).toBe('fail: at 50 ms, no frame had come for 50 ms');
  });

  it("lengthens that by what was destroyed, and by the last frame's error", () => {
    const until = (untilUs, others, options?) => verdictOf(cycle(untilUs), [...at(5000, 15_000), ...others], options);
    expect([26_720, 26_721].map((us) => until(us, [hit(25_000)]))).toEqual(['pass', 'fail']);
    expect([26_005, 26_006].map((us) => until(us, [], { resolutionUs: 10 }))).toEqual(['pass', 'fail']);
  });

  describe('after a bus-off', () => {
    const before = [...at(5000, 15_000), ...hitsUntil(25_000)];

    it('leaves out its gap and the next', () => {
      expect(said(cycle(210_000), [...before, ...at(200_000, 200_500, 210_000)])).toBe(
        'pass: 2 gaps of 9.5 ms to 10 ms, and 2 that the faults explain',
      );
    });

    it("gives two cycles from the device's next attempt, and the time of 64 attempts", () => {
      const until = (untilUs) => verdictOf(cycle(untilUs), [...before, frame(200_000, [], EVENT)]);
      expect([until(222_000 + 23_040), until(222_001 + 23_040)]).toEqual(['pass', 'fail']);
    });

    it('is in doubt if the device never came back, unless the window had ended', () => {
      expect(said(cycle(500_000), before)).toBe('inconclusive: ECU was silent from its bus-off at 25 ms to the end');
      expect(verdictOf(cycle(25_000), before)).toBe('pass');
      expect(verdictOf(cycle(90_000), [...at(5000, 15_000), ...hitsUntil(100_000)])).toBe('fail');
    });
  });
});

describe('a recovery in 90 to 130 ms', () => {
  const recovery = (rest = {}) => ({
    kind: 'bus-off-recovery',
    device: 'ECU',
    limitsUs: [90_000, 130_000],
    series: { first: 1 },
    ...rest,
  });
  const backAfter = (us) => [...hitsUntil(100_000), frame(100_000 + us)];
  /** Three in a row, which last 50, 100 and 200 ms. Each series of hits takes 7.75 ms. */
  const SERIES = [...hitsUntil(100_000), ...hitsUntil(157_750), ...hitsUntil(265_500), frame(465_500)];

  it('runs from the last destroyed attempt to the next', () => {
    expect(resultOf(recovery(), backAfter(130_000))).toMatchObject({
      verdict: 'pass',
      observed: '130 ms after 1 bus-off',
      measured: 130_000,
      limit: 130_000,
      unit: 'us',
    });
    expect(said(recovery(), backAfter(89_999))).toBe(
      'fail: at 100 ms, it went bus-off, and its next frame came after 89.999 ms',
    );
    expect(verdictOf(recovery(), backAfter(130_000), { resolutionUs: 2 })).toBe('inconclusive');
  });

  it('fails if the device stays away, once the run has lasted long enough', () => {
    expect(resultOf(recovery(), hitsUntil(869_999))).toMatchObject({
      observed: 'at 869.999 ms, it went bus-off, and it sent nothing in the 130.001 ms to the end',
      measured: null,
    });
    expect(said(recovery(), hitsUntil(870_000))).toBe(RUN_ENDS);
  });

  it('is in doubt if it is slow and frames were lost, or if events were', () => {
    expect([140_000, 50_000, 100_000].map((us) => inDoubt(recovery(), backAfter(us)))).toEqual([
      [true, true],
      [false, true],
      [true, true],
    ]);
  });

  it('applies to its part of a series', () => {
    const part = (series) => said(recovery({ series }), SERIES);
    expect(part({ first: 2, last: 2 })).toBe('pass: 100 ms after 1 bus-off');
    expect(part({ first: 2 })).toBe(
      'fail: at 265.5 ms, it went bus-off (3 in a row), and its next frame came after 200 ms (100 ms to 200 ms after 2 bus-offs)',
    );
    expect(part({ first: 4 })).toMatch(/^inconclusive: ECU went bus-off 3 times in a row, too few/);
  });

  it('applies within its window', () => {
    const within = (fromUs, untilUs) => said(recovery({ fromUs, untilUs }), backAfter(100_000));
    expect(within(100_000, 100_000)).toMatch(/^pass/);
    expect([within(100_001, 2e5), within(0, 99_999)]).toEqual(
      Array(2).fill('inconclusive: ECU went bus-off only outside that time'),
    );
    expect(within(0, 2e6)).toBe(RUN_ENDS);
  });

  it('says how to provoke a bus-off if none came', () => {
    expect(said(recovery(), [])).toMatch(/^inconclusive: no fault struck a frame of ECU, .*repeat: 32$/);
    expect(said(recovery(), hitsUntil(9000, 3))).toMatch(
      /^inconclusive: ECU never went bus-off: 3 faults took its error counter to 24 of 256/,
    );
  });
});

describe('a diagnostic request', () => {
  const request = (response = { kind: 'positive' }) => ({ kind: 'diagnostic', device: 'ECU', atUs: 300_000, response });
  const ending = (outcome, untilUs = 600_000) => ({ exchange: { fromUs: 300_000, untilUs, outcome } });
  const answer = (bytes, firstWaitUs = 2000, pendingWaitUs?) =>
    ending({ kind: 'response', data: Uint8Array.from(bytes), firstWaitUs, pendingWaitUs });
  const SILENCE = { kind: 'timeout', reason: 'no response' };
  const BUS_OFF = [...hitsUntil(290_000), frame(400_000)];

  it('passes with a positive response, whatever the monitor lost', () => {
    expect(resultOf(request(), [], { ...answer([0x62]), coverage: NO_FRAMES })).toMatchObject({
      ...{
        verdict: 'pass',
        observed: expect.stringMatching(/^it answered .*, after 2 ms$/),
        measured: 2000,
        limit: 50_000,
        unit: 'us',
      },
    });
    expect(said(request(), [], answer([0x7f, 0x22, 0x31]))).toMatch(/^fail: at 300 ms, it answered .*out of range\)?$/);
  });

  it.each([
    [[1, null], false, 'pass'],
    [[1, 3], false, 'fail'],
    [[1], false, 'fail'],
    [[1], true, 'pass'],
    [[1, 2], true, 'pass'],
    [[1, 2, null], true, 'fail'],
  ])('holds 01 02 against %j, open %s: %s', (pattern, open, verdict) => {
    expect(verdictOf(request({ kind: 'bytes', pattern, open }), [], answer([1, 2]))).toBe(verdict);
  });

  const [NONE, TWO] = [
    [0x59, 2, 0xff],
    [0x59, 2, 0xff, 0xc1, 0, 0, 9, 0xc1, 0x46, 0x87, 9],
  ];

  it.each([
    [['U0146-87', 'U0100'], TWO, 'pass: it has U0100-00, U0146-87, after 2 ms'],
    [[], NONE, 'pass: it has no DTC, after 2 ms'],
    [['U0100'], NONE, 'fail: at 300 ms, it has no DTC'],
    [[], TWO, 'fail: at 300 ms, it has U0100-00, U0146-87'],
    [['U0100'], TWO, 'fail: at 300 ms, it has U0100-00, U0146-87, of which U0146-87 should not be there'],
    [
      ['U0100', 'U0073'],
      TWO,
      'fail: at 300 ms, it has U0100-00, U0146-87, of which U0146-87 should not be there, and lacks U0073',
    ],
    [['U01', 'U0073'], TWO, 'fail: at 300 ms, it has U0100-00, U0146-87, and lacks U0073'],
    [[], [0x62], expect.stringMatching(/^fail: .*, which is no list of DTCs$/)],
  ])('holds the stored DTCs against %j', (names, bytes, expected) => {
    expect(said(request({ kind: 'dtcs', names }), [], answer(bytes))).toEqual(expected);
  });

  it('holds the waits against P2 and P2*', () => {
    const waiting = (...waitsUs) => said(request(), [], answer([0x62], ...waitsUs));
    expect(waiting(50_000, 500_000)).toMatch(/^pass: .*, after 50 ms and then pending for up to 500 ms$/);
    expect(waiting(50_001)).toBe('fail: at 300 ms, the response took 50.001 ms, and P2 is 50 ms');
    expect(waiting(2000, 500_001)).toBe('fail: at 300 ms, the response took 500.001 ms, and P2* is 500 ms');
  });

  it('excuses a late response or none by a bus-off during the exchange, and by no other', () => {
    const excused = /^inconclusive: .*, but the faults had put ECU bus-off at 290 ms$/;
    expect(said(request(), BUS_OFF, answer([0x62], 50_001))).toMatch(excused);
    expect(said(request(), BUS_OFF, ending(SILENCE))).toMatch(excused);
    expect(verdictOf(request(), BUS_OFF, answer([0x62], 50_000))).toBe('pass');
    for (const records of [[...hitsUntil(90_000), frame(200_000)], hitsUntil(700_000)])
      expect(said(request(), records, ending(SILENCE))).toBe('fail: at 300 ms, no response');
  });

  it('takes silence for right only where the request asked for it', () => {
    const suppressed = ending({ kind: 'suppressed' });
    expect(said(request(), [], suppressed)).toBe('pass: no response, as the request asked');
    expect(verdictOf(request({ kind: 'dtcs', names: [] }), [], suppressed)).toBe('fail');
  });

  it('is in doubt if it was not sent, the run ended, or records were lost', () => {
    expect(said(request(), [], ending({ kind: 'unsent', reason: 'stuck' }))).toBe(
      'inconclusive: at 300 ms, stuck, but that is no fault of the device',
    );
    expect([1e6, 1e6 + 1].map((untilUs) => verdictOf(request(), [], ending(SILENCE, untilUs)))).toEqual([
      'fail',
      'inconclusive',
    ]);
    expect([said(request(), BUS_OFF), inDoubt(request(), [], ending(SILENCE))]).toEqual([RUN_ENDS, [true, true]]);
  });
});
