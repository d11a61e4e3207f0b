import { pino } from 'pino';
import { expect, it } from 'vitest';
import { connectBench } from '../../host/bench/bench.js';
import { formatBytes } from '../../host/can/frame.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { ask } from '../../scripts/firmware/bench-of-one.js';
import { payloadsAfter, playLiveRequests, REST_BUS_VECTORS } from '../support/rest-bus.js';

it.each(REST_BUS_VECTORS)('the test vector of $name', ({ requests, payloads }) => {
  expect(payloadsAfter(buildVirtualBench(['A', 'B'], undefined), requests)).toEqual(payloads);
});

it('a running node sends a frame by its priority and only once, and sets bits from the next attempt on', () => {
  const seen = playLiveRequests(buildVirtualBench(['A', 'B'], undefined));
  expect(seen.map((entry) => entry.replace(/^\d+ /, ''))).toEqual([
    ...['taken=1', 'taken=1', 'taken=0', '100#0000', '200#AA', '300#05FA'],
    ...['taken=1', '00000400#', '100#8400', '300#05FA'],
  ]);
});

it('the driver sets bits in any block of a long frame', async () => {
  const virtual = buildVirtualBench(['A', 'B'], undefined);
  const bench = await connectBench(simulatedWiring(['A', 'B'], virtual), pino({ enabled: false }));
  const { driver } = bench.nodes[0];
  const timing = { period: 1000, offset: 500, deadline: 1000, jitter: 0, seed: 0 };
  const tx = [{ id: { id: 1, extended: false }, size: 12, fd: true, data: new Uint8Array(12), ...timing }];
  await driver.load({ mode: { single: false, recover: true }, tx, rx: [], crashes: [] });
  const arm = { run: 1, rate: 500_000, drate: 2e6, duration: 1000, drain: 1000, watchdog: 0 };
  for (const board of [bench.injector, driver, bench.nodes[1].driver]) await board.arm(arm, () => {});
  await bench.injector.start(1);
  await driver.setBits(0, new Uint8Array(12).fill(0x0f, 7, 10), new Uint8Array(12).fill(0xaa));
  const payloads = [];
  virtual.onFrame = ({ data }) => payloads.push(formatBytes(data));
  virtual.advanceTo(virtual.nowUs + 2000);
  await bench.close();
  expect(payloads).toEqual(['000000000000000A0A0A0000']);
});

it.each([
  ['step i=0 tx=1 first=0 bit=0 len=8 big=0 raw=0000000000000000', 'field key=tx'],
  ['step i=0 tx=0 first=0 bit=9 len=8 big=0 raw=0000000000000000', 'field key=bit'],
  ['step i=0 tx=0 first=0 bit=1 len=8 big=1 raw=0000000000000000', 'field key=bit'],
  ['step i=0 tx=0 first=0 bit=0 len=8 big=0 raw=00', 'field key=raw'],
  ['counter i=0 bit=0 len=4 big=0 modulus=17', 'field key=modulus'],
  ['checksum i=0 kind=profile-5 byte=1', 'field key=byte'],
  ['alter i=0 tx=0 first=0 kind=size value=12', 'field key=value'],
  ['send n=1 id=123 data=', 'state'],
])('an idle node refuses %s', (request, refusal) => {
  const { node } = buildVirtualBench(['A', 'B'], undefined).chains[0];
  ask(node, 'tx i=0 id=100 size=2 period=1000 offset=0 deadline=1000 jitter=0 seed=0');
  expect(() => ask(node, request)).toThrow(`err code=${refusal}*`);
});
