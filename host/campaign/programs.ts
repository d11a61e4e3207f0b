// What each board is told for one case.
import { ALL_CHANNELS, type Args } from '../../firmware-protocol/commands.js';
import { MAX_TIME_US } from '../../firmware-protocol/values.js';
import type { BenchNode } from '../bench/bench.js';
import type { GateProgram } from '../bench/drivers/gate-driver.js';
import type { InjectorProgram } from '../bench/drivers/injector-driver.js';
import type { NodeProgram } from '../bench/drivers/node-driver.js';
import { MAX_CLASSIC_SIZE, parseBytes } from '../can/frame.js';
import { byPriority } from '../can/identifier.js';
import { deriveSeed } from '../can/random.js';
import { criticalityOf, type Criticality } from '../messages/message-set.js';
import type { InjectedFault } from '../record/results.js';
import { WHOLE_BUS, type AimedFault, type Campaign, type TimedFault } from './campaign.js';
import type { Case } from './plan.js';
import { POLICIES, type Policy } from './policies.js';
import { orderedFaults, playsRestBus, programRestBus, recordsOf, restBusFlows } from './rest-bus/program.js';
import { ridOf, scheduleFlows, type Flow } from './schedule.js';

/** The least time that nodes get to empty their queues after the last release. */
const MIN_DRAIN_US = 1e6;
const MAX_SHORT_DRAIN_US = 10e6;
const MAX_ALLOWANCE = 0xffff;

/** One node and its gate. The flows stand in the order of the tables' slots. */
export interface ChainProgram {
  name: string;
  node: NodeProgram;
  gate: GateProgram;
  sends: Flow[];
  receives: Flow[];
  gates: Flow[];
}

export interface CaseProgram {
  flows: Flow[];
  chains: ChainProgram[];
  injector: InjectorProgram;
  /** For each of the injector's slots, the index in the campaign's faults. */
  faultIndexes: number[];
  /** The faults that the rest bus makes, earliest first. The tables fix when they strike, so no board reports it. */
  restBusFaults?: InjectedFault[];
  drainUs: number;
}

export type Channels = readonly Pick<BenchNode, 'name' | 'channel'>[];

export function programCase(campaign: Campaign, testCase: Case, channels: Channels): CaseProgram {
  const ordered = playsRestBus(campaign) ? orderedFaults(campaign, testCase) : undefined;
  const scheduled = scheduleFlows(campaign, testCase);
  const flows = ordered ? restBusFlows(campaign, scheduled, ordered) : scheduled;
  const chains = campaign.set.nodes.map((name) => programChain(name, flows, campaign, POLICIES[testCase.policy]));
  const injected = campaign.faults.flatMap((fault, index) =>
    (fault.kind === 'aimed' || fault.kind === 'timed') && testCase.intensities.get(index) !== 0
      ? [{ fault, index }]
      : [],
  );
  const paths = [...(campaign.devices ?? []), ...channels];
  return {
    flows,
    chains: ordered ? chains.map((chain) => onRestBus(chain, programRestBus(campaign, chain.sends, ordered))) : chains,
    injector: injected.map(({ fault, index }) => ({
      ch: fault.node === WHOLE_BUS ? ALL_CHANNELS : paths.find(({ name }) => name === fault.node)!.channel!,
      level: fault.drive ? 'drive' : fault.level,
      len: fault.lengthBits[0],
      maxlen: fault.lengthBits[1],
      seed: deriveSeed(testCase.seed, 'fault', index),
      from: fault.fromUs,
      until: fault.untilUs,
      ...(fault.kind === 'aimed' ? aim(fault, flows) : arrivals(fault, testCase.intensities.get(index), campaign)),
    })),
    faultIndexes: injected.map(({ index }) => index),
    restBusFaults: ordered && recordsOf(ordered, flows, campaign.durationUs),
    drainUs: drainOf(campaign) + flows.reduce((most, { lateUs = 0 }) => Math.max(most, lateUs), 0),
  };
}

/** The receivers cannot know what a rest-bus message carries, since it may be set while the case runs. */
function onRestBus(chain: ChainProgram, restBus: NodeProgram['restBus']): ChainProgram {
  const rx = chain.node.rx.map((entry) => ({ ...entry, data: undefined, any: true }));
  return { ...chain, node: { ...chain.node, rx, restBus } };
}

/** How long nodes may send after the last release: until every queued frame is past its deadline, within a limit. */
function drainOf({ set, durationUs }: Campaign): number {
  const longestWaitUs = Math.max(durationUs, MAX_SHORT_DRAIN_US);
  const latestUs = set.messages.reduce(
    (latest, m) => Math.max(latest, Math.min(m.deadlineUs, longestWaitUs) + m.jitterUs),
    0,
  );
  return MIN_DRAIN_US + latestUs;
}

