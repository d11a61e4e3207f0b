import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { encodeReply } from '../../firmware-protocol/codec.js';
import { BenchError } from '../../host/bench/bench-error.js';
import { connectBench } from '../../host/bench/bench.js';
import { sleep } from '../../host/bench/clock.js';
import { kinds } from '../support/campaigns.js';
import { log, measured, midCase, textOf, troubledBench } from '../support/troubled-bench.js';

const undisturbed = async () => measured(await (await troubledBench().start())());

describe('a case gives the results of an undisturbed one with', () => {
  it('a board that is deaf for 1.5 s after its port opens', async () => {
    const { cables, wiring, start } = troubledBench();
    let ignored = 0;
    cables[0].toBoard = (line) => (wiring.clock.nowMs() < 1500 ? ignored++ : cables[0].board.receive(line));
    expect(measured(await (await start())())).toEqual(await undisturbed());
    expect(ignored).toBe(3);
  });

  it('boot noise and half a line before the first reply, which is taken without a retry', async () => {
    const { cables, start } = troubledBench();
    const lines = [];
    cables[0].onOpen = () => cables[0].stream.push(Buffer.from('\0\xffboot\n\0\xff<17 ok sta', 'latin1'));
    const run = await start(pino({}, { write: (line) => lines.push(JSON.parse(line)) }));
    expect(measured(await run())).toEqual(await undisturbed());
    expect(lines.filter(({ board }) => board)).toMatchObject([{ board: 'node N1', cause: 'noise' }]);
  });

  it('a reply that is there the moment the request is written', async () => {
    const { cables, start } = troubledBench();
    cables[0].toHost = (line) => cables[0].stream.push(`${line}\r\n`);
    const result = await (await start())();
    expect([measured(result), result.retries]).toEqual([await undisturbed(), undefined]);
  });

  it('replies that come byte by byte, each after a line far too long', async () => {
    const { cables, start } = troubledBench();
    cables[0].toHost = (line) => {
      cables[0].stream.push(`<${'9'.repeat(5000)}\n${'x'.repeat(5000)}`);
      for (const character of `${line}\n`) cables[0].stream.push(character);
    };
    expect(measured(await (await start())())).toEqual(await undisturbed());
  });

  it("the last run's reply waiting before each new one", async () => {
    const { cables, start } = troubledBench();
    cables[0].toHost = (line, deliver) => {
      const tag = Number(/\d+/.exec(line)[0]);
      deliver(encodeReply(tag - 1, 'ping', { state: 'done', run: 6, boots: 1, t: 1, events: 0, mark: 1 }));
      deliver(line);
    };
    expect(measured(await (await start())())).toEqual(await undisturbed());
  });

  it('replies so late that requests go out twice, which the record shows', async () => {
    const { cables, wiring, start } = troubledBench();
    const run = await start();
    const late = new Set();
    cables[1].toHost = (line, deliver) => {
      if (late.size === 4 || late.has(line)) return deliver(line);
      late.add(line);
      wiring.clock.after(700, () => deliver(line));
    };
    const result = await run();
    expect([measured(result), result.retries]).toEqual([await undisturbed(), { 'node N2': 4 }]);
    expect((await run()).retries).toBeUndefined();
  });

  it('every request carried out twice, start included', async () => {
    const { virtual, start } = troubledBench();
    for (const board of [virtual.injector, ...virtual.chains.flatMap(({ node, gate }) => [node, gate])]) {
      const receive = board.receive.bind(board);
      board.receive = (line) => [line, line].forEach((copy) => receive(copy));
    }
    expect(measured(await (await start())())).toEqual(await undisturbed());
  });
});

it('a reboot at any request of a case gives an error or the right result, and the next case is right', async () => {
  const keys = { duration: '100ms', offsets: 'zero', nodes: { N2: { singleShot: true } } };
  const { cables, start } = troubledBench(keys);
  const run = await start();
  let requests = 0;
  let rebootAt = 0;
  cables[1].toBoard = (line) => {
    if (++requests === rebootAt) cables[1].reboot();
    cables[1].board.receive(line);
  };
  const expected = measured(await run());
  const total = requests;
  let errors = 0;
  for (let at = 1; at <= total; at++) {
    [requests, rebootAt] = [0, at];
    const result = await run();
    if (result.verdict === 'error') errors++;
    else expect(measured(result)).toEqual(expected);
    rebootAt = 0;
    expect(measured(await run())).toEqual(expected);
  }
  expect(errors).toBeGreaterThan(total - 5);
});

