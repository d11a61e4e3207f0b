// Hand-made records of a case of 1 s at 500 kbit/s. Times in the tests are milliseconds.
import { describe, expect, test } from 'vitest';
import { dataFrame, parseBytes } from '../../host/can/frame.js';
import { ExpectationWatch } from '../../host/judge/expect/watch.js';
import { SYNCHRONISED, UNFITTED } from '../../host/judge/trace/monitor-clock.js';
import { readEntries } from '../support/expectations.js';

const [COMMAND, STATUS, EVENT] = [0x100, 0x200, 0x201].map((id) => ({ id, extended: false }));
const LOST = { framesMissing: 'the monitor lost frames' };

const frame = (atMs, hex = '0000000000000000', id = STATUS) => ({ atMs, frame: dataFrame(id, parseBytes(hex)) });
const times = (fromMs, untilMs, stepMs = 10) =>
  Array.from({ length: Math.ceil((untilMs - fromMs) / stepMs) }, (_, n) => fromMs + n * stepMs);
const steady = (fromMs = 5, untilMs = 1000, hex = undefined) => times(fromMs, untilMs).map((atMs) => frame(atMs, hex));
/** Attempts that are destroyed one after the other, the last at `lastMs`. */
const hits = (lastMs, count = 32) =>
  times(0, count, 1).map((n) => ({ atMs: lastMs - (count - 1 - n) / 4, hit: STATUS }));

function judgeAll(entries, records, options = {}) {
  const { resolutionUs = 0, aheadUs = 0, clock = SYNCHRONISED, slackUs, outcome, rule, blind, ...coverage } = options;
  const watch = new ExpectationWatch({
    durationUs: 1e6,
    timing: { bitUs: 2, attemptUs: 360 },
    expectations: [],
    ...readEntries(entries),
    protectedMessages: rule ? [{ message: { ...STATUS, name: 'Status', node: 'ECU' }, rule }] : [],
    firstReleases: [{ wire: COMMAND, offsetUs: 1000, jitterUs: 0 }],
    sender: () => ({ ids: [STATUS, EVENT], slack: slackUs && (() => ({ earlyUs: 0, lateUs: slackUs })) }),
  });
  watch.clock.stamps = { resolutionUs };
  if (outcome) watch.requests[0].exchange = { fromUs: 300_000, untilUs: 600_000, outcome };
  // Faults come over another line than frames, and here all of them come first.
  for (const { atMs, hit } of records) if (hit) watch.fault({ t: 1000 * atMs, i: 0, len: 1, id: hit, wire: 100 });
  for (const { atMs, frame, error } of records) {
    if (frame) watch.frame(frame, 1000 * atMs + aheadUs);
    if (error) watch.errorFrame(1000 * atMs + aheadUs);
  }
  watch.settle(clock, 810_000);
  watch.settle(clock, Infinity);
  return watch.conclude({ reportsErrors: true, ...coverage }, blind);
}

function judge(entry, records, options = {}) {
  const [{ verdict, observed }] = judgeAll(entry ? [entry] : [], records, options);
  return `${verdict}: ${observed}`;
}

