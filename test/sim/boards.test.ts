// The virtual boards, spoken to as a person at a terminal would.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { NODE_PROTOCOLS } from '../../host/extensions/registry.js';
import { VirtualBench } from '../../host/sim/boards/virtual-bench.js';

const ARM = 'arm run=7 rate=500000 duration=100000 drain=1000000';
const TX = 'tx i=0 id=123 size=1 period=10000 offset=0 deadline=5000 jitter=0 seed=0';
const FAULT = 'i=0 ch=1 level=dominant len=1 maxlen=1 seed=0 from=0';

function terminals({ injector = {}, node = {} } = {}) {
  const chains = [
    { channel: 0, node, gate: {} },
    { channel: 1, node: {} },
  ];
  const bench = new VirtualBench({ firmwareVersion: '1.2.3', injector, chains, protocols: NODE_PROTOCOLS });
  const boards = {
    injector: bench.injector,
    A: bench.chains[0].node,
    B: bench.chains[1].node,
    gate: bench.chains[0].gate,
  };
  const heard: string[] = [];
  for (const [name, board] of Object.entries(boards)) board.send = (line) => heard.push(`${name} ${line.slice(0, -5)}`);
  const ask = (name, request) => {
    boards[name].receive(`>1 ${request}*????`);
    return heard.pop().replace(/^\w+ <1 /, '');
  };
  const start = (arm = `${ARM} watchdog=0`) => {
    for (const name of Object.keys(boards)) ask(name, arm);
    ask('injector', 'start run=7');
  };
  return { bench, boards, heard, ask, start };
}

it('the run by hand in the specification goes as printed', () => {
  const specification = readFileSync(new URL('../../firmware-protocol/SPEC.md', import.meta.url), 'utf8');
  const script = specification
    .split('## A run by hand')[1]
    .split('```')[1]
    .trim()
    .replace(/^(\w+) +/gm, '$1 ')
    .split('\n');
  const { bench, boards, heard } = terminals();
  for (const [, name, request] of script.map((line) => /^(\w+) (>.*)/.exec(line)).filter(Boolean)) {
    heard.push(`${name} ${request}`);
    boards[name].receive(request);
    bench.advanceTo(bench.nowUs + 1e6);
  }
  expect(heard).toEqual(script);
});

it('a greeting says who the board is and that it is no hardware', () => {
  const { ask } = terminals({ node: { latencyUs: 40, maxBitrate: 250_000, slots: 8 } });
  expect(ask('A', 'hello')).toMatch(
    /^ok role=node uid=virtual-node-0 proto=1 fw=1.2.3 boots=1 rate=250000 slots=8 lag=40 caps=sim(,[a-z]+)*$/,
  );
});

it.each([
  ['A', 'start run=7', 'err code=command'],
  ['A', 'txstat i=0', 'err code=state'],
  ['A', TX.replace('i=0', 'i=1'), 'err code=field key=i'],
  ['A', TX.replace('i=0', 'i=4'), 'err code=full'],
  ['A', `${TX} data=0102`, 'err code=field key=data'],
  ['A', TX.replace('size=1', 'size=12'), 'err code=field key=size'],
  ['A', `${TX.replace('size=1', 'size=9')} fd=1`, 'err code=field key=size'],
  ['A', `${TX} brs=1`, 'err code=field key=brs'],
  ['A', 'payload i=0 table=tx data=00', 'err code=field key=i'],
  ['B', `${ARM} watchdog=0 drate=250000`, 'err code=field key=drate'],
  ['gate', `${ARM} watchdog=0 drate=2000000`, 'err code=field key=drate'],
  ['A', `${ARM} watchdog=0`, 'err code=field key=rate'],
  ['injector', 'start run=7', 'err code=state'],
  ['injector', `timed ${FAULT.replace('ch=1', 'ch=2')} burst=1 gap=0`, 'err code=field key=ch'],
  ['injector', `timed ${FAULT} every=10 burst=3 gap=5`, 'err code=field key=every'],
])('%s refuses %s', (name, request, refusal) => {
  expect(terminals({ node: { slots: 4, maxBitrate: 250_000 } }).ask(name, request)).toBe(refusal);
});

