import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { BenchError } from '../../host/bench/bench-error.js';
import { loadMessageSet } from '../../host/messages/load.js';
import { recordBus } from '../../host/recording/record-bus.js';
import { FakeAdapter } from '../bench/transport/fakes.js';
import { scratch } from '../support/cli.js';

const bitrate = 500_000;
const setFile = () => scratch({ 'set.csv': 'id,size,period,offset,data\n0x100,1,10,0,55\n' })('set.csv');

it('gives a simulated bus to the file and to both callbacks', async () => {
  const [out, records, texts] = [scratch()('out.log'), [], []];
  const summary = await recordBus(
    { kind: 'sim', messages: loadMessageSet(setFile()) },
    { bitrate, out, name: 'body', durationUs: 45_000, onRecord: (r) => records.push(r), onText: (t) => texts.push(t) },
  );
  expect(summary).toEqual({ frames: 5, errorFrames: 0, losses: 0, lostFrames: 0, simulated: true });
  expect(readFileSync(out, 'utf8')).toMatch(/^(\([\d.]+\) body 100#55\n){5}$/);
  expect([texts.join(''), records.length]).toEqual([readFileSync(out, 'utf8'), 5]);
});

it('ends at the signal, and counts a corrupt line as a loss', async () => {
  const [adapter, stop] = [new FakeAdapter('lawicel'), new AbortController()];
  const summary = await recordBus(adapter.address(), {
    bitrate,
    signal: stop.signal,
    onStart: () => (adapter.say('t12\r'), adapter.hear('123#01')),
    onRecord: ({ kind }) => kind === 'frame' && stop.abort(),
  });
  expect(summary).toEqual({ frames: 1, errorFrames: 0, losses: 1, lostFrames: 1, simulated: false });
});

it('rejects when the adapter is unplugged, and keeps the log and the summary', async () => {
  const [adapter, out, summaries] = [new FakeAdapter('lawicel'), scratch()('out.log'), []];
  const recording = recordBus(adapter.address(), {
    bitrate,
    out,
    onStart: () => adapter.hear('123#01'),
    onRecord: () => adapter.stream.destroy(),
    onSummary: (summary) => summaries.push(summary),
  });
  await expect(recording).rejects.toBeInstanceOf(BenchError);
  expect(readFileSync(out, 'utf8')).toMatch(/can0 123#01\n.*DROPCOUNT/);
  expect(summaries).toMatchObject([{ frames: 1, losses: 1 }]);
});

it.each([
  [{}, 'would run without end'],
  [{ count: 0 }, 'count: 0 is not allowed'],
  [{ durationUs: -1 }, 'durationUs: -1 is not allowed'],
  [{ count: 1, dataBitrate: 250_000 }, 'needs a nominal bit rate that is no higher'],
])('refuses %j', (options, message) =>
  expect(recordBus({ kind: 'sim', messages: setFile() }, { bitrate, ...options })).rejects.toThrow(message),
);