describe('cycle time', () => {
  const entry = '{ message: Status, cycle: 10% }';
  const late = [...steady(5, 500), ...steady(508)];

  test('passes with the gaps that were seen', () => {
    expect(judgeAll([entry], [...steady(5, 500), ...steady(506)])).toEqual([
      {
        name: 'Status comes every 9 ms to 11 ms',
        kind: 'cycle',
        verdict: 'pass',
        observed: '99 gaps of 10 ms to 11 ms',
        measured: 11_000,
        limit: 11_000,
        unit: 'us',
      },
    ]);
  });

  test('fails on a long gap, a short gap, and silence at either end', () => {
    expect(judge(entry, late)).toBe('fail: at 508 ms, a gap of 13 ms (99 gaps of 10 ms to 13 ms)');
    expect(judge(entry, [...steady(5, 500), ...steady(501)])).toMatch('fail: at 501 ms, a gap of 6 ms');
    expect(judge(entry, steady(5, 900))).toMatch('fail: at 1 s, no frame had come for 105 ms');
    expect(judge(entry, steady(100))).toMatch('fail: at 100 ms, no frame had come for 100 ms');
    expect(judge(entry, [])).toBe('fail: at 1 s, no frame had come for 1 s');
  });

  test('looks only inside its window', () => {
    expect(judge('{ message: Status, cycle: 10%, until: 500ms }', late)).toMatch('pass');
    expect(judge('{ message: Status, cycle: 10%, at: 500ms }', late)).toMatch('pass');
  });

  test('is inconclusive with lost frames, coarse stamps, a scheduled device, or no monitor', () => {
    expect(judge(entry, late, LOST)).toBe('inconclusive: at 508 ms, a gap of 13 ms, but the monitor lost frames');
    expect(judge(entry, steady(), { resolutionUs: 2000 })).toMatch(/^inconclusive.*known only to ±2 ms/);
    expect(judge(entry, late, { slackUs: 5000 })).toMatch(/^inconclusive.*host's scheduling/);
    expect(judge(entry, [], { blind: 'no monitor' })).toBe('inconclusive: no monitor');
  });

  test('leaves out what the faults explain, and no more', () => {
    expect(judge(entry, [...steady(5, 500), ...hits(507, 8), frame(507.5), ...steady(515)])).toMatch(
      /^pass.*2 that the faults explain/,
    );
    expect(judge(entry, [...steady(5, 500), ...hits(505, 1), ...steady(508)])).toMatch('fail');
    const busOff = [...steady(5, 300), ...hits(313)];
    expect(judge(entry, [...busOff, frame(413), ...steady(415)])).toMatch('pass');
    expect(judge(entry, [...busOff, frame(413, '0000', EVENT)])).toMatch('fail: at 1 s, no frame had come for 587 ms');
    expect(judge(entry, busOff)).toBe('inconclusive: ECU was silent from its bus-off at 313 ms to the end');
  });
});

describe('under faults that the bus does not show', () => {
  const entry = '{ message: Status, cycle: 10% }';
  const unseen = (atMs) => [{ atMs: atMs - 0.03, hit: STATUS }, frame(atMs)];

  test('a frame that its sender alone took for broken makes no short gap', () => {
    expect(judge(entry, [...steady(5, 500), ...unseen(505), frame(505.3), ...steady(515)])).toMatch('pass');
    expect(judge(entry, [...steady(5, 510), frame(505.3), ...steady(515)])).toMatch('fail');
  });

  test('a silence is inconclusive once they may have made a bus-off', () => {
    const after = (count) => [
      ...steady(5, 500),
      ...times(0, count, 1).flatMap((n) => unseen(505 + 0.3 * n)),
      ...steady(615),
    ];
    expect(judge(entry, after(32))).toMatch(/^inconclusive.*may have put ECU bus-off unseen/);
    expect(judge(entry, after(31))).toMatch('fail');
  });

  test('the frames that waited out a bus-off may come in a burst', () => {
    const burst = [413, 413.3, 413.6].map((atMs, n) => frame(atMs, `0${n}`));
    expect(judge(entry, [...steady(5, 300), ...hits(313), ...burst, ...steady(415)])).toMatch('pass');
  });
});

test('a length passes, fails, or was never seen', () => {
  const entry = '{ message: Status, length: 8 }';
  expect(judge(entry, steady())).toBe('pass: 8 bytes in 100 frames');
  expect(judge(entry, [frame(5), frame(15, '00')], LOST)).toMatch('fail: at 15 ms, it was 1 byte long');
  expect(judge(entry, [])).toMatch('inconclusive: no frame');
});

describe("a signal's value", () => {
  const entry = '{ signal: Status.Echo, equals: 84, at: 200ms, until: 500ms }';
  const echo = (fromMs, untilMs) => [
    ...steady(5, fromMs),
    ...steady(fromMs, untilMs, '0000540000000000'),
    ...steady(untilMs),
  ];

  test('must be so in every frame of the window', () => {
    expect(judge(entry, echo(205, 505))).toBe('pass: 84 km/h in 30 frames');
    expect(judge(entry, echo(225, 505))).toBe(
      'fail: at 205 ms, it was 0 km/h, and 1 more (0 km/h to 84 km/h in 30 frames)',
    );
  });

  test('is inconclusive past the end of the run, at a blurred edge, and with lost frames', () => {
    expect(judge('{ signal: Echo, equals: 0, until: 2s }', steady())).toMatch('inconclusive: the run ends at 1 s');
    expect(judge('{ signal: Echo, equals: 0, at: 1s }', steady(5, 1100))).toMatch('inconclusive: the run ends at 1 s');
    expect(judge(entry, echo(215, 515), { resolutionUs: 12_000 })).toMatch('known only to ±6 ms');
    expect(judge(entry, echo(205, 505), LOST)).toMatch('inconclusive');
  });

  test('has both ends in its range, and counts only where its multiplexer selects it', () => {
    const range = '{ signal: Level, range: [0, 0.3] }';
    expect(judge(range, [frame(5, '0000000003')])).toBe('pass: 0.3 V in 1 frame');
    expect(judge(range, [frame(5, '0000000004')])).toMatch('fail: at 5 ms, it was 0.4 V');
    expect(judge('{ signal: Code, equals: 7 }', [frame(5, '0009', EVENT), frame(9, '0107', EVENT)])).toBe(
      'pass: 7 in 1 frame',
    );
  });
});

describe('a reaction', () => {
  const entry = '{ signal: Status.Timeout, equals: 1, at: 200ms, within: 150ms }';
  const from = (atMs) => [...steady(5, atMs), ...steady(atMs, 1000, '0000000100000000')];

  test('is timed to the first frame that shows it', () => {
    expect(judgeAll([entry], from(305))[0]).toMatchObject({ verdict: 'pass', measured: 105_000, limit: 150_000 });
    expect(judge(entry, from(105))).toBe('pass: it was so already before 200 ms');
  });

  test('fails if late, absent, early, or not kept', () => {
    expect(judge(entry, from(405))).toBe('fail: at 350 ms, it was still 0 (Fine); it became so only after 205 ms');
    expect(judge(entry, steady())).toBe('fail: at 350 ms, it was still 0 (Fine), and it never became so');
    expect(judge(entry.replace('150ms', '[90ms, 150ms]'), from(255))).toBe('fail: at 255 ms, it was so after 55 ms');
    const relapse = [...from(305).slice(0, 50), ...steady(505)];
    expect(judge(entry, relapse)).toMatch('pass');
    expect(judge(entry.replace(' }', ', until: 600ms }'), relapse)).toMatch(
      'fail: at 505 ms, it changed again, to 0 (Fine)',
    );
  });

  test('is inconclusive if the run ends first, or the faults had the device bus-off', () => {
    expect(judge(entry.replace('200ms', '900ms'), steady())).toMatch('inconclusive: the run ends');
    expect(judge(entry, [...steady(5, 300), ...hits(313), frame(413, '00000001')])).toMatch(
      /^inconclusive.*bus-off at 313 ms/,
    );
  });

  test("goes by the first frames where the monitor's clock could not be fitted", () => {
    const monitor = { clock: UNFITTED, resolutionUs: 1, aheadUs: 77e6 };
    const tied = (atMs) => [frame(1.25, '00', COMMAND), ...from(atMs)];
    expect(judge(entry, tied(305), monitor)).toBe('pass: after 104.75 ms');
    expect(judge(entry, tied(355), monitor)).toMatch(/^inconclusive.*known only to/);
    expect(judge(entry, tied(405), monitor)).toMatch('fail');
    expect(judge(entry, tied(405), { ...monitor, resolutionUs: Infinity })).toMatch(
      /^inconclusive.*stamps are the host's/,
    );
    expect(judge(entry, from(305), monitor)).toMatch("inconclusive: nothing ties the monitor's clock");
  });
});

test('error frames count unless a fault provoked them, and need a monitor that reports them', () => {
  const [entry, error] = ['{ errorFrames: 0 }', (atMs) => ({ atMs, error: true })];
  expect(judge(entry, [...hits(100, 1), error(100.1)])).toBe('pass: none, besides 1 that the faults provoked');
  expect(judge(entry, [...hits(100, 1), error(105)])).toMatch(
    'fail: at 105 ms, an error frame that no injected fault explains',
  );
  expect(judge('{ errorFrames: 1 }', [error(105)])).toBe('pass: 1 in all');
  expect(judge(entry, [error(105)], { faultsMissing: 'events were lost' })).toMatch('inconclusive');
  expect(judge(entry, [], { reportsErrors: false })).toMatch('inconclusive: the monitor is not known to report');
});

describe('bus-off recovery', () => {
  const entry = '{ device: ECU, busOffRecovery: [90ms, 130ms] }';

  test('runs from the 32nd destroyed attempt to the next frame', () => {
    expect(judge(entry, [...hits(300), frame(403)])).toBe('pass: 103 ms after 1 bus-off');
    expect(judge(entry, [...hits(300), frame(303.1)])).toBe(
      'fail: at 300 ms, it went bus-off, and its next frame came after 3.1 ms',
    );
    expect(judge(entry, hits(300))).toBe(
      'fail: at 300 ms, it went bus-off, and it sent nothing in the 700 ms to the end',
    );
  });

  test('of a device in real time may be late by the host, but not early', () => {
    expect(judge(entry, [...hits(300), frame(450)], { slackUs: 50_000 })).toMatch(/^inconclusive.*host's scheduling/);
    expect(judge(entry, [...hits(300), frame(380)], { slackUs: 50_000 })).toMatch('fail');
  });

  test('is inconclusive if no bus-off happened, or the run ended first', () => {
    expect(judge(entry, steady())).toMatch('inconclusive: no fault struck a frame of ECU');
    expect(judge(entry, [...hits(300, 31), frame(300.3), ...steady(310)])).toMatch(
      /^inconclusive.*error counter to 248 of 256/,
    );
    expect(judge(entry, [...hits(300), frame(300.3), ...steady(310)])).toMatch('inconclusive: ECU never went bus-off');
    expect(judge(entry, hits(950))).toMatch('inconclusive: the run ends');
  });

  test('sees a bus-off that came early because the counter did not start at 0', () => {
    expect(judge(entry, [...hits(300, 20), ...hits(402.75, 12), frame(403)])).toBe('pass: 100 ms after 1 bus-off');
  });

  test('takes neither harmless faults nor a busy bus for a bus-off', () => {
    const harmless = times(5, 1000).flatMap((atMs) => [{ atMs, hit: STATUS }, frame(atMs + 0.03)]);
    expect(judge(entry, harmless)).toMatch('error counter to 8 of 256');
    const busy = times(300.3, 310, 0.25).map((atMs) => frame(atMs, undefined, COMMAND));
    expect(judge(entry, [...hits(300, 20), ...busy, frame(310.2)])).toMatch('never went bus-off');
  });

  test('tells fast retries from slow ones, and starts anew once the message got through', () => {
    const entries = ['{ device: ECU, busOffRecovery: [40ms, 60ms], fastRetries: 2, slowRecovery: [190ms, 210ms] }'];
    const seen = (records) => judgeAll(entries, records).map(({ verdict, observed }) => `${verdict}: ${observed}`);
    const three = [...hits(100), ...hits(157.75), ...hits(215.5)];
    expect(seen([...three, frame(415.5), ...hits(600), frame(650)])).toEqual([
      'pass: 50 ms after 3 bus-offs',
      'pass: 200 ms after 1 bus-off',
    ]);
    expect(seen([...three, frame(265.5)])[1]).toBe(
      'fail: at 215.5 ms, it went bus-off (3 in a row), and its next frame came after 50 ms',
    );
    expect(seen([...hits(100), frame(150)])[1]).toMatch(/^inconclusive.*too few to reach the slow recovery/);
  });
});

describe('a diagnostic request', () => {
  const answer = (hex, firstWaitUs = 2000, pendingWaitUs = undefined) => ({
    outcome: { kind: 'response', data: parseBytes(hex), firstWaitUs, pendingWaitUs },
  });
  const dtcs = (names) => `{ device: ECU, dtcs: [${names}], at: 300ms }`;
  const request = (response = '') => `{ device: ECU, request: "22 F1 90", ${response} at: 300ms }`;
  const silence = { outcome: { kind: 'timeout', reason: 'no response' } };

  test('holds the list of DTCs against the expected one', () => {
    const two = answer('5902FFC1000009C1468709');
    expect(judge(dtcs('U0146-87, U0100'), [], two)).toBe('pass: it has U0100-00, U0146-87, after 2 ms');
    expect(judge(dtcs('U0100, U0073'), [], two)).toBe(
      'fail: at 300 ms, it has U0100-00, U0146-87, of which U0146-87 should not be there, and lacks U0073',
    );
    expect(judge(dtcs(''), [], two)).toMatch('fail');
    expect(judge(dtcs(''), [], answer('7F1911'))).toMatch(/^fail.*service not supported/);
  });

  test('holds the bytes against a pattern, and the waits against P2 and P2*', () => {
    const verdicts = ['62F190??', '62F1*', '62F190', '62F19042'].map((hex) =>
      judge(request(`response: "${hex}",`), [], answer('62F19041')).slice(0, 4),
    );
    expect(verdicts).toEqual(['pass', 'pass', 'fail', 'fail']);
    expect(judge(request(), [], answer('7F2231'))).toMatch('fail');
    expect(judge(request(), [], answer('62', 60_000))).toBe(
      'fail: at 300 ms, the response took 60 ms, and P2 is 50 ms',
    );
    expect(judge(request(), [], answer('62', 2000, 5.1e6))).toMatch('P2* is 5 s');
  });

  test('fails on silence, unless the monitor, the tester or a provoked bus-off may be the cause', () => {
    expect(judge(request(), [], silence)).toBe('fail: at 300 ms, no response');
    expect(judge(request(), [], { ...silence, ...LOST })).toMatch('inconclusive');
    expect(judge(request(), [...hits(290), frame(400)], silence)).toMatch(/^inconclusive.*bus-off at 290 ms/);
    expect(judge(request(), [], { outcome: { kind: 'unsent', reason: 'stuck' } })).toMatch('inconclusive');
    expect(judge(request(), [])).toMatch('inconclusive: the run ends');
  });
});

test("a device's counter and checksum pass, fail, or are in doubt", () => {
  const rule = {
    counter: { lowBit: 8, lengthBits: 4, bigEndian: false, modulus: 16 },
    checksum: { kind: 'xor', byte: 0, start: 0 },
  };
  const frames = (...payloads) => payloads.map((hex, index) => frame(5 + 10 * index, hex));
  expect(judge('', frames('0E0E', '0F0F', '0000'), { rule })).toBe('pass: 3 frames');
  expect(judge('', frames('0000', '0201'), { rule, ...LOST })).toBe(
    'fail: at 15 ms, checksum 0x02, not 0x01 (2 frames)',
  );
  expect(judge('', frames('0000', '0000'), { rule })).toMatch('fail: at 15 ms, counter 0 again');
  expect(judge('', frames('0000', '0101', '0303'), { rule })).toMatch('fail: at 25 ms, counter 3, not 2');
  expect(judge('', frames('0000', '0101', '0303'), { rule, ...LOST })).toMatch('inconclusive');
  expect(judge('', [...frames('0000'), ...hits(23), frame(123, '0101'), frame(125, '0C0C')], { rule })).toMatch('pass');
  const backlog = [
    ...frames('0000'),
    ...hits(23),
    frame(123, '0101'),
    frame(124, '0202'),
    frame(125, '0303'),
    frame(135, '0C0C'),
  ];
  expect(judge('', backlog, { rule })).toMatch('pass');
  expect(judge('', [...backlog, frame(145, '0E0E')], { rule })).toMatch('fail: at 145 ms');
});
