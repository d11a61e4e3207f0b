// What the checks of all kinds of expectation share.
import { describe, expect, it } from 'vitest';
import { Breaches } from '../../../host/judge/expect/breaches.js';
import { CaseClock } from '../../../host/judge/expect/case-clock.js';
import { isOf, isWithin, pastTheEnd } from '../../../host/judge/expect/check.js';
import { SenderWatch } from '../../../host/judge/expect/sender-watch.js';
import { SYNCHRONISED, UNFITTED } from '../../../host/judge/trace/monitor-clock.js';
import {
  EVENT,
  feed,
  FOREIGN,
  frame,
  hit,
  hitsUntil,
  NO_FRAMES,
  resultOf,
  STATUS,
  TIMING,
  watchOf,
} from './written-records.js';

it('a reading is within its limits for certain, perhaps, or not', () => {
  const answers = (limits, ...values) => values.map((us) => isWithin({ us, errorUs: 5 }, limits)).join(' ');
  expect(answers([100, 200], 94, 95, 104, 105, 195, 196, 205, 206)).toBe('no maybe maybe yes yes maybe maybe no');
  expect(answers([0, 200], -1, 0)).toBe('maybe yes');
});

it('a window must begin before the end of the run, and end with it at the latest', () => {
  const windows = [{ fromUs: 999 }, { fromUs: 1000 }, { fromUs: 0, untilUs: 1000 }, { fromUs: 0, untilUs: 1001 }];
  expect(windows.map((window) => pastTheEnd(window, 1000) !== undefined)).toEqual([false, true, false, true]);
});

it('a frame is of a message by its id and format, unless it is remote', () => {
  const frames = [{}, { id: 5 }, { extended: true }, { remote: true }].map((rest) => ({ ...STATUS, ...rest }));
  expect(frames.map((each) => isOf(each, STATUS))).toEqual([true, false, false, false]);
});

it('the first breach whose premises hold is reported, or else the first in doubt', () => {
  const breaches = new Breaches();
  breaches.add(30, () => 'c', ['faultsMissing']);
  breaches.add(10, () => 'a', ['stampsUnsure', 'framesMissing']);
  breaches.add(40, () => 'd', ['faultsMissing']);
  breaches.suspect(5, () => 'x', 'y');
  expect(breaches.judge({}, 'all')).toEqual({
    verdict: 'fail',
    observed: 'at 10 µs, a, and 2 more (all)',
    brokenAtUs: 10,
  });
  expect(breaches.judge(NO_FRAMES, '').observed).toBe('at 30 µs, c, and 2 more');
  expect(breaches.judge({ ...NO_FRAMES, faultsMissing: 'z' }, '')).toEqual({
    verdict: 'inconclusive',
    observed: 'at 10 µs, a, but frames were lost',
  });
});

describe("the case's clock", () => {
  const releases = [
    { wire: FOREIGN, offsetUs: 1000, jitterUs: 300 },
    { wire: EVENT, offsetUs: 5000, jitterUs: 0 },
  ];
  function clockAfter(...frames) {
    const clock = new CaseClock(releases);
    for (const { frame, atUs } of frames) clock.frame(frame, atUs);
    return clock;
  }

  it('is not tied by a remote frame, or by one whose release is unknown', () => {
    const remote = { atUs: 5, frame: { ...frame(0, [], FOREIGN).frame, remote: true } };
    expect([clockAfter(remote, frame(9)).isTied, clockAfter(frame(9, [], EVENT)).isTied]).toEqual([false, true]);
  });

  it('goes by the promptest first frame, to 10 ms, its jitter, 0.1 % and half a stamp', () => {
    const clock = clockAfter(frame(71_000, [], FOREIGN), frame(75_500, [], EVENT), frame(60_000, [], FOREIGN));
    expect(clock.timeOf(170_000)).toEqual({ us: 100_000, errorUs: 10_000 + 300 + 100 + 5000 });
    expect(clock.spanErrorUs(100_000)).toBe(10_000 + 100);
    expect(clockAfter(frame(71_000, [], FOREIGN), frame(74_000, [], EVENT)).timeOf(69_000).us).toBe(0);
  });

  it('keeps the last fit of the trace check', () => {
    const clock = clockAfter();
    clock.stamps = { resolutionUs: 8 };
    clock.refit({ toBenchUs: (us) => us - 7, errorUs: () => 3, rateError: 0.25 });
    clock.refit(UNFITTED);
    expect([clock.timeOf(107), clock.spanErrorUs(100)]).toEqual([{ us: 100, errorUs: 3 + 4 }, 8 + 25]);
  });
});

