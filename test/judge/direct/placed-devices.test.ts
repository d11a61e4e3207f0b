// A device in a node's place, whose messages come from the set.
import { describe, expect, it } from 'vitest';
import { possibleBusOffs } from '../../../host/judge/device-timing.js';
import { DeviceWatch } from '../../../host/judge/device-watch.js';
import { orderedNotes } from '../../../host/judge/ordered.js';
import { faultOn, lineOf, WrittenCase } from './written-case.js';

const promise = (fromSet = {}, rest = {}) => ({
  id: 2,
  extended: false,
  size: 8,
  periodUs: 10_000,
  jitterUs: 0,
  tolerance: 0,
  fromSet: { name: 'Status', ...fromSet },
  ...rest,
});
const every = (count, fromUs = 500) => Array.from({ length: count }, (_, index) => fromUs + 10_000 * index);
const BUS_OFF = { kind: 'device-state', device: 'ECU', state: 'bus-off' };
const DRIVE = { ...faultOn('bus'), level: 'drive' };

/** Each event is the time of one of the device's frames, or a report. */
function caseWith(events, { messages = [promise()], device = { tickUs: 1 }, faults = [] } = {}) {
  const run = new WrittenCase([{ id: 1 }], { faults }).placing(device).monitored({}, messages);
  for (const event of events)
    if (typeof event === 'number') run.seen(2, event);
    else run.reported(event);
  return run;
}
const breaches = (run) => run.lines().filter((line) => / device-| host-/.test(line));
const boundOf = (run) => {
  const [{ boundUs, boundReason }] = run.judge().messages;
  return boundUs ?? boundReason;
};

describe('its timing', () => {
  it('may be rounded to whole ticks, or be stretched by the host', () => {
    const allowed = (fromSet) => {
      const { shortestPeriodUs, longestPeriodUs, allowedJitterUs } = new DeviceWatch('ECU', promise(fromSet));
      return [shortestPeriodUs, longestPeriodUs, allowedJitterUs];
    };
    expect(allowed({ tickUs: 3000 })).toEqual([9000, 12_000, 3000]);
    expect(allowed({ hostTimed: true })).toEqual([10_000, 10_000 + 2000 + 2500, 250_000]);
  });

  it('may be off by as long as the other traffic can keep it from the bus', () => {
    // Its own frame and one of the rest bus take 270 µs, and a stamp is good to 1 µs.
    const lateBy = (us, messages = [promise()]) => breaches(caseWith(every(10).with(4, 40_500 + us), { messages }));
    expect([lateBy(271), lateBy(272)]).toEqual([
      [],
      ["fail device-jitter: a device's jitter is too large: 0x002 Status of ECU (272 µs > 0 µs)"],
    ]);
    const beside = (id, periodUs) => [promise(), promise({ sporadic: true }, { id, periodUs })];
    expect(
      [lateBy(406, beside(0, 1e6)), lateBy(407, beside(0, 1e6)), lateBy(272, beside(0, 0))].map(({ length }) => length),
    ).toEqual([0, 1, 1]);
    expect([10_271, 10_272].map((firstUs) => breaches(caseWith(every(9, 1 + firstUs))).length)).toEqual([0, 1]);
  });

  it("and by the host's lag, which is noted above 50 ms", () => {
    const lagging = (lagUs, fromSet = { hostTimed: true }) =>
      breaches(caseWith([500, 300_000, { kind: 'host-lag', lagUs }], { messages: [promise(fromSet)] }));
    expect(lagging(50_000)).toEqual([]);
    expect(lagging(50_001)).toEqual([
      'pass host-lag: the host stalled, so the devices got the rest bus up to 50.001 ms late',
    ]);
    expect(lagging(20_000)).toEqual([expect.stringContaining('device-absent')]);
  });

  it('keeps its period through the backlog behind an absence', () => {
    const watch = new DeviceWatch('ECU', promise());
    for (const timeUs of [...every(3), 300_000, 300_250, ...every(3, 300_500)]) watch.add(timeUs, 8);
    expect(watch).toMatchObject({ absences: 1, periodUs: 10_000, jitterUs: 0 });
  });

  it('is not judged once the rest bus has stopped', () => {
    const watch = new DeviceWatch('ECU', promise());
    for (const [timeUs, afterEnd] of [
      [0, false],
      [10_000, false],
      [10_500, true],
    ])
      watch.add(timeUs, 8, afterEnd);
    expect(watch).toMatchObject({ frames: 3, jitterUs: 0 });
  });
});

