// Atomic broadcast in the C node, compiled to WebAssembly and for the STM32F407, against the TypeScript twin.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { buildImage } from '../../scripts/firmware/images.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { randomBroadcast } from '../extensions/random-broadcast.js';
import { trace } from '../virtual-bench/trace.js';

const SEEDS = Number(process.env.CANRIG_FIRMWARE_SEEDS ?? 30);

let firmware;
beforeAll(() => void (firmware = buildWasm('node')));

function testbed(file) {
  const read = (name) => readFileSync(testbedPath('atomic-broadcast', name), 'utf8');
  const { messages, ...keys } = parse(read(file));
  return { ...keys, csv: read(messages), duration: '200ms' };
}

/** Runs the campaign on the TypeScript boards, and with the C firmware on each of the sets of nodes. Returns the TypeScript boards' result. */
async function agreed(keys, ...sets) {
  const inTypeScript = await trace(keys);
  for (const names of sets) {
    const nodes = { ...keys.bench?.nodes };
    for (const name of names) nodes[name] = { ...nodes[name], firmware };
    expect(await trace({ ...keys, bench: { nodes } })).toEqual(inTypeScript);
  }
  return inTypeScript.results[0];
}

const ALL = ['N1', 'N2', 'N3', 'N4'];

it.each([
  ['campaign.yaml', 'pass'],
  ['omission.yaml', 'fail'],
])('C and TypeScript nodes give the same frames, deliveries and results for %s, also mixed', async (file, verdict) => {
  expect((await agreed(testbed(file), ALL, ['N1', 'N3'])).verdict).toBe(verdict);
});

it('they agree in random campaigns, with recovery frames both acknowledged and not', async () => {
  const metrics = [];
  for (let seed = 1; seed <= SEEDS; seed++) metrics.push((await agreed(randomBroadcast(seed), [...'ABCD'])).metrics);
  expect(metrics.some(({ recoveryFrames }) => recoveryFrames > 0)).toBe(true);
  expect(metrics.some(({ unacknowledgedAttempts }) => unacknowledgedAttempts > 0)).toBe(true);
});

it.each([
  ['a storm of faults', { faults: [{ node: 'bus', ber: 0.01 }] }],
  ['a deaf receiver', { faults: [{ node: 'N2', rate: '9000/s', length: [1, 9] }] }],
  ['a stuck line', { faults: [{ node: 'bus', at: '20ms', level: 'dominant', length: 60_000 }] }],
  ['a lone survivor', { faults: ['N2', 'N3', 'N4'].map((node) => ({ node, crash: '50ms' })), duration: '60ms' }],
  ['drifting clocks', { bench: { nodes: { N1: { drift: '300ppm' }, N3: { drift: '-2000ppm' } } }, bitrate: '800k' }],
])('they agree beyond the assumptions, on %s', async (_, keys) => {
  expect((await agreed({ ...testbed('campaign.yaml'), ...keys }, ALL)).metrics.deliveries).toBeGreaterThan(50);
});

it('the F407 image, under Unicorn, fixes an omission and ends an unacknowledged abort as the TypeScript boards do', async () => {
  const keys = {
    csv: 'id,node,size,period,offset,broadcast\n1,A,1,40,0,2m-gd\n2,A,1,40,25,2m\n3,B,1,40,15,imd\n4,C,1,40,16,',
    bitrate: '250k',
    duration: '40ms',
    allow: ['deadline-miss'],
    protocol: { name: 'broadcast', nodeDelay: '200us' },
    faults: [
      { node: 'B', id: 1, field: 'eof', bit: 5 },
      { node: 'A', crash: '250us', restart: '10ms' },
      { node: 'A', crash: '25.3ms' },
    ],
  };
  buildImage('node');
  const arm = new ArmFirmware();
  onTestFinished(() => arm.close());
  const [onImages, inTypeScript] = [await trace(keys, (names) => arm.bench(names, ['node'])), await trace(keys)];
  const deliveries = ({ lines }) => lines.flat().filter((line) => line.includes(' deliver '));
  expect(onImages.results[0]).toMatchObject({
    verdict: 'pass',
    metrics: { recoveryFrames: 1, unacknowledgedAttempts: 2 * 3 },
  });
  expect([onImages.frames, deliveries(onImages)]).toEqual([inTypeScript.frames, deliveries(inTypeScript)]);
});
