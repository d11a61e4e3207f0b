// Every datagram here goes to a socket on loopback that the test itself opened.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Gateway } from '../../host/gateway/gateway.js';
import { openUdpLink } from '../../host/gateway/udp-link.js';
import { SimulatedBus } from '../../host/virtual-bench/transport.js';
import { dataFrame, formatFrame } from '../../host/can/frame.js';
import { canrig } from '../support/cli.js';

const HOST = '127.0.0.1';
const frame = (id, ...data) => dataFrame({ id, extended: false }, Uint8Array.from(data));
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

async function openSocket() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, HOST), 'listening');
  const heard = [];
  socket.on('message', (bytes) => heard.push(bytes.toString('hex')));
  onTestFinished(() => void socket.close());
  return { socket, heard, port: socket.address().port };
}

/** A gateway on a port of the system's choice, which its first datagram shows. Its timers fire when told to. */
async function rig(options = {}, openBus?) {
  const peer = await openSocket();
  const bus = new SimulatedBus(500_000);
  const [onBus, warnings, timers] = [[], [], new Set()];
  const node = bus.open({ onRecord: (record) => onBus.push(formatFrame(record.frame)) });
  const after = (delayMs, callback) => {
    const timer = { delayMs, fire: () => (timers.delete(timer), callback()) };
    timers.add(timer);
    return () => timers.delete(timer);
  };
  const link = await openUdpLink({ host: HOST, port: 0 }, { host: HOST, port: peer.port });
  await link.send(Buffer.of());
  const [, { port }] = await once(peer.socket, 'message');
  peer.heard.length = 0;
  const gateway = new Gateway(link, {
    groupSize: 1,
    waitUsOf: () => Infinity,
    queueLimit: 100,
    clock: { nowMs: () => 0, after },
    onWarning: (text) => warnings.push(text),
    onFailure: (error) => warnings.push(error),
    ...options,
  });
  await gateway.start(openBus ?? (async (given) => bus.open(given)));
  const send = (hex, from = peer) => from.socket.send(Buffer.from(hex.replaceAll(' ', ''), 'hex'), port, HOST);
  const settle = () => new Promise((resolve) => bus.clock.after(10, resolve));
  return { gateway, node, onBus, peer, send, settle, timers, warnings };
}

describe('a gateway', () => {
  it('carries frames both ways and echoes none', async () => {
    const { gateway, node, onBus, peer, send, settle } = await rig();
    send('02 00 07 0002 00000200 01 aa 00000100 00');
    await until(() => expect(gateway.counters.fromPeer.frames).toBe(2));
    await node.send(frame(0x123, 1));
    await settle();
    await gateway.close();
    expect(onBus).toEqual(['200#AA', '100#']);
    await until(() => expect(peer.heard).toEqual(['0200000001000001230101']));
    expect(gateway.counters.toPeer).toMatchObject({ frames: 1, datagrams: 1 });
  });

  it('sends at the most urgent timer, and what it holds when it closes', async () => {
    const waitUsOf = ({ id }) => (id === 2 ? 1000 : 5000);
    const { gateway, node, peer, settle, timers } = await rig({ groupSize: Infinity, waitUsOf });
    await Promise.all([node.send(frame(1)), node.send(frame(2))]);
    await settle();
    expect([...timers].map(({ delayMs }) => delayMs)).toEqual([1]);
    [...timers][0].fire();
    await node.send(frame(3));
    await settle();
    await gateway.close();
    await until(() => expect(peer.heard).toEqual(['020000000200000001000000000200', '02000100010000000300']));
    expect(timers.size).toBe(0);
  });

  it('hears only its peer, and counts what is lost, late and malformed', async () => {
    const { gateway, onBus, send, settle, warnings } = await rig();
    send('02 00 00 0001 00000666 00', await openSocket());
    for (const sequence of ['00', '03', '01']) send(`02 00 ${sequence} 0001 000000${sequence} 00`);
    send('02 00 04 0002 00000004 00');
    await until(() =>
      expect(gateway.counters).toMatchObject({ fromOthers: 1, strangers: 1, fromPeer: { malformed: 1, frames: 2 } }),
    );
    await settle();
    await gateway.close();
    expect(onBus).toEqual(['000#', '003#']);
    expect(gateway.counters.fromPeer).toMatchObject({ lost: 1, late: 1 });
    expect(warnings).toHaveLength(3);
  });

  it('drops what a stalled bus has no room for, and counts what it refuses', async () => {
    const refusals = [];
    const stalled = { send: () => new Promise((_, reject) => refusals.push(reject)), close: async () => {} };
    const { gateway, send } = await rig({ queueLimit: 2 }, async () => stalled);
    send(`02 00 00 0005 ${'00000001 00'.repeat(5)}`);
    await until(() => expect(gateway.counters.fromPeer.overflowed).toBe(3));
    for (const refuse of refusals) refuse(new Error('no acknowledgement'));
    await gateway.close();
    expect(gateway.counters.fromPeer).toMatchObject({ frames: 0, refused: 2 });
  });
});

describe('canrig bridge', () => {
  it.each([
    [[], 2, '--peer'],
    [['--peer', '20000'], 2, 'the address is missing'],
    [['--peer', HOST], 2, 'no address and port'],
    [['--peer', 'OWN', '--wait', 'soon'], 2, 'no waiting time'],
    [['--peer', 'OWN', '--strategy', 'grouped'], 2, 'takes a group size'],
    [['--peer', 'OWN'], 3, 'is this gateway'],
    [['--peer', 'OTHER'], 3, 'EADDRINUSE'],
  ])('refuses %j before it opens the bus', async (flags, code, problem) => {
    const ports = { OWN: `${HOST}:${(await openSocket()).port}`, OTHER: `${HOST}:${(await openSocket()).port}` };
    const run = await canrig('bridge', 'socketcan:absent0', '--listen', ports.OWN, ...flags.map((f) => ports[f] ?? f));
    expect([run.code, run.stderr]).toEqual([code, expect.stringContaining(problem)]);
  });
});