function programChain(name: string, flows: Flow[], campaign: Campaign, policy: Policy): ChainProgram {
  const sends = flows.filter((flow) => flow.node === name);
  const receives = flows.filter((flow) => flow.message && flow.node !== name);
  const allowance = (flow: Flow): number | undefined => policy.allowedFlags(criticalityOf(flow.message!, name));
  const gates = receives.filter((flow) => allowance(flow) !== undefined);
  const { singleShot = false, recover = true, classicOnly } = campaign.nodes.get(name) ?? {};
  const crashes = campaign.faults.filter(({ kind, node }) => kind === 'crash' && node === name);
  const node: NodeProgram = {
    mode: { single: singleShot, recover },
    tx: sends.map((flow) => ({
      ...frameEntry(flow),
      brs: flow.message?.bitRateSwitch || undefined,
      deadline: flow.message?.deadlineUs ?? MAX_TIME_US,
      jitter: flow.jitterUs,
      retries: flow.message && capped(policy.retries(receptionsOf(flow, campaign))),
      until: flow.untilUs,
    })),
    rx: receives.map(classicOnly ? classicEntry : frameEntry),
    classicOnly,
    crashes: crashes.map(({ fromUs, untilUs }) => ({ at: fromUs, restart: untilUs })),
  };
  const gate: GateProgram = {
    layout: { extended: campaign.layout === 'extended', count: ridOf(flows.length) },
    entries: gates.map((flow) => ({
      rid: ridOf(flow.rank),
      extended: flow.wire.extended,
      size: flow.size,
      allow: capped(allowance(flow))!,
    })),
  };
  return { name, node, gate, sends, receives, gates };
}

/** The cap changes nothing, since a node is error-passive long before `MAX_ALLOWANCE` errors in a row. */
function capped(allowance: number | undefined): number | undefined {
  return allowance && Math.min(allowance, MAX_ALLOWANCE);
}

function receptionsOf({ message, node }: Flow, { set }: Campaign): Criticality[] {
  return set.nodes.filter((name) => name !== node).map((name) => criticalityOf(message!, name));
}

function frameEntry({ wire, size, periodUs, offsetUs, seed, message }: Flow): NodeProgram['rx'][number] {
  const data = message?.data === undefined ? undefined : parseBytes(message.data);
  return { id: wire, size, period: periodUs, offset: offsetUs, seed, data, fd: message?.fd || undefined };
}

/** A classic-only node still waits for a CAN FD message, so that its loss is counted. */
function classicEntry(flow: Flow): NodeProgram['rx'][number] {
  const { fd, ...entry } = frameEntry(flow);
  return fd ? { ...entry, size: MAX_CLASSIC_SIZE, data: undefined } : entry;
}

type Aim = Pick<Args<'aim'>, 'id' | 'field' | 'bit' | 'repeat' | 'holdoff'>;
type Timing = Pick<Args<'timed'>, 'every' | 'mean' | 'burst' | 'gap' | 'window'>;

function aim({ target, field, bit, repeat, holdoffUs }: AimedFault, flows: Flow[]): Aim {
  // A device's message has no flow, and goes by its own identifier.
  const id = target && (flows.find((flow) => byPriority(flow, target) === 0)?.wire ?? target);
  return { id, field, bit, repeat, holdoff: holdoffUs };
}

function arrivals(fault: TimedFault, intensity: number | undefined, { bitrate, dataBitrate }: Campaign): Timing {
  const burst = { burst: fault.burst.count, gap: fault.burst.gapUs };
  if (fault.arrivals.kind === 'periodic') return { ...burst, every: fault.arrivals.everyUs };
  if (intensity === undefined) return burst;
  // Arrivals within one bit make one fault, so this Poisson rate hits each bit with exactly the given probability.
  const ratePerS = fault.arrivals.kind === 'ber' ? -Math.log1p(-intensity) * (dataBitrate ?? bitrate) : intensity;
  // With two lengths of bit, only the arrivals within one data bit's time count for each.
  const window = fault.arrivals.kind === 'ber' && dataBitrate ? Math.round(1e9 / dataBitrate) : undefined;
  // The injector counts a gap from the end of a burst.
  const gapNs = 1e9 / ratePerS - 1000 * (burst.burst - 1) * burst.gap;
  return { ...burst, window, mean: Math.min(Math.max(1, Math.round(gapNs)), Number.MAX_SAFE_INTEGER) };
}
