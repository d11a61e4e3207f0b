import { describe, expect, it } from 'vitest';
import { checkWired } from '../../host/bench-setup/check-bench.js';
import { discoverBench } from '../../host/bench-setup/discover-bench.js';
import { buildVirtualBench, simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { campaignFiles } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { fakeMonitor } from '../support/fake-monitor.js';
import { NAMES } from '../support/troubled-bench.js';

function bench(names = NAMES) {
  const virtual = buildVirtualBench(names);
  return { virtual, wiring: simulatedWiring(names, virtual) };
}

async function failures(wiring, options = {}) {
  const { checks, passed } = await checkWired(wiring, options);
  const failed = checks.filter(({ outcome }) => outcome === 'failed');
  expect(passed).toBe(failed.length === 0);
  return Object.fromEntries(failed.map(({ name, text }) => [name, text]));
}

const cutFromBus = (node) => Object.defineProperty(node, 'controller', { value: undefined });
const has = (text) => expect.stringContaining(text);

describe('bench check', () => {
  it.each([
    [2, 10e3],
    [3, 250e3],
    [5, 1e6],
  ])('passes a correctly wired bench of %i nodes at %i bit/s', async (count, bitrate) => {
    expect(await failures(bench(Array.from({ length: count }, (_, index) => `N${index}`)).wiring, { bitrate })).toEqual(
      {},
    );
  });

  it('names every board that the sync wire does not reach', async () => {
    const { virtual, wiring } = bench();
    virtual.chains[0].gate.startPulse = virtual.chains[2].node.startPulse = () => {};
    expect(await failures(wiring)).toEqual({
      'sync wire': has('reached the gate of N1, node N3; check the sync wire'),
    });
  });

  it('names swapped channels', async () => {
    const { wiring } = bench();
    [wiring.nodes[0].channel, wiring.nodes[2].channel] = [2, 0];
    expect(await failures(wiring)).toEqual({
      'channel 2': has('it disturbs N3, not N1'),
      'channel 0': expect.stringMatching(/it disturbs N1, not N3; .*canrig bench init --force/),
    });
  });

  it('names a channel that leads nowhere, and one that the injector lacks', async () => {
    const { virtual, wiring } = bench();
    virtual.chains[1].channel = 9;
    wiring.nodes[2].channel = 3;
    expect(await failures(wiring)).toEqual({ 'channel 1': has('does not disturb N2'), 'channel 3': has('0 to 2') });
  });

  it('names a node that is not on the bus', async () => {
    const { virtual, wiring } = bench();
    cutFromBus(virtual.chains[1].node);
    expect(await failures(wiring)).toEqual({ bus: has('not on the bus: N2; there, check CANH and CANL') });
  });

  it.each([2, 3])('names swapped gates among %i nodes', async (count) => {
    const { wiring } = bench(NAMES.slice(0, count));
    [wiring.nodes[0].gate, wiring.nodes[1].gate] = [wiring.nodes[1].gate, wiring.nodes[0].gate];
    expect(await failures(wiring)).toEqual({
      'gate at N1': has('the gate of N2 is the one wired to N1'),
      'gate at N2': has('the gate of N1 is the one wired to N2'),
    });
  });

  it.each([
    [{ bitrate: 500e3 }, 'runs at 500 kbit/s, not 250 kbit/s; run sudo ip link set can0 down &&'],
    [{ listenOnly: false }, 'up type can bitrate 250000 listen-only on'],
    [{ state: 'down' }, 'can0 is down; run sudo ip link set can0 up'],
    [{ state: 'bus-off' }, 'run sudo ip link set can0 down && sudo ip link set can0 up'],
  ])('gives the command that fixes an interface with %j', async (settings, text) => {
    const { virtual, wiring } = bench();
    fakeMonitor(virtual, wiring, settings);
    expect(await failures(wiring)).toEqual({ monitor: has(text) });
  });

  it('passes a monitor that cannot listen only once that is accepted, and does not test its silence', async () => {
    const { virtual, wiring } = bench();
    fakeMonitor(virtual, wiring, { listenOnly: false }, true);
    const { passed, checks } = await checkWired(wiring, { bitrate: 250e3 });
    expect(passed).toBe(true);
    expect(checks.map(({ name }) => name).filter((name) => /monitor/.test(name))).toEqual(['monitor', 'monitor hears']);
  });

  it('finds a monitor on another bus', async () => {
    const { virtual, wiring } = bench();
    fakeMonitor(virtual, wiring).filter = () => [];
    expect(await failures(wiring)).toEqual({ 'monitor hears': has('0 frames of the 15 sent') });
  });

  it('finds a monitor that acknowledges although it claims to listen only', async () => {
    const { virtual, wiring } = bench([...NAMES, 'adapter']);
    wiring.nodes.pop();
    const monitor = await wiring.openMonitor();
    const { start } = monitor;
    monitor.start = (...args) => {
      for (const line of ['reset', 'arm run=1 rate=250000 duration=9000000 drain=0 watchdog=0'])
        virtual.chains[3].node.receive(`>1 ${line}*????`);
      return start(...args);
    };
    wiring.openMonitor = async () => monitor;
    expect(await failures(wiring)).toEqual({ 'monitor is silent': has('ignores listen-only mode') });
  });

  it('reports each board that is wrong: its role, its identity, its conduct', async () => {
    const { virtual, wiring } = bench();
    wiring.nodes[0].board = wiring.nodes[0].gate;
    wiring.nodes[1].board.uid = 'other';
    const { node } = virtual.chains[2];
    const receive = node.receive.bind(node);
    node.receive = (line) => receive(line.replace(/\*....$/, '*????'));
    expect(await failures(wiring)).toEqual({
      'node N1': has('answers as gate virtual-gate-0, not as node'),
      'node N2': has('not as node other'),
      'node N3': expect.stringMatching(/protocol checks: .*run canrig bench flash/),
    });
  });

  it('prints each check, and exits with 3 for a crystal that is off', async () => {
    const path = scratch({ 'bench.yaml': 'simulated: true\nnodes: { A: { drift: 10000ppm }, B: }' });
    const { code, stdout } = await canrig('bench', 'check', path('bench.yaml'));
    expect([code, stdout]).toEqual([3, expect.stringMatching(/^FAILED +sync wire: .* at A by 1.0 %.*\nskipped /m)]);
  });

  it('passes a bus with declared devices, and says which kind of bench it was', async () => {
    const path = scratch({ 'bench.yaml': 'simulated: true\ndevices: { ABS: [{ id: 5, period: 2ms }] }' });
    const run = await canrig('bench', 'check', path('bench.yaml'), '--json');
    expect([run.code, run.json()]).toMatchObject([0, { passed: true, bench: { kind: 'simulated' } }]);
  });

  it('refuses a campaign that asks for more than the boards can do', async () => {
    const path = campaignFiles({ bench: { injector: { maxBitrate: '125k' } } });
    const { code, stderr } = await canrig('bench', 'check', '--campaign', path('campaign.yaml'));
    expect([code, stderr]).toEqual([2, has('the injector cannot follow 250 kbit/s')]);
  });
});

describe('bench init', () => {
  function ports({ wiring }, order) {
    const all = { inj: wiring.injector };
    wiring.nodes.forEach(({ board, gate }, index) => Object.assign(all, { [`n${index}`]: board, [`g${index}`]: gate }));
    const candidates = order.split(' ').map((path) => ({ path, open: all[path].open }));
    return discoverBench(candidates, { clock: wiring.clock, probe: true });
  }

  it('finds each channel and gate, whatever the order of the ports', async () => {
    const { injector, nodes } = await ports(bench(), 'g0 n2 n0 inj g2 n1');
    expect([injector.path, ...nodes.map(({ board, channel, gate }) => [board.path, channel, gate?.path])]).toEqual([
      'inj',
      ['n0', 0, 'g0'],
      ['n1', 1, undefined],
      ['n2', 2, 'g2'],
    ]);
  });

  it('guesses nothing where the wiring is wrong', async () => {
    const dead = bench();
    dead.virtual.chains[1].channel = 9;
    await expect(ports(dead, 'inj n0 n1 n2')).rejects.toThrow('no channel disturbs the node on n1');
    await expect(ports(bench(), 'inj n0 n1 g2')).rejects.toThrow('the gate on g2 guards no node');
    await expect(ports(bench(), 'n0 n1')).rejects.toThrow('0 injectors, 2 nodes');
  });
});
