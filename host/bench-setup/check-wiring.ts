// The part of `bench check` that needs every board: each step runs only if those that it builds on have passed.
import { BenchError } from '../bench/bench-error.js';
import { gateLabel, type Bench, type BenchNode } from '../bench/bench.js';
import { tryMonitor } from '../bench/monitor.js';
import { formatBitrate, formatPercent } from '../can/units.js';
import type { Checklist } from './checklist.js';
import { nameOf } from '../judge/findings.js';
import { PROBE_FRAMES, type Prober, type Reach } from './prober.js';

/** About what CAN's resynchronisation takes up at usual bit timings. */
const MAX_CLOCK_ERROR = 0.005;
const REINIT = 'run canrig bench init --force';

export async function checkWiring(bench: Bench, prober: Prober, list: Checklist): Promise<void> {
  const fast = await list.check('bit rate', async () => checkBitrate(bench, prober.bitrate));
  if (!fast) return list.skip('the monitor and all wires');
  const watched = bench.monitor !== undefined && (await list.check('monitor', () => checkMonitor(bench, prober)));
  if (!(await list.check('sync wire', () => checkSync(prober))))
    return list.skip('the bus, the channels and the gates');
  const reaches = new Map<string, Reach>();
  const connected = await list.check('bus', () => checkBus(bench, prober, watched, reaches));
  if (!connected) return list.skip('the channels and the gates');
  if (watched) {
    await list.check('monitor hears', async () => checkMonitorReceives(prober, reaches));
    const mustBeSilent = bench.devices.size === 0 && !bench.monitor?.acknowledges;
    if (mustBeSilent) await list.check('monitor is silent', () => checkSilence(bench, prober));
  }
  for (const node of bench.nodes) {
    const right = await list.check(`channel ${node.channel}`, () => checkChannel(bench, prober, node));
    if (node.gate && right) await list.check(`gate at ${node.name}`, () => checkGate(bench, prober, node));
    else if (node.gate) list.skip(`the wiring of ${gateLabel(node.name)}`);
  }
}

function checkBitrate({ boards }: Bench, bitrate: number): string {
  const [slowest] = boards.toSorted((a, b) => a.greeting.rate - b.greeting.rate);
  const { label, greeting } = slowest!;
  if (greeting.rate >= bitrate) return `every board can follow ${formatBitrate(bitrate)}`;
  throw new BenchError(
    `${label} cannot follow ${formatBitrate(bitrate)}; set bitrate: ${greeting.rate} or less in the bench file`,
  );
}

async function checkMonitor({ monitor }: Bench, { bitrate }: Prober): Promise<string> {
  const facts = (await tryMonitor(monitor!, bitrate)).flatMap((report) => {
    if (report.kind === 'warning') return report.text;
    if (report.kind !== 'status') return [];
    const { virtual, state, bitrate, listenOnly, timestamps } = report.status;
    const settings = [state, bitrate && formatBitrate(bitrate), listenOnly && 'listen-only'];
    return [...(virtual ? ['a virtual interface'] : settings), `${timestamps} time stamps`].filter(Boolean);
  });
  return ['up', ...facts].join(', ');
}

export async function checkSync(prober: Prober): Promise<string> {
  const errors = [...(await prober.sync())];
  const off = errors.filter(([, error]) => Math.abs(error) > MAX_CLOCK_ERROR);
  if (off.length === 0) return 'both pulses reach every board, and the clocks agree';
  const suspect = off.length === errors.length ? "the injector's crystal" : 'the crystal there';
  throw new BenchError(
    `against the injector, the clock is off at ${off.map(([name, error]) => `${name} by ${formatPercent(Math.abs(error))}`).join(', ')}; ` +
      `check that the firmware is built for ${suspect}, then run canrig bench flash`,
  );
}

