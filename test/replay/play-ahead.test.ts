import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { BenchError } from '../../host/bench/bench-error.js';
import { playAhead } from '../../host/replay/play-ahead.js';
import { startSender } from '../../host/replay/sender.js';
import { scratch } from '../support/cli.js';
import { frame, until } from '../bench/transport/contract.js';

const ERROR = { kind: 'error', classes: 0x80, data: new Uint8Array(8) };
const at = (ms, record = { kind: 'frame', frame: frame('123#') }) => ({ ...record, timeUs: 5e6 + ms * 1000 });
const CAN0 = { name: 'can0', index: 7, explainStall: async () => undefined };

/** The real sender needs a kernel with CAN, and is tested in the guest. This one does as the test says. */
function start(records, options = {}, route = () => CAN0) {
  const sender = { orders: [], finished: false, add: (order) => sender.orders.push(order) };
  sender.ended = new Promise((resolve) => (sender.end = resolve));
  sender.start = () => (sender.startedWith ??= sender.orders.length);
  sender.finish = () => (sender.finished = true);
  sender.stop = () => sender.end();
  const answer = (atUs, rest) => sender.onOutcome({ atUs, waited: false, ...rest });
  return { sender, answer, report: playAhead(() => records, route, sender, options) };
}

it('hands frames over before their times, and reports what the sender did', async () => {
  const { sender, answer, report } = start([at(0), at(5, ERROR), at(10), at(60_000), at(60_001, ERROR)], { speed: 2 });
  await until(() => sender.finished);
  expect(sender.orders).toMatchObject([0, 5000, 30e6].map((dueUs) => ({ dueUs, interfaceIndex: 7 })));
  answer(3);
  answer(5700, { waited: true });
  answer(30e6 + 20);
  sender.end();
  expect(await report).toMatchObject({
    sent: 3,
    plannedUs: 30e6,
    durationUs: 30e6 + 20,
    lateness: { medianUs: 20, p99Us: 700, maxUs: 700 },
    errorFrames: 2,
    sendWaits: 1,
    stopped: false,
    error: undefined,
  });
});

it.each([
  ['ten seconds of a sparse file', [at(0), at(9999), at(10_000), at(20_000)], {}, 3],
  ['a full backlog of a dense one', [at(0), at(0.1)], { passes: Infinity }, 16_384],
  ['the first frame from a pipe', [at(0), at(1)], { live: true }, 1],
])('starts the sender with %s', async (_, records, options, orders) => {
  const { sender, report } = start(records, options);
  await until(() => sender.startedWith);
  sender.end();
  await report;
  expect(sender.startedWith).toBe(orders);
});

it('keeps an endless replay a bounded way ahead, and at a stop counts only what it reached', async () => {
  const stop = new AbortController();
  const { sender, answer, report } = start([at(0), at(5, ERROR), at(10)], { passes: Infinity, signal: stop.signal });
  await until(() => sender.orders.length >= 16_384);
  await nextTurn();
  expect(sender.orders).toHaveLength(16_384);
  for (const atUs of [0, 10_000, 10_000, 20_000]) answer(atUs);
  await until(() => sender.orders.length === 16_388);
  stop.abort();
  // It was waiting for the first frame of the third pass.
  expect(await report).toMatchObject({ sent: 4, plannedUs: 20_000, passes: 3, errorFrames: 2, stopped: true });
});

it.each([
  [{ error: 'ETIMEDOUT', waited: true }, /^can0 took no frame for 5 s; check that another node is there to ACK/],
  [{ error: 'ENETDOWN' }, /^can0 went down, and the last frames that it took may be lost$/],
  [{ error: 'ENXIO' }, /^can0 refused 124#01 \(ENXIO\)$/],
])('ends at the outcome %o', async (outcome, message) => {
  const { sender, answer, report } = start([at(0), at(1, { kind: 'frame', frame: frame('124#01') }), at(2, ERROR)]);
  await until(() => sender.finished);
  answer(0);
  answer(5e6, outcome);
  sender.end();
  expect(await report).toMatchObject({ sent: 1, errorFrames: 0, error: { message: expect.stringMatching(message) } });
});

it('lets the frames before a fault of the capture go out, and then reports the fault', async () => {
  const fault = new Error('bad line');
  const route = ({ dueUs }) => (dueUs === 0 ? CAN0 : Promise.reject(fault));
  const { sender, answer, report } = start([at(0), at(1), at(2)], {}, route);
  await until(() => sender.finished);
  answer(0);
  sender.end();
  expect([sender.orders.length, await report]).toMatchObject([1, { sent: 1, error: fault }]);
});

it('takes a sender that a signal has stopped for a stop', async () => {
  const { sender, answer, report } = start([at(0), at(1)]);
  await until(() => sender.finished);
  answer(0);
  sender.end('stopped');
  expect(await report).toMatchObject({ sent: 1, stopped: true, error: undefined });
});

it('fails when the sender dies, also while the input is silent', async () => {
  const { sender, report } = start({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) });
  const death = new BenchError('killed');
  sender.end(death);
  expect(await report).toMatchObject({ sent: 0, stopped: false, error: death });
});

it('says when the sender is not built', async () => {
  await expect(startSender(scratch()('sender'))).rejects.toThrow('it is not built');
});