describe('a bus-off that is seen', () => {
  const struck = (events) => breaches(caseWith(events, { faults: [DRIVE] }).struck(0, 1));
  const NOTE = 'pass device-bus-off: the faults put a device bus-off: ECU (1×)';

  it('fails the case only if no fault was injected', () => {
    const events = [...every(3), BUS_OFF, ...every(4, 60_500)];
    expect(struck(events)).toEqual([NOTE]);
    expect(breaches(caseWith([...events, BUS_OFF]))[0]).toBe(
      'fail device-bus-off: a device went bus-off with no fault injected: ECU (2×)',
    );
    expect(struck([...every(10), { ...BUS_OFF, state: 'passive' }])).toEqual([]);
  });

  it('explains the silence at either end, and no other', () => {
    const away = [
      NOTE,
      'pass device-bus-off: not back in its cycle by the end: 0x002 Status of ECU',
      expect.stringMatching(/^inconclusive device-bus-off: not seen to recover/),
    ];
    expect([struck([BUS_OFF]), struck([...every(3), BUS_OFF]), struck([BUS_OFF, ...every(4, 60_500)])]).toEqual([
      away,
      away,
      [NOTE],
    ]);
    for (const events of [
      [BUS_OFF, ...every(3)],
      [...every(3, 40_500), BUS_OFF],
      [...every(10).slice(0, 3), { ...BUS_OFF, device: 'Other' }],
    ])
      expect(struck(events)[0]).toMatch(/^fail device-absent/);
  });

  it('lasts until a second frame comes between half a period and a whole one after the last', () => {
    const isBack = (...gapsUs) => {
      const watch = new DeviceWatch('ECU', promise());
      watch.add(0, 8);
      watch.busOff();
      for (const gapUs of gapsUs) watch.add(watch.lastUs + gapUs, 8);
      return !watch.interrupted;
    };
    expect([isBack(10_000), isBack(9e4, 4999), isBack(9e4, 5000), isBack(9e4, 10_001)]).toEqual([
      false,
      false,
      true,
      false,
    ]);
  });
});

describe('a bus-off that cannot be seen', () => {
  const possible = (device, fault, count, len = 1) => {
    const { campaign, program, totals } = caseWith([], { device, faults: [fault] }).struck(0, count, { len });
    return possibleBusOffs('ECU', campaign, program, totals);
  };

  it('takes 256 points, 8 for each 8 bits of a fault that reaches the device', () => {
    expect([possible({}, DRIVE, 31), possible({}, DRIVE, 32), possible({}, DRIVE, 32, 9)]).toEqual([0, 1, 2]);
    expect(['bus', 'B', 'C'].map((node) => possible({ channel: 1 }, faultOn(node), 32))).toEqual([1, 1, 0]);
    expect([
      possible({}, faultOn('bus'), 32),
      possible({ tickUs: 1 }, DRIVE, 32),
      possible({ hostTimed: true }, DRIVE, 32),
    ]).toEqual([0, 0, 0]);
  });

  it('explains one absence', () => {
    const after = (events) =>
      breaches(
        caseWith(events, { device: {}, faults: [DRIVE], messages: [promise({}, { fromSet: undefined })] }).struck(
          0,
          32,
        ),
      );
    expect(after(every(10))).toEqual([]);
    expect(after(every(10).toSpliced(3, 2))).toEqual([
      'pass device-bus-off: out of its cycle, as the faults may have put it bus-off: 2 of ECU (silent for up to 30 ms)',
    ]);
    expect(after(every(10).toSpliced(2, 1).toSpliced(5, 1))).toEqual([expect.stringMatching(/^fail device-absent/)]);
    expect(after([]).at(-1)).toMatch(/^inconclusive device-bus-off: not seen to recover/);
  });
});

