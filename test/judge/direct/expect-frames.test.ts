// The expectations about what frames hold, and about error frames.
import { describe, expect, it } from 'vitest';
import { ConditionTest } from '../../../host/judge/expect/condition.js';
import {
  EVENT,
  FOREIGN,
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

const SIGNAL = {
  name: 'Level',
  startBit: 0,
  lengthBits: 8,
  byteOrder: 'little-endian',
  type: 'unsigned',
  scale: 1,
  offset: 0,
};
const conditionOf = (holds, signal = {}, layout = {}) => ({
  layout: { ...STATUS, size: 8, signals: [{ ...SIGNAL, ...signal }], ...layout },
  signal: 'Level',
  holds,
});
const IS_ONE = conditionOf({ raw: '1' }, { unit: 'V', labels: { 2: 'Fault' } });
const HOST_STAMPS = { resolutionUs: Infinity };

describe('a condition', () => {
  const holds = (condition, bytes, id = STATUS) => new ConditionTest(condition).read(frame(0, bytes, id).frame)?.holds;

  it('has both ends in its range, whatever binary fractions make of them', () => {
    const tenths = conditionOf({ range: [0.2, 0.3] }, { scale: 0.1 });
    expect([1, 2, 3, 4].map((raw) => holds(tenths, [raw]))).toEqual([false, true, true, false]);
    expect(holds(conditionOf({ range: [-0.3, 0] }, { scale: -0.1 }), [3])).toBe(true);
    expect(new ConditionTest(tenths).describe(frame(0, [3]).frame)).toBe('0.3');
  });

  it('is exact for a float', () => {
    const one = (range) => holds(conditionOf({ range }, { type: 'float', lengthBits: 32 }), [0, 0, 0x80, 0x3f]);
    expect([one([1, 1]), one([1.0000001, 2])]).toEqual([true, false]);
  });

  it('keeps every digit of a large number', () => {
    const wide = new ConditionTest(conditionOf({ raw: '0' }, { lengthBits: 64 }));
    const words = [Array(8).fill(255), [1, 0, 0, 0, 0, 1, 0, 0]].map((bytes) => wide.describe(frame(0, bytes).frame));
    expect(words).toEqual(['18446744073709551615', '1099511627777']);
  });

  it("takes a J1939 group from any sender, if the database's is the null address", () => {
    const from = (source, id, extended = true) =>
      holds(conditionOf({ raw: '1' }, {}, { id: 0x18fef100 + source, extended: true, j1939: true }), [1], {
        id,
        extended,
      });
    expect([from(0xfe, 0x18fef117), from(0xfe, 0x18fef217), from(0x00, 0x18fef117)]).toEqual([
      true,
      undefined,
      undefined,
    ]);
  });
});

describe('in every frame of a window', () => {
  const WINDOW = { kind: 'signal', condition: IS_ONE, fromUs: 1000, untilUs: 2000 };
  const LENGTH = { kind: 'length', message: STATUS, size: 2 };

  it('a signal must have its value', () => {
    const outside = [frame(999, [7]), frame(2001, [7]), frame(1500, [7], EVENT)];
    expect(resultOf(WINDOW, [...outside, frame(1000, [1])])).toStrictEqual({
      ...{ name: 'it', kind: 'signal', verdict: 'pass', observed: '1 V in 1 frame' },
      ...{ measured: 0, limit: 0, unit: 'frames' },
    });
    expect(resultOf(WINDOW, [frame(1000, [1]), frame(1500, [2]), frame(2000, [3])])).toMatchObject({
      ...{ verdict: 'fail', measured: 2, brokenAtUs: 1500 },
      observed: 'at 1.5 ms, it was 2 (Fault), and 1 more (1 V to 3 V in 3 frames)',
    });
  });

  it('a message must have its length', () => {
    expect(said(LENGTH, [frame(5, [0, 0]), frame(9, [], EVENT)])).toBe('pass: 2 bytes in 1 frame');
    expect(said(LENGTH, [frame(5)], { coverage: NO_FRAMES })).toBe(
      'fail: at 5 µs, it was 1 byte long (1 byte in 1 frame)',
    );
  });

  it('but nothing is shown by no frame, by lost ones, or past the end', () => {
    expect(resultOf(LENGTH, [])).toMatchObject({
      observed: 'no frame with the id of Status came in that time',
      measured: null,
    });
    expect(said(WINDOW, [frame(1500, [1])], { coverage: NO_FRAMES })).toBe('inconclusive: frames were lost');
    expect(said({ ...WINDOW, untilUs: 2e6 }, [frame(1500, [1])])).toBe(RUN_ENDS);
  });

  it('nor by a frame that may lie outside', () => {
    const atEdge = (value) => said(WINDOW, [frame(1002, [value])], { resolutionUs: 10 });
    expect(atEdge(7)).toBe('inconclusive: at 1.002 ms, it was 7 V, but the times are known only to ±5 µs');
    expect(atEdge(1)).toBe('inconclusive: no frame with Level came in that time');
  });

  it("the host's stamps convict only where there is no window", () => {
    const within = (window) => said({ ...LENGTH, ...window }, [frame(500_000)], HOST_STAMPS);
    expect(within({})).toMatch(/^fail/);
    for (const window of [{ fromUs: 1 }, { untilUs: 900_000 }])
      expect(within(window)).toMatch(/^inconclusive.*stamps are the host's/);
  });
});

describe('a reaction', () => {
  const REACTION = { kind: 'reaction', condition: IS_ONE, fromUs: 100_000, limitsUs: [10_000, 50_000] };
  const AT_ONCE = { ...REACTION, limitsUs: [0, 50_000] };
  const soAt = (atUs) => [frame(100_000), frame(120_000, [1], EVENT), frame(atUs, [1]), frame(500_000, [1])];

  it('is timed to the first frame that shows it', () => {
    expect(resultOf(REACTION, soAt(150_000))).toMatchObject({
      verdict: 'pass',
      observed: 'after 50 ms',
      measured: 50_000,
      limit: 50_000,
      unit: 'us',
    });
    expect(said(AT_ONCE, [frame(100_000, [1])])).toBe('pass: after 0 µs');
  });

  it('fails if it is early or late', () => {
    expect(said(REACTION, soAt(109_999), { coverage: NO_FRAMES })).toBe(
      'fail: at 109.999 ms, it was so after 9.999 ms',
    );
    expect(said(REACTION, [frame(150_000, [3]), frame(150_001, [4]), frame(150_002, [1])])).toBe(
      'fail: at 150 ms, it was still 3 V; it became so only after 50.002 ms',
    );
  });

  it('fails if it does not come within the run', () => {
    expect(resultOf(REACTION, [frame(1_000_001, [1])])).toMatchObject({
      observed: 'at 150 ms, no frame had carried it, and it never became so',
      measured: null,
    });
    const last = (fromUs, records = [], options = {}) => said({ ...REACTION, fromUs }, records, options);
    expect([last(950_000).slice(0, 4), last(950_001)]).toEqual(['fail', RUN_ENDS]);
    expect(last(950_001, [frame(1_000_000, [1])])).toBe('pass: after 49.999 ms');
    expect(last(950_000, [frame(960_000)], { resolutionUs: 10 })).toMatch(/^inconclusive.*±5 µs$/);
  });

  it('says if it was so all along', () => {
    expect(said(AT_ONCE, [frame(99_999, [1]), frame(110_000, [1])])).toBe('pass: it was so already before 100 ms');
    expect(said(AT_ONCE, [frame(99_999, [1]), ...soAt(110_000)])).toBe('pass: after 10 ms');
  });

  it('is in doubt if late, where frames were lost or the faults had the device bus-off', () => {
    expect(said(REACTION, soAt(160_000), { coverage: NO_FRAMES })).toMatch(/^inconclusive.*but frames were lost$/);
    expect(said(REACTION, [...hitsUntil(140_000), frame(160_000, [1])])).toMatch(
      /^inconclusive.*but the faults had put ECU bus-off at 140 ms$/,
    );
    expect(verdictOf(REACTION, [...hitsUntil(140_000), frame(150_000, [1])])).toBe('pass');
    expect(verdictOf(REACTION, [...hitsUntil(40_000), frame(50_000), frame(160_000, [1])])).toBe('fail');
  });

  it('must last only if the entry says until when', () => {
    const relapse = (atUs, untilUs?, options = {}) =>
      said({ ...REACTION, untilUs }, [...soAt(120_000), frame(atUs, [2])], options);
    expect([relapse(600_000), relapse(600_001, 600_000), relapse(600_020, 600_000, { resolutionUs: 10 })]).toEqual(
      Array(3).fill('pass: after 20 ms'),
    );
    expect(relapse(600_000, 600_000)).toBe('fail: at 600 ms, it changed again, to 2 (Fault)');
    expect(relapse(600_000, 600_000, { resolutionUs: 10 })).toMatch(/^inconclusive.*±5 µs$/);
    expect(relapse(300_000, 600_000, HOST_STAMPS)).toMatch(/^inconclusive.*stamps are the host's/);
  });
});

describe('error frames', () => {
  const atMost = (most, rest = {}) => ({ kind: 'error-frames', most, ...rest });
  const error = (atUs) => ({ atUs });

  it('may be as many as the entry says, within its window', () => {
    expect(resultOf(atMost(1, { fromUs: 50 }), [error(49), error(50), frame(60)])).toMatchObject({
      verdict: 'pass',
      observed: '1 in all',
      measured: 1,
      limit: 1,
      unit: 'frames',
    });
    expect(said(atMost(1), [error(5), error(9)])).toBe(
      'fail: at 9 µs, error frame 2 that no injected fault explains (2 in all)',
    );
    expect(said(atMost(0), [])).toBe('pass: none');
  });

  it('do not count for two attempts after a fault, or a crash', () => {
    const after = (cause, atUs) => said(atMost(0), [error(atUs), cause]);
    const provoked = 'pass: none, besides 1 that the faults provoked';
    expect([after(hit(1000), 1000), after(hit(1000), 1722), after({ crashUs: 1000 }, 1720)]).toEqual(
      Array(3).fill(provoked),
    );
    expect(after(hit(1000), 1723)).toBe('fail: at 1.723 ms, an error frame that no injected fault explains (1 in all)');
    expect(after(hit(1000), 998)).toMatch(/^fail/);
  });

  it('are in doubt near a fault with stamps worse than ±2 ms, and at the edge of the window', () => {
    const near = (resolutionUs, most = 0) => said(atMost(most), [hit(10_000), error(9000), frame(5)], { resolutionUs });
    expect([near(4000).slice(0, 4), near(4002, 1)]).toEqual(['pass', 'pass: none']);
    expect(near(4002)).toBe('inconclusive: at 9 ms, an error frame, but the times are known only to ±2.001 ms');
    expect(verdictOf(atMost(0), [hit(10_000), error(12_722)], { resolutionUs: 4000 })).toBe('pass');
    expect(verdictOf(atMost(1, { fromUs: 50 }), [error(52), error(500)], { resolutionUs: 10 })).toBe('inconclusive');
  });

  it("are in doubt if events were lost, or with the host's stamps once there was a fault", () => {
    for (const faults of [[], [hit(1000)]])
      expect(verdictOf(atMost(0), [...faults, error(500_000)], { coverage: NO_FAULTS })).toBe('inconclusive');
    expect([[], [hit(1000)]].map((faults) => verdictOf(atMost(0), [...faults, error(500_000)], HOST_STAMPS))).toEqual([
      'fail',
      'inconclusive',
    ]);
  });

  it('need a monitor that reports them', () => {
    expect(resultOf(atMost(0), [], { coverage: { reportsErrors: false } })).toMatchObject({
      observed: expect.stringContaining('berr-reporting'),
      measured: null,
    });
    expect(said(atMost(0, { untilUs: 2e6 }), [])).toBe(RUN_ENDS);
  });
});

describe('a counter and a checksum', () => {
  const counter = { lowBit: 8, lengthBits: 4, bigEndian: false, modulus: 16 };
  const checksum = { kind: 'xor', byte: 0, start: 0 };
  const under = (rule, coverage = {}) => ({ protectedMessages: [{ message: STATUS, rule }], coverage });
  const counting = (...values) => values.map((value, index) => frame(10_000 * (index + 1), [value, value]));
  const verdict = (records, coverage?) => verdictOf(undefined, records, under({ counter, checksum }, coverage));

  it('pass in every frame of the message, of which there must be one', () => {
    expect(resultOf(undefined, [...counting(15, 0), frame(5, [1, 2], EVENT)], under({ counter, checksum }))).toEqual({
      ...{
        name: 'Status has the right counter and checksum',
        kind: 'protection',
        verdict: 'pass',
        observed: '2 frames',
      },
      ...{ measured: 0, limit: 0, unit: 'frames' },
    });
    expect(resultOf(undefined, [], under({ checksum }))).toMatchObject({
      name: 'Status has the right checksum',
      observed: 'no frame came',
      measured: null,
    });
  });

  it('fail on a wrong checksum, whatever else happened', () => {
    const records = [...counting(0), hit(15_000), frame(20_000, [2, 1])];
    expect(said(undefined, records, under({ counter, checksum }, NO_FRAMES))).toBe(
      'fail: at 20 ms, checksum 0x02, not 0x01 (2 frames)',
    );
  });

  it('fail on a jump or a repeat, unless frames or events were lost', () => {
    for (const records of [counting(0, 2), counting(0, 0)])
      expect([{}, NO_FRAMES, NO_FAULTS].map((lost) => verdict(records, lost))).toEqual([
        'fail',
        'inconclusive',
        'inconclusive',
      ]);
  });

  it('may repeat after any fault, and jump in the two frames after one in its own', () => {
    expect([counting(0, 0), counting(0, 2)].map((records) => verdict([...records, hit(15_000, FOREIGN)]))).toEqual([
      'pass',
      'fail',
    ]);
    expect(
      [counting(0, 2, 4, 5), counting(0, 1, 2, 4), counting(0, 1, 1)].map((records) =>
        verdict([...records, hit(15_000)]),
      ),
    ).toEqual(['pass', 'fail', 'fail']);
  });

  it('may jump once more after a bus-off, behind up to 16 frames that outlasted it in a queue', () => {
    const jumpingAt = (...places) => {
      const values = Array.from(
        { length: 20 },
        (_, index) => (index + places.filter((place) => place <= index).length) % 16,
      );
      return verdict([...counting(...values), ...hitsUntil(12_000)].filter(({ atUs }) => atUs !== 10_000));
    };
    expect([jumpingAt(17), jumpingAt(18), jumpingAt(8, 12)]).toEqual(['pass', 'fail', 'fail']);
  });
});