describe("a sender's error counter", () => {
  function following(records, endUs?) {
    const sender = new SenderWatch('ECU', [STATUS, EVENT], TIMING);
    const busOffs = [];
    sender.onBusOff((busOff) => busOffs.push(busOff));
    for (const { fault, frame, atUs, errorUs = 0 } of records)
      if (fault) sender.fault(fault);
      else sender.frame({ frame, at: { us: atUs, errorUs } });
    if (endUs) sender.finish(endUs);
    return Object.assign(sender, { reported: busOffs });
  }
  const busOffs = (records, endUs?) => following(records, endUs).busOffs;

  it('rises by 8 for each of its own attempts that is struck, and falls by 1 for each frame', () => {
    const records = [
      frame(5),
      hit(1000),
      hit(1250, FOREIGN),
      { fault: { t: 1300 } },
      frame(2000),
      frame(3000, [], FOREIGN),
      hit(4000, EVENT),
    ];
    expect(following(records)).toMatchObject({ hits: 2, highestCounter: 15 });
    expect(following(hitsUntil(20_000, 40)).highestCounter).toBe(256);
  });

  it('counts once the faults whose frames began within 12 bits', () => {
    expect([1123, 1124].map((t) => following([hit(1020, STATUS, 10), hit(t, STATUS, 50)]).hits)).toEqual([1, 2]);
  });

  it('does not count a fault in a frame that got through', () => {
    // A frame of one byte takes up to 130 µs.
    const after = (last) => following([hit(1020, STATUS, 10), last, hit(9000)]).highestCounter;
    const fd = { atUs: 1100, frame: { ...frame(0).frame, fd: true } };
    expect([frame(1130), frame(1131), { ...frame(1130), errorUs: 1 }, fd].map(after)).toEqual([8, 15, 15, 15]);
  });

  it('at 256 means bus-off, once the silence has lasted 128 · 11 bits', () => {
    const backAt = (atUs, errorUs = 0) => [...hitsUntil(10_000), { ...frame(atUs), errorUs }];
    expect([backAt(12_815), backAt(12_816), backAt(12_816, 1)].map((records) => busOffs(records))).toEqual([0, 1, 0]);
    expect(following(backAt(20_000, 2), 1e6).reported).toEqual([
      { atUs: 10_000, ordinal: 1, back: { us: 20_000, errorUs: 2 } },
    ]);
    expect(following(hitsUntil(10_000), 1e6).reported).toEqual([{ atUs: 10_000, ordinal: 1, back: undefined }]);
  });

  it('from 128 on means bus-off too, if a retrying sender leaves the bus idle for half that time and an attempt', () => {
    expect([15, 16].map((count) => busOffs(hitsUntil(10_000, count), 1e6))).toEqual([0, 1]);
    expect(busOffs([...hitsUntil(10_000, 20), frame(10_300), hit(20_000)], 1e6)).toBe(0);
    // Ten frames of 130 µs, and a CAN FD frame that counts as an attempt.
    const others = [
      ...Array(10).fill(frame(11_000, [0], FOREIGN)),
      { atUs: 0, frame: { ...frame(0, [0], FOREIGN).frame, fd: true } },
    ];
    const silentFor = (us, count) => busOffs([...hitsUntil(10_000, count), ...others], 10_000 + us);
    expect([silentFor(1660 + 1767, 31), silentFor(1660 + 1768, 31), silentFor(2816, 32)]).toEqual([0, 1, 1]);
  });

  it('starts at 0 after a bus-off, whose series ends when the destroyed message gets through', () => {
    const ordinals = (between) =>
      following([...hitsUntil(10_000), ...between, ...hitsUntil(50_000)], 1e6).reported.map(({ ordinal }) => ordinal);
    expect([ordinals([]), ordinals([frame(20_000, [], EVENT)]), ordinals([frame(20_000)])]).toEqual([
      [1, 2],
      [1, 2],
      [1, 1],
    ]);
    expect(following([...hitsUntil(10_000), ...hitsUntil(50_000, 2)], 1e6).reported).toEqual([
      { atUs: 10_000, ordinal: 1, back: { us: 49_750, errorUs: 0 } },
    ]);
  });

  it('was off from the last hit to the next attempt', () => {
    const sender = following([...hitsUntil(10_000), frame(20_000)]);
    const spans = [
      [0, 9999],
      [0, 10_000],
      [20_000, 1e6],
      [20_001, 1e6],
    ];
    expect(spans.map(([from, to]) => sender.wasOffBetween(from, to))).toEqual([false, true, true, false]);
  });
});

describe('the watch', () => {
  const LENGTH = { kind: 'length', message: STATUS, size: 1 };
  const UNSEEN = { name: 'it', kind: 'length', verdict: 'inconclusive', measured: null, limit: 0, unit: 'frames' };

  it('holds back the last half second until more is known', () => {
    const watch = feed(watchOf([LENGTH]), [frame(300_000), frame(300_001), hit(300_001), hit(300_002)]);
    watch.settle(SYNCHRONISED, 800_000);
    expect([watch.faults, watch.conclude({})[0].observed]).toEqual([1, '1 byte in 1 frame']);
    watch.settle(SYNCHRONISED, Infinity);
    expect([watch.faults, watch.conclude({})[0].observed]).toEqual([2, '1 byte in 2 frames']);
  });

  it('says why nothing could be seen', () => {
    expect(resultOf(LENGTH, [frame(5)], { clock: UNFITTED })).toEqual({
      ...UNSEEN,
      observed: expect.stringMatching(/^nothing ties/),
    });
    expect(resultOf(LENGTH, [frame(5)], { unobservable: () => 'no way' })).toEqual({ ...UNSEEN, observed: 'no way' });
    expect(watchOf([LENGTH]).conclude({}, 'no monitor')).toEqual([{ ...UNSEEN, observed: 'no monitor' }]);
  });

  it('makes the requests that it can, in the order of their times', () => {
    const requests = [30, 10, 99, 20].map((atUs) => ({ kind: 'diagnostic', device: 'ECU', atUs }));
    const watch = watchOf([LENGTH, ...requests], { unobservable: ({ atUs }) => (atUs === 99 ? 'no way' : undefined) });
    expect(watch.requests.map(({ expected }) => expected.atUs)).toEqual([10, 20, 30]);
  });
});
