import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { formatFrame } from '../../host/can/frame.js';
import { replayCapture } from '../../host/replay/replay.js';
import { FakeAdapter } from '../bench/transport/fakes.js';
import { scratch } from '../support/cli.js';

const LOG = '(5.000000) can0 123#01\n(5.010000) can1 456#02\n(5.020000) can0 124#03\n';
const capture = () => scratch({ 'a.log': LOG })('a.log');

it('plays to the simulated bus at the speed asked for, and returns the summary', async () => {
  const [records, warnings] = [[], []];
  const summary = await replayCapture(capture(), {
    to: 'sim',
    speed: 2,
    filters: ['120:7F0'],
    onRecord: ({ frame }, name) => records.push(`${name} ${formatFrame(frame)}`),
    onWarning: (text) => warnings.push(text),
  });
  expect([records, warnings]).toEqual([['can0 123#01', 'can0 124#03'], []]);
  expect(summary).toMatchObject({ sent: 2, plannedUs: 10_000, skipped: { filtered: 1 }, simulated: true });
});

it('sends each logged interface to its own adapter', async () => {
  const [first, second] = [new FakeAdapter('lawicel'), new FakeAdapter('lawicel')];
  const mappings = { can0: first.address(), can1: second.address() };
  await replayCapture(capture(), { mappings, bitrate: 500_000, ignoreTimes: true });
  expect([first.sent, second.sent]).toEqual([['123#01', '124#03'], ['456#02']]);
});

it('waits for a callback that returns a promise, the last call too', async () => {
  const steps = [];
  const onRecord = async ({ frame }) => {
    steps.push(frame.data[0]);
    await nextTurn();
    steps.push('done');
  };
  await replayCapture(capture(), { to: 'callback', ignoreTimes: true, onRecord });
  expect(steps).toEqual([1, 'done', 2, 'done', 3, 'done']);
});

it.each(['callback', 'sim'])('rejects with the error of a callback on %s, after giving the summary', async (to) => {
  const [error, summaries] = [new Error('disk full'), []];
  const onRecord = () => Promise.reject(error);
  const replay = replayCapture(capture(), { to, onRecord, onSummary: (summary) => summaries.push(summary) });
  await expect(replay).rejects.toBe(error);
  expect(summaries).toMatchObject([{ sent: 1 }]);
});

it('stops an endless replay at the signal, even while the callback hangs', async () => {
  const stop = new AbortController();
  const onRecord = () => new Promise(() => void setImmediate(() => stop.abort()));
  const options = { to: 'callback', passes: Infinity, ignoreTimes: true, signal: stop.signal, onRecord };
  expect(await replayCapture(capture(), options)).toMatchObject({ sent: 1, stopped: true });
});

it.each([
  [{}, 'no destination is named'],
  [{ to: 'callback' }, 'onRecord: frames go to the callback, and there is none'],
  [{ to: 'sim', speed: 0 }, 'speed: 0 is not allowed'],
  [{ to: 'sim', count: 1.5 }, 'count: 1.5 is not allowed; give a whole number of 1 or more'],
  [{ to: 'sim', fromUs: NaN }, 'fromUs: NaN is not allowed'],
  [{ to: 'sim', bitrate: '500k' }, 'bitrate: 500k is not allowed'],
  [{ to: 'sim', mappings: { can0: { kind: 'sim', name: 'a' } } }, 'already say where frames go'],
  [{ mappings: { can0: { kind: 'sim', name: 'a' }, can1: { kind: 'callback', name: 'b' } } }, 'map every interface'],
  [{ to: { kind: 'pcan' } }, '"pcan" is no kind of transport; use socketcan or slcan'],
])('refuses %j', (options, message) => expect(replayCapture(capture(), options)).rejects.toThrow(message));