it('a node with a CAN FD message takes a payload of its size only, and no run without a data bit rate', () => {
  const { ask } = terminals();
  ask('A', `${TX} fd=1`);
  expect(ask('A', 'payload i=0 table=tx data=0102')).toBe('err code=field key=data');
  expect(ask('A', `${ARM} watchdog=0`)).toBe('err code=field key=drate');
  expect(ask('A', `${ARM} watchdog=0 drate=2000000`)).toBe('ok');
});

it('a damaged line gets no answer', () => {
  const { boards, heard } = terminals();
  boards.A.receive('>1 hello*0000');
  expect(heard).toEqual([]);
});

it('repeating a request changes nothing', () => {
  const { bench, ask, start } = terminals();
  ask('A', TX);
  ask('A', TX);
  start();
  bench.advanceTo(55_000);
  expect(ask('injector', 'start run=7')).toBe('ok');
  bench.advanceTo(200_000);
  expect(ask('A', 'txstat i=0')).toMatch(/^ok released=10 sent=10 /);
  expect(ask('A', 'txstat i=1')).toBe('err code=field key=i');
  expect(ask('A', TX)).toBe('err code=state');
});

it('a board disarms by itself when the heartbeat stops', () => {
  const { bench, ask, start } = terminals();
  ask('injector', `timed ${FAULT} every=1000 burst=1 gap=0`);
  start(`${ARM} watchdog=20`);
  for (let timeUs = 1000; timeUs <= 90_000; timeUs += 1000) bench.advanceTo(timeUs);
  expect(ask('injector', 'ping')).toMatch(/state=aborted/);
  expect(ask('injector', 'faultstat i=0')).toBe('ok count=21 longest=1');
});

it('times go on past the wrap of a 32-bit timer, on a drifting clock', () => {
  const { bench, ask, start } = terminals({ node: { driftPpm: 100 } });
  ask('A', TX.replace('offset=0', 'offset=4999999000'));
  start('arm run=7 rate=500000 duration=5000000000 drain=1000000 watchdog=0');
  bench.advanceTo(5001e6);
  expect(ask('A', 'txstat i=0')).toMatch(/sent=1 .* worst=(1\d\d) at=4999999000 best=\1$/);
  expect(ask('A', 'ping')).toMatch(/state=done .* mark=5000500000$/);
});

it('a slow line drops events and keeps their numbers, and the totals are whole', () => {
  const { bench, heard, ask, start } = terminals({ injector: { baud: 115_200 } });
  ask('injector', `timed ${FAULT.replace('dominant', 'recessive')} every=100 burst=1 gap=0`);
  start();
  bench.advanceTo(200_000);
  // A tenth of a second carries 1152 bytes, and the buffer holds 512.
  expect(heard.length).toBeGreaterThan(30);
  expect(heard.length).toBeLessThan(60);
  expect(ask('injector', 'ping')).toMatch(/events=1000 /);
  expect([ask('injector', 'faultstat i=0'), ask('injector', 'span k=64')]).toEqual([
    'ok count=1000 longest=1',
    'ok us=6300',
  ]);
});

it('a running board takes a fault for its next slot once, and none that is past', () => {
  const { bench, ask, start } = terminals();
  ask('A', TX);
  start();
  bench.advanceTo(25_000);
  const timed = (fromUs) => ask('injector', `timed ${FAULT.replace('from=0', `from=${fromUs}`)} burst=1 gap=0`);
  const drop = (first) => ask('A', `alter i=0 tx=0 first=${first} end=5 kind=drop`);
  expect([24_000, 26_000, 26_000, 27_000].map(timed)).toEqual([
    'err code=field key=from',
    'ok',
    'ok',
    'err code=state',
  ]);
  expect([2, 3, 3, 4].map(drop)).toEqual(['err code=field key=first', 'ok', 'ok', 'err code=state']);
  bench.advanceTo(200_000);
  expect(ask('injector', 'faultstat i=0')).toBe('ok count=1 longest=1');
  expect(ask('A', 'txstat i=0')).toMatch(/^ok released=8 sent=8 /);
});
