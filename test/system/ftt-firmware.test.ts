// FTT-CAN in the C node, compiled to WebAssembly and for the STM32F407, against the TypeScript twin.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { testbedPath } from '../../host/campaign/testbeds.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { buildImage } from '../../scripts/firmware/images.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { randomFttCampaign } from '../extensions/random-ftt.js';
import { trace } from '../virtual-bench/trace.js';

const SEEDS = Number(process.env.CANRIG_FIRMWARE_SEEDS ?? 30);

let firmware;
beforeAll(() => void (firmware = buildWasm('node')));

/** The same campaign, with the C firmware on the nodes that are named. */
function inC(keys, names) {
  const nodes = { ...keys.bench?.nodes };
  for (const name of names) nodes[name] = { ...nodes[name], firmware };
  return { ...keys, bench: { nodes } };
}

it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random campaign %i gives the same frames, events, totals and results on C and TypeScript nodes',
  async (seed) => {
    const keys = randomFttCampaign(seed);
    const inTypeScript = await trace(keys);
    const names = inTypeScript.results[0].nodes.map(({ name }) => name);
    expect([inTypeScript.frames.length > 100, names.length > 1]).toEqual([true, true]);
    expect(await trace(inC(keys, names))).toEqual(inTypeScript);
  },
);

it('a C master or C slaves recover Updated_SAE from every analysed pattern, as the TypeScript boards do', async () => {
  const keys = {
    csv: readFileSync(testbedPath('ftt-sae', 'messages.csv'), 'utf8'),
    bitrate: '1M',
    duration: '700ms',
    offsets: 'zero',
    protocol: { name: 'ftt', cycle: '2.5ms', errorFrameBits: 23, patterns: 1, server: { period: '50ms' } },
  };
  const inTypeScript = await trace(keys);
  expect(inTypeScript.results[0]).toMatchObject({
    verdict: 'pass',
    faults: 32,
    metrics: { windowUs: 1378, patterns: 8 },
  });
  expect(await trace(inC(keys, ['Master']))).toEqual(inTypeScript);
  expect(await trace(inC(keys, ['N1', 'N2', 'N3']))).toEqual(inTypeScript);
});

it('the F407 image, under Unicorn, recovers from errors with the same frames as the TypeScript boards', async () => {
  const keys = {
    csv: 'id,node,size,period\n16,A,2,10\n17,B,2,10\n18,B,8,20\n',
    bitrate: '250k',
    duration: '60ms',
    offsets: 'zero',
    protocol: { name: 'ftt', cycle: '5ms' },
    faults: [
      { node: 'bus', id: 17, field: 'crc', bit: 3 },
      { node: 'bus', at: '20.1ms' },
    ],
  };
  buildImage('node');
  const arm = new ArmFirmware();
  onTestFinished(() => arm.close());
  const [onImages, inTypeScript] = [await trace(keys, (names) => arm.bench(names, ['node'])), await trace(keys)];
  expect(onImages.results[0]).toMatchObject({ verdict: 'pass', metrics: { omissions: 1, triggersHit: 1 } });
  expect(onImages.frames).toEqual(inTypeScript.frames);
});