describe('the case is an error, and the campaign goes on', () => {
  it('after a reboot, with a board that restarts again when its port is opened', async () => {
    const { cables, start } = troubledBench();
    cables[0].onOpen = cables[0].reboot;
    const run = await start();
    expect(textOf(await run(midCase(cables[0].reboot)), 'bench-error')).toMatch(/^node N1 restarted/);
    const next = await run();
    expect([measured(next), cables[0].opens]).toEqual([await undisturbed(), 2]);
    expect(textOf(next, 'recovered')).toBe('the bench was recovered before this case: opened its ports again');
    expect(kinds(await run())).not.toContain('recovered');
  });

  it('after an unplug that gives no event, once the board is back', async () => {
    const { cables, wiring, start } = troubledBench();
    const run = await start();
    const result = await run(midCase(() => (cables[1].plugged = false)));
    expect([result.verdict, result.retries]).toEqual(['error', { 'node N2': 10 }]);
    expect(wiring.clock.nowMs()).toBeLessThan(10_000);
    wiring.clock.after(5000, () => (cables[1].plugged = true));
    expect(measured(await run())).toEqual(await undisturbed());
  });

  it('after a port that closes', async () => {
    const { cables, start } = troubledBench();
    const run = await start();
    expect(textOf(await run(midCase(() => cables[2].stream.destroy())), 'bench-error')).toBe(
      'node N3: the port closed',
    );
    expect((await run()).verdict).toBe('pass');
  });

  it('when only the power command helps, which comes after the reset command', async () => {
    const { cables, wiring, start } = troubledBench();
    const reset = { name: 'reset', apply: () => Promise.reject(new BenchError('reset ended with status 1')) };
    const power = { name: 'power', apply: async () => void (cables[1].plugged = true) };
    const wrong = { name: 'the wrong one', apply: async () => {} };
    wiring.recoveryCommands = new Map([
      ['node N1', [wrong]],
      ['node N2', [reset, power]],
    ]);
    const run = await start();
    await run(midCase(() => (cables[1].plugged = false)));
    const next = await run();
    expect([next.verdict, textOf(next, 'recovered')]).toEqual([
      'pass',
      'the bench was recovered before this case: reset ended with status 1; ran power; opened its ports again',
    ]);
  });

  it('with a board that stays away, which is waited for only once', async () => {
    const { cables, wiring, start } = troubledBench();
    const run = await start();
    await run(midCase(() => (cables[1].plugged = false)));
    expect(textOf(await run(), 'bench-error')).toBe('the bench was not recovered: node N2: cannot open its port');
    const beforeMs = wiring.clock.nowMs();
    expect([(await run()).verdict, wiring.clock.nowMs()]).toEqual(['error', beforeMs]);
    cables[1].plugged = true;
    expect((await run()).verdict).toBe('pass');
  });
});

it('ports that come back swapped are refused before a fault is armed, though the file has no ids', async () => {
  const { cables, virtual, start } = troubledBench();
  const run = await start();
  await run(midCase(cables[0].reboot));
  [cables[0].board, cables[1].board] = [cables[1].board, cables[0].board];
  const heard = [];
  const receive = virtual.injector.receive.bind(virtual.injector);
  virtual.injector.receive = (line) => (heard.push(line.split(/[ *]/)[1]), receive(line));
  expect(textOf(await run(), 'bench-error')).toMatch(/node N1 answers as .* that is node N2, .*swapped.*by-id/);
  expect(heard).toEqual(['hello']);
});

it('every board disarms by itself when the heartbeat stops', async () => {
  const { wiring, virtual } = troubledBench();
  const bench = await connectBench(wiring, log);
  const noise = { ch: 0, level: 'dominant', len: 1, maxlen: 1, seed: 0, from: 0, every: 1e5, burst: 1, gap: 0 };
  await bench.injector.load([noise]);
  let lastFaultUs = 0;
  const arm = { run: 7, rate: 250e3, duration: 60e6, drain: 0, watchdog: 5000 };
  for (const board of bench.boards)
    await board.arm(arm, ({ name }) => name === 'fault' && (lastFaultUs = virtual.nowUs));
  await bench.injector.start(7);
  await sleep(wiring.clock, 10_000);
  expect(await Promise.all(bench.boards.map(async (board) => (await board.ping()).state))).toEqual(
    Array(7).fill('aborted'),
  );
  expect(lastFaultUs / 1e6).toBeCloseTo(5, 0);
});

it('a host that stalls past the watchdog gets an error, not a result', async () => {
  const { virtual, start } = troubledBench({ duration: '20s' });
  const result = await (await start())(midCase(() => virtual.advanceTo(virtual.nowUs + 6e6)));
  expect(textOf(result, 'bench-error')).toBe("the injector missed the host's heartbeat and disarmed");
});
