import { expect, it } from 'vitest';
import { buildVirtualBench } from '../../host/virtual-bench/wiring.js';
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
