// A JavaScript device in a node's place, in virtual time.
import { appendFileSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { canrig } from '../support/cli.js';
import { BUS_OFF, deviceFiles, example, runDevice, runFiles } from '../support/devices.js';

const EXAMPLE = { firmware: example('ecu.js') };

/** Runs a device whose tick is `body`. There `ms` is the time, and `send(id)` sends 8 bytes. */
function runTicks(body, campaign = {}, keys = {}) {
  const source = `
    let memory = 0;
    export function ecu_init() {}
    export function ecu_tick(can) {
      const ms = can.canrig_now_us() / 1000;
      const send = (id) => can.canrig_send({ id, size: 8 });
      while (can.canrig_receive());
      if (ms % 100 === 0 && can.canrig_state() !== 2) send(0x400);
      ${body}
    }`;
  return runDevice({ firmware: 'ecu.mjs', ...keys }, campaign, { 'ecu.mjs': source });
}

const CYCLIC = 'if (ms % 10 === 0) send(0x200);';
const reasons = ({ first }) => [...new Set(first.messages.map(({ boundReason }) => boundReason))];

it('takes the place of its node, and starts afresh in each case', async () => {
  const campaign = { repeats: 2, offsets: 'zero', duration: '500ms', faults: [BUS_OFF] };
  const run = await runDevice(EXAMPLE, campaign);
  expect([run.code, run.results.bench.kind]).toEqual([0, 'simulated']);
  expect(run.first.messages.map(({ name }) => name)).toEqual(['Command', 'Doors']);
  expect(run.first.devices.map(({ id, periodUs }) => [id, periodUs])).toEqual([
    [0x200, expect.closeTo(10_000, -2)],
    [0x400, expect.closeTo(100_000, -3)],
  ]);
  const statuses = (index) => run.read('frames.log', index).match(/200#\S+/g);
  expect(statuses(1)[0]).toBe(statuses(0)[0]);
  const states = run
    .read('states.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(states.filter(({ node }) => node === 'ECU').map(({ state }) => state)).toEqual([
    'passive',
    'bus-off',
    'active',
  ]);
  expect(reasons(run)).toEqual([expect.stringContaining('ECU left error-active')]);
});

it('the example recovers also from a bus-off that came back between two of its ticks', async () => {
  const faults = [{ node: 'bus', id: 'Status', field: 'control', length: 30, repeat: 33, at: '137ms' }];
  const run = await runDevice(EXAMPLE, { faults });
  const states = run.read('states.jsonl').match(/.*"ECU".*/g);
  expect(states.filter((line) => line.includes('bus-off')).length).toBeGreaterThan(1);
  expect(states.at(-1)).toContain('active');
});

describe('its timing', () => {
  it('passes, with bounds for the rest bus, when it keeps its cycle', async () => {
    const run = await runTicks(`${CYCLIC} if (ms === 55) send(0x7e8);`);
    expect([run.problems, reasons(run)]).toEqual([[], [undefined]]);
  });

  it.each([
    ['one frame left out', 'if (ms % 10 === 0 && ms !== 500) send(0x200);', 'device-absent'],
    ['silence from the middle on', 'if (ms % 10 === 0 && ms < 500) send(0x200);', 'device-absent'],
    ['a period of 11 ms', 'if (ms % 11 === 0) send(0x200);', 'device-period'],
    ['a frame sent twice', `${CYCLIC} if (ms === 501) send(0x200);`, 'device-jitter'],
  ])('fails for %s', async (_, body, kind) => {
    expect((await runTicks(body)).problems).toEqual([expect.stringMatching(`^${kind}: .*0x200 Status of ECU`)]);
  });

  it('passes when it slows down after the rest bus has ended', async () => {
    expect((await runTicks('if (ms % (ms < 1050 ? 10 : 50) === 0) send(0x200);')).problems).toEqual([]);
  });

  it('passes with a period that its tick rounds up', async () => {
    expect((await runTicks('if (ms % 12 === 0) send(0x200);', {}, { tick: '4ms' })).problems).toEqual([]);
  });

  it('passes when faults that it survives delay a frame', async () => {
    const faults = [{ node: 'ECU', at: '500ms', level: 'dominant', length: 4500 }];
    const run = await runTicks(CYCLIC, { faults, allow: ['deadline-miss'] });
    expect(run.first.devices[0].longestSilenceUs).toBeGreaterThan(18_000);
    expect(run.problems).toEqual([]);
  });

  it.each([
    ['never recovers', CYCLIC],
    ['recovers, but never sends Status again', 'can.canrig_recover(); if (ms % 10 === 0 && ms <= 300) send(0x200);'],
  ])('is inconclusive after a provoked bus-off if it %s', async (_, body) => {
    const run = await runTicks(body, { faults: [BUS_OFF] });
    expect(run.first.verdict).toBe('inconclusive');
    expect(run.problems).toEqual([expect.stringMatching(/^device-bus-off: not seen to recover.*Status/)]);
  });

  it('may stay bus-off if the campaign allows that, and a note says so', async () => {
    const run = await runTicks(CYCLIC, { faults: [BUS_OFF], allow: ['no-recovery'] });
    expect(run.problems).toEqual([]);
    expect(run.first.findings).toContainEqual(
      expect.objectContaining({ text: expect.stringMatching(/not back in its cycle.*Status/) }),
    );
  });

  it('is judged again once it is back from bus-off', async () => {
    const run = await runTicks('can.canrig_recover(); if (ms % 10 === 0 && ms < 700) send(0x200);', {
      faults: [BUS_OFF],
    });
    expect(run.problems).toEqual([expect.stringMatching(/^device-absent: .*Status/)]);
  });

  it.each([
    [0x001, 'does not declare'],
    [0x100, 'a device sends an id of the rest bus'],
  ])('voids the bounds when it sends the id %i', async (id, reason) => {
    const run = await runTicks(`${CYCLIC} if (ms === 55) send(${id});`, { offsets: 'zero' });
    expect(reasons(run)).toEqual([expect.stringContaining(reason)]);
  });
});

it.each([
  ['null.x;', /threw in ecu_tick: TypeError.* \(at ecu\.mjs:9\); its output: last words$/],
  ['process.exit(7);', /exited with status 7; its output: last words$/],
  ['send(0x800);', /gave canrig_send a bad frame/],
  ['return Promise.resolve();', /has an async ecu_tick/],
])('ends the case as an error for: %s', async (code, text) => {
  const run = await runTicks(`if (ms === 20) { console.log('last words'); ${code} }`, { duration: '1h' });
  expect([run.code, run.first.verdict, run.problems]).toEqual([3, 'error', [expect.stringMatching(text)]]);
  expect(readFileSync(run.path('run/canrig.log'), 'utf8')).toContain('"device":"ECU","output":');
});

it.each([
  ['export function ecu_init() {}', 'does not export the function ecu_tick'],
  ['export function (', 'could not be loaded: SyntaxError'],
])('is an error if its module is: %s', async (source, text) => {
  const run = await runDevice({ firmware: 'ecu.mjs' }, {}, { 'ecu.mjs': source });
  expect(run.problems).toEqual([expect.stringContaining(`device-error: the device ECU ${text}`)]);
});

it("refuses to search for the response time of a device's message", async () => {
  const path = deviceFiles({ devices: { ECU: EXAMPLE } });
  const { code, stderr } = await canrig(
    'search',
    'worst-case',
    path('campaign.yaml'),
    '--id',
    '0x200',
    '--out',
    path('out'),
  );
  expect([code, stderr]).toEqual([2, expect.stringContaining('measures no response time for 0x200')]);
});

it('does not resume with another build of the firmware', async () => {
  const source = 'export const ecu_init = () => {}, ecu_tick = ecu_init;';
  const { path } = await runDevice({ firmware: 'ecu.mjs' }, { duration: '20ms' }, { 'ecu.mjs': source });
  appendFileSync(path('ecu.mjs'), '\n');
  expect((await runFiles(path, '--resume')).stderr).toContain('another bench or other firmware');
});

const ADAPTER = { adapter: { slcan: 'absent-port' }, devices: { ECU: {} } };
const BOARDS = {
  injector: { port: 'i' },
  monitor: { slcan: 'm' },
  nodes: { Gateway: { port: 'g', channel: 0 } },
  devices: { ECU: {} },
};

it.each([
  [{ devices: { ECU: {} } }, {}, /bench.yaml:\d+.*firmware is missing; give the device firmware, a command or a port/],
  [
    { devices: { ECU: { firmware: 'a.wasm', wait: '1s' } } },
    {},
    /bench.yaml:5.*with firmware, a device takes only tick/,
  ],
  [{ devices: { ECU: { firmware: 'a.elf' } } }, {}, /bench.yaml:4.*a .wasm or .js file/],
  [{ devices: { ECU: { firmwre: 'a.js' } } }, {}, /bench.yaml:4.*unknown key firmwre/],
  [{ devices: { ECU: { firmware: 'a.wasm' } } }, {}, /bench.yaml:4.*there is no file/],
  [{ devices: { ECU: { firmware: 'text.wasm' } } }, {}, /bench.yaml:4.*is no device/],
  [{ devices: { Ecu: EXAMPLE } }, {}, /bench.yaml:\d.*has no node Ecu; write ECU/],
  [{ devices: { ECU: EXAMPLE }, nodes: { ECU: {} } }, {}, /ECU is both a node and a device/],
  [{ devices: { ECU: EXAMPLE, ABS: [{ id: 0x200, period: 10 }] } }, {}, /ECU sends 0x200 too/],
  [{ devices: { ECU: EXAMPLE } }, { policy: 'mrmc+' }, /campaign.yaml:4.*changes the identifiers/],
  [{ devices: { ECU: EXAMPLE } }, { faults: [{ node: 'ECU', crash: '1ms' }] }, /campaign.yaml:5.*ECU is a device/],
  [ADAPTER, { faults: [{ node: 'bus', rate: 10 }] }, /campaign.yaml:5.*a bit fault needs an injector/],
  [{ ...ADAPTER, devices: undefined }, {}, /no device is named/],
  [{ ...ADAPTER, devices: { ECU: { channel: 1 } } }, {}, /a channel needs an injector/],
  [BOARDS, { faults: [BUS_OFF] }, /ECU has no multiplexer/],
  [{ ...BOARDS, devices: { ECU: { channel: 0 } } }, {}, /channel 0 is used twice/],
  [{ ...BOARDS, devices: { ECU: {}, Body: {}, Tester: {} } }, {}, /needs two nodes, to acknowledge/],
])('refuses bad input before anything runs: %#', async (bench, campaign, text) => {
  const run = await runFiles(deviceFiles(bench, campaign, { 'text.wasm': 'text' }));
  expect([run.code, run.stderr]).toEqual([2, expect.stringMatching(text)]);
});

it.each([ADAPTER, { devices: { ECU: { port: 29536 } } }])(
  'refuses --jobs where cases would share a device: %#',
  async (bench) => {
    expect((await runFiles(deviceFiles(bench), '--jobs', '2')).stderr).toContain('runs one case at a time');
  },
);