describe("the rest bus's bound", () => {
  const quiet = (options = {}) => caseWith([], { faults: [faultOn('A')], messages: [], ...options });
  const erring = (run) => ((run.chain('B').node.errors = { bit: 0, crc: 1 }), run);

  it('is withdrawn if the device left error-active, or may have unseen', () => {
    expect(boundOf(quiet().reported({ ...BUS_OFF, state: 'passive' }))).toMatch(/^ECU left error-active/);
    const after = (faults, device) => boundOf(quiet({ device }).struck(0, faults));
    expect([after(15, {}), after(16, { tickUs: 1 }), after(16, { hostTimed: true })]).toEqual(
      [15, 16, 16].map((count) => 135 + count * 166),
    );
    expect(after(16, {})).toBe('ECU may have gone error-passive, which cannot be seen');
  });

  it('is withdrawn if the device uses its ids, or may have caused errors', () => {
    expect([boundOf(quiet().seen(1, 5)), boundOf(quiet().seen(1, 5).sent(1, { retries: 1 }))]).toEqual([
      'a device sends an id of the rest bus',
      135,
    ]);
    expect(boundOf(erring(quiet()))).toMatch(/^the nodes saw errors that were not injected/);
    expect([erring(quiet()).struck(0, 1), erring(quiet()).status('C', { crashes: 1 })].map(boundOf)).toEqual([
      135 + 166,
      135 + 2 * 166,
    ]);
  });

  it('takes the frames of a message without a period all at once, and one that a fault may have hidden', () => {
    const events = () => quiet({ messages: [promise({ sporadic: true }, { id: 0, periodUs: 0 })] });
    expect([events(), events().seen(0, 5).seen(0, 9), events().struck(0, 1)].map(boundOf)).toEqual([
      135,
      3 * 135,
      270 + 166,
    ]);
  });

  it("takes a device's CAN FD frame at the nominal bit rate, and any lateness that was ordered", () => {
    const run = quiet({ messages: [promise({ fd: true }, { size: 64 })] });
    run.campaign.dataBitrate = 4e6;
    run.program.flows[0].lateUs = 50;
    run.totals.observed.onFrame({ id: 2, extended: false, fd: true, data: new Uint8Array(64) }, 5);
    expect(boundOf(run)).toBe(50 + 712 + 135);
  });
});

describe('what the rest bus altered', () => {
  const altered = (restBus, id = 1) => ({
    id,
    extended: false,
    timeUs: 2e6,
    restBus: { frames: 3, ...restBus },
    fault: 0,
  });

  it.each([
    [{ effect: 'drop', frames: 1 }, '1 frame from 2 s dropped'],
    [{ byUs: 5000 }, '3 frames from 2 s late by 5 ms'],
    [{ size: 4 }, '3 frames from 2 s with 4 bytes'],
    [{ step: 2 }, '3 frames from 2 s with a counter that jumps by 2'],
    [{ effect: 'wrongChecksum' }, '3 frames from 2 s with a wrong checksum'],
    [{ effect: 'frozenCounter' }, '3 frames from 2 s with a frozen counter'],
  ])('is noted: %o', (restBus, words) => {
    const { flows } = new WrittenCase([{ id: 0 }, { id: 1, extended: true }, { id: 1, name: 'Command' }]).program;
    expect(orderedNotes({ flows, restBusFaults: [altered(restBus), altered(restBus, 9)] }).map(lineOf)).toEqual([
      `pass rest-bus-fault: as ordered: 0x001 Command (${words})`,
    ]);
  });

  it('counts as a fault, and an order that altered nothing never struck', () => {
    const run = new WrittenCase();
    run.campaign.faults = [{ kind: 'rest-bus' }, { kind: 'rest-bus' }];
    run.program.restBusFaults = [altered({ effect: 'drop' })];
    expect([run.judge().faults, run.lines().at(-1)]).toEqual([
      1,
      'pass fault-unfired: never struck: the fault on line 21',
    ]);
  });
});
