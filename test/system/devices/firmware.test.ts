// Devices in virtual time that need a C compiler, or seconds to be found out.
import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { scratch } from '../../support/cli.js';
import { BUS_OFF, deviceFiles, example, madeExample, runDevice, runFiles } from '../../support/devices.js';

const built = (...settings) => madeExample('ecu.wasm', ...settings)('ecu.wasm');

function compiled(source) {
  const path = scratch({ 'own.c': `#include "${example('canrig.h')}"\n${source}` });
  const flags = ['--target=wasm32', '-nostdlib', '-Wl,--no-entry,--allow-undefined'];
  execFileSync('clang', [...flags, 'own.c', '-o', 'own.wasm'], { cwd: path() });
  return path('own.wasm');
}

/** A tester that sends each of these at its time in milliseconds. */
const REQUESTS = {
  800: '0319020800000000',
  810: '3000000000000000',
  850: '0414FFFFFF000000',
  870: '0319020800000000',
  890: '0222F10000000000',
};
const TESTER = `
  export function ecu_init() {}
  export function ecu_tick(can) {
    while (can.canrig_receive());
    const request = ${JSON.stringify(REQUESTS)}[can.canrig_now_us() / 1000];
    if (request) can.canrig_send({ id: 0x7e0, data: Buffer.from(request, 'hex') });
  }`;

const CAMPAIGN = {
  signals: { 'Command.Speed': 84 },
  protect: { Command: { profile: 1, dataId: 0x123 } },
  faults: [
    BUS_OFF,
    { drop: 'Command', at: '500ms', until: '650ms' },
    { wrongChecksum: 'Command', at: '700ms' },
    { freezeCounter: 'Command', at: '50ms', until: '200ms' },
  ],
};

it.each(['NO_BUG', 'COUNTER_WRAP', 'STALE_COMMAND', 'HASTY_RECOVERY'])(
  'the example sends the same frames at the same times in C and in JavaScript: %s',
  async (BUG) => {
    const logOf = async (ECU) => {
      const devices = { ECU, Tester: { firmware: 'tester.mjs' } };
      const run = await runFiles(deviceFiles({ devices }, CAMPAIGN, { 'tester.mjs': TESTER }));
      expect(run.problems).toEqual([]);
      return run.read('frames.log');
    };
    const log = await logOf({ firmware: built(`BUG=${BUG}`) });
    expect(await logOf({ firmware: example('ecu.js'), env: { BUG } })).toBe(log);
    // All three codes are stored. The Command is still invalid, so its code comes back after the clearing.
    expect(log.match(/7E8#\S+/g)).toEqual([
      '7E8#100F590209C07300',
      '7E8#2108C1468708C447',
      '7E8#220009CCCCCCCCCC',
      '7E8#0154CCCCCCCCCCCC',
      '7E8#07590209C4470009',
      '7E8#037F2211CCCCCCCC',
    ]);
  },
);

it.each([
  [
    'static void divide(volatile int by) { by = 7 / by; } void ecu_tick(void) { divide(0); }',
    /trapped in ecu_tick: divide by zero \(at divide, from ecu_tick\)/,
  ],
  ['void ecu_tick(void) { while (canrig_now_us() > 5000) {} }', /loops: ecu_tick did not return within 3 s/],
  ['void ecu_tick(void) { for (volatile int i = canrig_now_us() > 5000; i;) {} }', /loops: ecu_tick/],
  ['void ecu_tick(void) { ecu_tick(); }', /trapped in ecu_tick/],
  ['void ecu_tick(void) { canrig_send((canrig_frame *)0x7ffffff0); }', /outside its memory/],
  ['canrig_frame f = {.size = 8}; void ecu_tick(void) { for (;;) canrig_send(&f); }', /floods: it called canrig_send/],
  ['canrig_frame f = {.size = 8}; void ecu_tick(void) { while (canrig_send(&f)) {} }', /floods the bus/],
])('WebAssembly that goes wrong ends its case as an error: %s', async (source, text) => {
  const run = await runDevice({ firmware: compiled(`void ecu_init(void) {} ${source}`) }, { duration: '1h' });
  expect([run.code, run.problems]).toEqual([3, [expect.stringMatching(text)]]);
});

it.each([
  ['void ecu_init(void) {}', 'does not export ecu_tick'],
  ['int tell(void); void ecu_init(void) { tell(); } void ecu_tick(void) {}', 'it imports env.tell'],
])('a module that is no device is refused: %s', async (source, text) => {
  expect(await runDevice({ firmware: compiled(source) })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(text),
  });
});

it('JavaScript that loops ends each of its cases as an error, with its output', async () => {
  const source = 'export function ecu_init() {} export function ecu_tick() { console.log("stuck"); for (;;); }';
  const { results } = await runDevice({ firmware: 'ecu.mjs' }, { repeats: 2 }, { 'ecu.mjs': source });
  const text = 'the device ECU loops: ecu_tick did not return within 2 s; its output: stuck';
  expect(results.cases.map(({ findings }) => findings)).toEqual(
    Array(2).fill([{ kind: 'device-error', verdict: 'error', text }]),
  );
});

it.each([
  ['WebAssembly', () => built()],
  ['JavaScript', () => example('ecu.js')],
])('a device in %s gives the same bits in any number of jobs', async (_, build) => {
  const firmware = build();
  const campaign = { repeats: 2, faults: [BUS_OFF, { node: 'bus', rate: 50 }], allow: ['lost-reception'] };
  const runs = [await runDevice({ firmware }, campaign), await runDevice({ firmware }, campaign, {}, '--jobs', '2')];
  const [serial, parallel] = runs.map(({ results, read }) => [results, read('frames.log', 0), read('frames.log', 1)]);
  expect(runs[0].code).toBe(0);
  expect(parallel).toEqual(serial);
});

it('JavaScript that floods its output ends its case as an error', async () => {
  const source =
    'export function ecu_init() {} export function ecu_tick() { for (;;) console.log("again ".repeat(99)); }';
  const run = await runDevice({ firmware: 'ecu.mjs' }, {}, { 'ecu.mjs': source });
  expect(run.problems).toEqual([expect.stringMatching(/floods its output.*again again$/)]);
});

it('the example echoes the speed, times out without it, and retries five times fast and then slowly', async () => {
  const strike = { node: 'bus', drive: true, id: 'Status', field: 'crc-delimiter', repeat: 6 * 32, at: '500ms' };
  const faults = [{ drop: 'Command', at: '200ms', until: '400ms' }, strike];
  const run = await runDevice({ firmware: built() }, { ...CAMPAIGN, faults, duration: '2500ms' });
  expect(run.problems).toEqual([]);
  // 84 km/h is 0x20D0, and the timeout is the bit above the counter.
  const statuses = [...run.read('frames.log').matchAll(/200#..(.).(....)/g)].map(([, flag, echo]) => `${flag} ${echo}`);
  // The last timeout comes when the rest bus has ended.
  expect(statuses.filter((each, index) => each !== statuses[index - 1])).toEqual([
    '0 0000',
    '0 D020',
    '1 0000',
    '0 D020',
    '1 0000',
  ]);
  const states = run
    .read('states.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ node }) => node === 'ECU');
  const offUs = states.flatMap(({ state, timeUs }, index) =>
    state === 'bus-off' ? states[index + 1].timeUs - timeUs : [],
  );
  expect(offUs.map((timeUs) => Math.round(timeUs / 10_000) * 10)).toEqual([100, 100, 100, 100, 100, 1000]);
});
