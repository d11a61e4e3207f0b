import { writeFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { VirtualBoard } from '../../host/sim/boards/board.js';
import { kinds, message, node, runCampaignFile, simulate } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { CAR_DBC, onCar, PROTECT, randomRestBus } from '../support/rest-bus.js';

async function play(keys) {
  const run = await runCampaignFile(onCar(keys));
  expect(run.stderr).not.toContain('error');
  const frames = (id, index = 0) =>
    run
      .lines('frames.log', index)
      .map((line) => /^\(([\d.]+)\) \S+ (\w+)#(\w*)/.exec(line))
      .filter((match) => match?.[2] === id)
      .map(([, seconds, , data]) => ({ ms: Math.floor(1000 * Number(seconds)), data }));
  const payloads = (id, from = 0, to = undefined) => frames(id).map(({ data }) => data.slice(2 * from, to && 2 * to));
  return { ...run, frames, payloads };
}

it('the rest bus sends start values, constants, steps and ramps', async () => {
  const { payloads, first } = await play({
    signals: {
      'Command.Speed': [{ value: 10 }, { at: '25ms', until: '65ms', to: 50 }],
      Gear: { at: '20ms', value: 'Drive' },
      Torque: -2,
      Right: 7,
      Level: { until: '40ms', from: 1, to: 2 },
    },
  });
  // In halves of a km/h, the ramp is at 15, 25, 35 and 45 when its frames are due.
  expect(payloads('100', 2, 3)).toEqual(['14', '14', '14', '1E', '32', '46', '5A', '64', '64', '64']);
  expect(payloads('100', 4).slice(1, 3)).toEqual(['02FFE000', '03FFE000']);
  expect(payloads('200')[0]).toBe('01070000');
  const levels = payloads('300').map((hex) => Buffer.from(hex, 'hex').readFloatLE());
  expect(levels.slice(0, 6)).toEqual([1, 1.25, 1.5, 1.75, 2, 2]);
  expect([first.verdict, message(first, 256).received]).toEqual(['pass', { Body: 10, ECU: 10 }]);
});

it('the boards make the published checksums, and a sum over the id and the length', async () => {
  const { payloads } = await play({ protect: PROTECT, signals: { Gear: 'Park' } });
  expect(payloads('100', 0, 2).slice(0, 2)).toEqual(['CC00', '9101']);
  expect(payloads('200').slice(0, 2)).toEqual(['00000006', '00001016']);
});

it.each([
  [{ freezeCounter: 'Command' }, '0 1 2 2 2 2 3 4 5 6'],
  [{ jumpCounter: 0x100, step: 5 }, '0 1 2 7 C 2 3 4 5 6'],
  [{ drop: 'Command' }, '0 1 2 6 7 8 9'],
])('%j moves the counter as ordered, and is no failure', async (fault, counters) => {
  const run = await play({ protect: PROTECT, faults: [{ ...fault, at: '25ms', until: '60ms' }] });
  expect(run.payloads('100', 1, 2).map((hex) => hex[1])).toEqual(counters.split(' '));
  expect([run.code, kinds(run.first), run.first.faults]).toEqual([0, ['rest-bus-fault'], 1]);
  const effect = Object.keys(fault)[0];
  expect(run.faults()).toMatchObject([{ timeUs: 30_000, node: 'Gateway', id: 256, restBus: { effect, frames: 3 } }]);
});

it('a wrong checksum and a wrong length last as long as ordered', async () => {
  const faults = [
    { wrongChecksum: 'Lamps', at: '20ms', for: '20ms' },
    { wrongLength: 'Lamps', size: 8, at: '40ms', for: '1ms' },
    { wrongLength: 'Lamps', size: 3, at: '60ms', for: '1ms' },
  ];
  const { payloads, first } = await play({ protect: PROTECT, faults });
  expect(payloads('200')).toEqual(['00000006', '000010E9', '0000202600000000', '000030', '00004046']);
  expect(first.findings).toMatchObject([
    { verdict: 'pass', text: expect.stringContaining('0x200 Lamps (1 frame from 40 ms with 8 bytes)') },
  ]);
});

it('a late frame holds back those behind it, and misses no deadline', async () => {
  const { frames, first } = await play({ faults: [{ late: 'Command', by: '25ms', at: '10ms', until: '30ms' }] });
  expect(frames('100').map(({ ms }) => ms)).toEqual([0, 35, 45, 45, 46, 50, 60, 70, 80, 90]);
  expect([first.verdict, message(first, 256).measuredUs < 2000]).toEqual(['pass', true]);
});

it('a list under for sweeps, and a fault that meets no frame is reported', async () => {
  const { results, frames } = await play({ faults: [{ drop: 'Command', at: '11ms', for: ['5ms', '30ms'] }] });
  expect(results.cases.map(({ params }) => params.forUs)).toEqual([5000, 30_000]);
  expect([frames('100', 0).length, frames('100', 1).length]).toEqual([10, 7]);
  expect(results.cases.map(kinds)).toEqual([['fault-unfired'], ['rest-bus-fault']]);
});

it('the trace check still catches a late node in the frames that are left', async () => {
  const faults = ['Command', 'Lamps', 'Status'].map((drop) => ({ drop, at: '100ms', until: '300ms' }));
  const keys = onCar({ faults, duration: '500ms', offsets: 'random' });
  const [sound] = await simulate(keys, { monitor: true });
  const [late] = await simulate({ ...keys, bench: { nodes: { Gateway: { lateRelease: '1ms' } } } }, { monitor: true });
  expect([sound.verdict, sound.trace.instances, late.verdict]).toEqual(['pass', 75, 'fail']);
});

it('a CAN FD message takes a wrong length, a checksum over all its bytes, and a driving fault', async () => {
  const { lines, first } = await runCampaignFile({
    csv: 'id,node,size,period,fd,name\n1,A,12,10,yes,Long\n2,B,1,100,no,Short',
    ...{ dataBitrate: '2M', duration: '30ms', offsets: 'zero' },
    protect: { Long: { profile: 'xor', checksum: { byte: 11 }, counter: { bit: 80, length: 8 }, start: 0xf0 } },
    faults: [
      { wrongLength: 'Long', size: 16, at: '20ms' },
      { drive: true, id: 'Long', field: 'eof' },
    ],
  });
  const tails = lines('frames.log').flatMap((line) => / 001##.0{20}(\w+)/.exec(line)?.[1] ?? []);
  expect([tails, first.verdict, message(first, 1).retransmissions]).toEqual([
    ['00F0', '01F1', '02F200000000'],
    'pass',
    1,
  ]);
});

it("a run is not resumed once the database's start values have changed", async () => {
  const keys = onCar({ signals: { Level: 1 } });
  const { path } = await runCampaignFile(keys);
  writeFileSync(keys.messages, CAR_DBC.replace('Gear 2;', 'Gear 1;'));
  const { code, stderr } = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--resume');
  expect([code, stderr]).toEqual([2, expect.stringContaining('another campaign')]);
});

it('no mixture of ordered faults raises an alarm', async () => {
  for (let seed = 1; seed <= Number(process.env.CANRIG_REST_BUS_SEEDS ?? 15); seed++) {
    const [{ findings }] = await simulate(randomRestBus(seed), { monitor: true });
    expect(
      findings.filter(({ verdict }) => verdict !== 'pass'),
      `seed ${seed}`,
    ).toEqual([]);
  }
}, 120_000);

it('drive destroys a frame on the line itself, and 32 times in a row puts its sender off the bus', async () => {
  const fault = { node: 'bus', drive: true, id: 'Status', field: 'crc-delimiter', at: '10ms' };
  const [short, enough] = [
    await play({ faults: [{ ...fault, repeat: 31 }] }),
    await play({ faults: [{ ...fault, repeat: 32 }] }),
  ];
  expect([short, enough].map(({ first }) => node(first, 'ECU').busOffs)).toEqual([0, 1]);
  expect(short.frames('300')[1].ms).toBeGreaterThan(25);
  expect(enough.faults()[0]).toMatchObject({ node: 'bus', level: 'dominant', drive: true, id: 0x300 });
});

it.each([
  [{ signals: { Speed: 1 } }, /campaign.yaml:\d+: .* cannot play the rest bus: its firmware .* has no restbus/],
  [{ faults: [{ drive: true, at: '1ms' }] }, /campaign.yaml:\d+: .* cannot pull the line dominant/],
])('older firmware is refused for %j', async (keys, reason) => {
  const { greeting } = VirtualBoard.prototype;
  const older = vi.spyOn(VirtualBoard.prototype, 'greeting').mockImplementation(function () {
    return { ...greeting.call(this), caps: ['sim'] };
  });
  const { code, stderr } = await runCampaignFile(onCar(keys)).finally(() => older.mockRestore());
  expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
});

it.each([
  ['signals:\n  Gear: 1\n  Command.Sped: 1', 5, 'the nearest is Command.Speed'],
  ['signals:\n  Speed:\n    - { at: 1ms, value: 1 }\n    - { at: 2ms, value: 301 }', 6, 'from 0 to 300 km/h'],
  ['signals: { Gear: Drve }', 3, 'the nearest is "Drive"'],
  ['signals: { Speed: [{ at: 2s, value: 1 }, { at: 1s, value: 2 }] }', 3, 'order of time'],
  ['signals: { Speed: { at: 2s, to: 1 } }', 3, 'neither a step nor a ramp'],
  ['signals: { Speed: }', 3, 'neither a step nor a ramp'],
  ['signals: { Speed: 1, Command.Speed: 2 }', 3, 'given twice'],
  ['signals: { Left: 1, Right: 2 }', 3, 'no frame holds'],
  ['signals: { Page: { at: 1s, value: 1 } }', 3, 'one page'],
  ['signals: { First: 1 }', 3, 'minGap'],
  ['signals: { Alive: 1 }\nprotect: { Command: { profile: 1, dataId: 1 } }', 3, 'protect makes'],
  ['protect: { Comand: { counter: Alive } }', 3, 'the nearest is Command'],
  ['protect: { Command: { profile: 1 } }', 3, 'dataId is missing'],
  ['protect: { Command: { profile: 11, dataId: 1, dataIdMode: low } }', 3, 'no mode low'],
  ['protect: { Command: { profile: 2, dataId: 1 } }', 3, 'does not go with profile 2'],
  ['protect: { Command: { profile: sum, checksum: Gear } }', 3, 'not one whole byte'],
  ['protect: { Command: { profile: 5, dataId: 1, counter: Crc } }', 3, 'overlap'],
  ['protect: { Lamps: { profile: 5, dataId: 1, checksum: { byte: 2 } } }', 3, 'does not fit'],
  ['faults: [{ drop: Comand }]', 3, 'the nearest is Command'],
  ['faults: [{ late: Command }]', 3, 'by is missing'],
  ['faults: [{ wrongChecksum: Command }]', 3, 'under protect'],
  ['faults: [{ wrongLength: Command, size: 12 }]', 3, 'at most 8'],
  ['faults: [{ late: Command, by: [1ms, 2ms], for: [1s, 2s] }]', 3, 'one list'],
  ['faults: [{ node: ECU, drive: true, at: 1s }]', 3, 'node: bus'],
  ['faults: [{ at: 1s }]', 3, 'node is missing'],
])('%j is refused at its line', async (text, line, hint) => {
  const path = scratch({ 'car.dbc': CAR_DBC, 'campaign.yaml': `messages: car.dbc\nbitrate: 500k\n${text}\n` });
  const { code, stderr } = await canrig('run', path('campaign.yaml'), '--out', path('run'));
  expect([code, stderr]).toEqual([2, expect.stringContaining(`campaign.yaml:${line}: `)]);
  expect(stderr).toContain(hint);
});

it('capture check finds the counters and checksums that a run spoiled, and no others', async () => {
  const faults = [
    { freezeCounter: 'Command', at: '30ms', for: '20ms' },
    { wrongChecksum: 'Command', at: '80ms', for: '1ms' },
  ];
  const { path, first } = await play({ protect: PROTECT, faults });
  const flags = ['--bitrate', '250k', '--protect', path('campaign.yaml'), '--json'];
  const check = await canrig(
    'capture',
    'check',
    path(`run/cases/${first.name}/frames.log`),
    onCar({}).messages,
    ...flags,
  );
  const { findings, messages } = check.json();
  expect(findings.filter(({ id }) => id).map(({ kind, text }) => `${kind} ${text}`)).toEqual([
    expect.stringMatching(/^wrong-counter 0x100 Command: 2 of 10 frames, the first 0.0[23].* with counter 2 again$/),
    expect.stringMatching(/^wrong-checksum 0x100 Command: 1 of 10 frames/),
    'note 0x200 Lamps: counter and checksum right in 5 of 5 frames',
  ]);
  expect([check.code, messages.map(({ verdict }) => verdict)]).toEqual([1, ['fail', 'pass', 'pass']]);
});
