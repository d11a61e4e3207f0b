// Every datagram here goes to a socket on loopback that the test itself opened.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, it, onTestFinished, vi } from 'vitest';
import { gatewayLostFrames } from '../../host/gateway/gateway.js';
import { runGateway } from '../../host/gateway/run-gateway.js';
import { FakeAdapter } from '../bench/transport/fakes.js';

const host = '127.0.0.1';

async function rig() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, host), 'listening');
  onTestFinished(() => void socket.close());
  const adapter = new FakeAdapter('lawicel');
  const base = { listen: { host, port: 0 }, peer: { host, port: socket.address().port }, bitrate: 500_000 };
  return { socket, adapter, run: (options) => runGateway(adapter.address(), { ...base, ...options }) };
}

it("gathers frames until one's own waiting time ends, carries the peer's back, and counts a gap", async () => {
  const { socket, adapter, run } = await rig();
  const stop = new AbortController();
  const running = run({
    waitUs: 60e6,
    waitUsById: new Map([[2, 0]]),
    signal: stop.signal,
    onStart: () => (adapter.hear('001#'), adapter.hear('002#')),
  });
  const [bytes, { port }] = await once(socket, 'message');
  expect(bytes.toString('hex')).toBe('020000000200000001000000000200');
  for (const hex of ['02000000010000030000', '02000200010000030100']) socket.send(Buffer.from(hex, 'hex'), port, host);
  await vi.waitFor(() => expect(adapter.sent).toEqual(['300#', '301#']), { timeout: 20_000, interval: 5 });
  stop.abort();
  const counters = await running;
  expect(counters).toMatchObject({ toPeer: { frames: 2, datagrams: 1 }, fromPeer: { frames: 2, lost: 1 } });
  expect(gatewayLostFrames(counters)).toBe(true);
});

it('ends after its duration, with nothing lost on a quiet bus', async () => {
  expect(gatewayLostFrames(await (await rig()).run({ durationUs: 1000 }))).toBe(false);
});

it('rejects when the adapter is unplugged, after giving the counters', async () => {
  const { adapter, run } = await rig();
  const onSummary = vi.fn();
  await expect(run({ onStart: () => adapter.stream.destroy(), onSummary })).rejects.toThrow('went away');
  expect(onSummary.mock.calls).toMatchObject([[{ toPeer: { busLosses: 1 } }]]);
});

it.each([
  [{ groupSize: 0 }, 'groupSize: 0 is not allowed'],
  [{ waitUsById: new Map([[1, -1]]) }, 'waitUsById: -1 is not allowed'],
  [{ strategy: 'basic', waitUs: 5 }, 'basic takes neither'],
])('refuses %j', async (options, message) => expect((await rig()).run(options)).rejects.toThrow(message));