export async function checkBus(
  { nodes }: Bench,
  prober: Prober,
  watched = false,
  reaches = new Map<string, Reach>(),
): Promise<string> {
  if (nodes.length < 2) throw new BenchError(`a frame needs a second node to acknowledge it; add one and ${REINIT}`);
  for (const { name } of nodes) reaches.set(name, await prober.reach(name, watched));
  const entries = [...reaches];
  const cutOff = entries
    .filter(
      ([name, { unreached }]) =>
        unreached.length === nodes.length - 1 &&
        entries.every(([other, reach]) => other === name || reach.unreached.includes(name)),
    )
    .map(([name]) => name);
  const parts = "CANH and CANL, the transceiver's power and standby pin, and the multiplexer on the receive path";
  if (cutOff.length === nodes.length)
    throw new BenchError(`no frame reaches any node; check the terminators, ${parts}`);
  if (cutOff.length > 0) throw new BenchError(`not on the bus: ${cutOff.join(', ')}; there, check ${parts}`);
  const broken = entries.filter(([, { unreached }]) => unreached.length > 0);
  if (broken.length > 0) {
    const pairs = broken.map(([name, { unreached }]) => `${name} to ${unreached.join(', ')}`);
    throw new BenchError(`frames do not get from ${pairs.join(', nor from ')}; check ${parts}`);
  }
  const noisy = entries.filter(([, { retransmissions }]) => retransmissions > 0).map(([name]) => name);
  if (noisy.length === 0) return "each node's frames reach every other";
  throw new BenchError(
    `frames of ${noisy.join(', ')} met errors with no fault injected; check for 60 Ω between CANH and CANL, ` +
      'and that everything on the bus has the same bit rate',
  );
}

function checkMonitorReceives({ id }: Prober, reaches: Map<string, Reach>): string {
  const watches = [...reaches.values()].map(({ observed }) => observed!);
  const heard = watches.reduce((frames, observed) => frames + observed.framesOf(id), 0);
  const sent = PROBE_FRAMES * reaches.size;
  if (heard !== sent) {
    throw new BenchError(`it has ${heard} frames of the ${sent} sent; check that it is on this bus, and its bit rate`);
  }
  const undeclaredIds = new Set(watches.flatMap(({ undeclaredIds }) => [...undeclaredIds.values()].map(nameOf)));
  if (undeclaredIds.size === 0) return `all ${sent} frames`;
  throw new BenchError(
    `something else sends ${[...undeclaredIds].join(', ')}, so a campaign would have no bound; ` +
      'declare that under devices in the bench file, or take it off the bus',
  );
}

async function checkSilence({ nodes }: Bench, prober: Prober): Promise<string> {
  if (!(await prober.acknowledgedAlone(nodes[0]!.name))) return 'it acknowledges nothing';
  throw new BenchError(
    `a frame was acknowledged with ${nodes[0]!.name} alone on the bus, so the monitor ignores listen-only mode or ` +
      "another device is there; update the adapter's firmware, or declare the device under devices in the bench file",
  );
}

async function checkChannel({ injector }: Bench, prober: Prober, { name, channel }: BenchNode): Promise<string> {
  const { channels = Infinity } = injector.greeting;
  if (channel >= channels) throw new BenchError(`the injector has only channels 0 to ${channels - 1}; ${REINIT}`);
  const disturbed = await prober.disturbedBy(channel);
  if (disturbed.length === 1 && disturbed[0] === name) return `disturbs ${name} alone`;
  if (disturbed.length === 0) {
    throw new BenchError(`it does not disturb ${name}; check the select lines from the injector to that multiplexer`);
  }
  const fix =
    disturbed.length > 1
      ? 'their select lines are joined'
      : `the select lines are swapped, so swap them back or ${REINIT}`;
  throw new BenchError(
    `it disturbs ${disturbed.join(' and ')}, not ${name}${disturbed.includes(name) ? ' alone' : ''}; ${fix}`,
  );
}

async function checkGate({ nodes }: Bench, prober: Prober, node: BenchNode): Promise<string> {
  const others = nodes.flatMap(({ gate }) => (gate && gate !== node.gate ? gate : []));
  const found = await prober.findGate(node, [node.gate!, ...others]);
  if (found === node.gate) return `keeps the error flags of ${node.name} off the bus`;
  throw new BenchError(
    found
      ? `${found.label} is the one wired to ${node.name}; ${REINIT}`
      : `it lets the error flags of ${node.name} through; check its RX and TX taps and the select lines of its multiplexer`,
  );
}
