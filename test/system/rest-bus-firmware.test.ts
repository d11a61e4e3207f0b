// The rest bus and the driving injector in C, against the TypeScript boards.
import { beforeAll, expect, it } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { buildVirtualBench } from '../../host/virtual-bench/wiring.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { scratch } from '../support/cli.js';
import { onCar, payloadsAfter, playLiveRequests, randomRestBus, REST_BUS_VECTORS } from '../support/rest-bus.js';
import { trace } from '../virtual-bench/trace.js';

const SEEDS = Number(process.env.CANRIG_FIRMWARE_SEEDS ?? 40);

beforeAll(() => ROLES.forEach((role) => buildWasm(role)));

const inC = () => loadBenchFile(scratch({ 'bench.yaml': 'simulated: true\nfirmware: c' })('bench.yaml'));

it.each(REST_BUS_VECTORS)('the C node gives the test vector of $name', ({ requests, payloads }) => {
  expect(payloadsAfter(buildVirtualBench(['A', 'B'], inC()), requests)).toEqual(payloads);
});

async function expectAlike(keys) {
  const inTypeScript = await trace({ ...keys, bench: {} });
  expect(await trace({ ...keys, bench: { firmware: 'c' } })).toEqual(inTypeScript);
  expect(inTypeScript.frames.length).toBeGreaterThan(10);
}

it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random rest bus %i gives the same frames, events, totals and results in C and TypeScript',
  (seed) => expectAlike(randomRestBus(seed)),
);

it.each([
  ['a bus-off', [{ drive: true, id: 'Status', field: 'crc-delimiter', repeat: 32, at: '10ms' }]],
  ['a stuck line', [{ drive: true, at: '15ms', length: 2000 }]],
  [
    'a crash in a delay',
    [
      { late: 'Command', by: '25ms' },
      { node: 'Gateway', crash: '31ms', restart: '58ms' },
    ],
  ],
])('C and TypeScript agree on %s', (_, faults) => expectAlike(onCar({ faults })));

it('C and TypeScript agree on the requests to a running node, to the microsecond', () => {
  const [first, second] = [inC(), undefined].map((file) => playLiveRequests(buildVirtualBench(['A', 'B'], file)));
  expect(first).toEqual(second);
});
