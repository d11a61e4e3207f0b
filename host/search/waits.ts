// Looks for the waiting times that need the fewest radio packets while every bridged flow keeps to a miss ratio.
import { deriveSeed } from '../can/random.js';
import { PROTOCOLS } from '../extensions/registry.js';
import { InputError } from '../input/input-error.js';
import { MAX_WAIT_US } from '../protocols/bridge/strategy.js';
import { ownBenchOf } from '../run/protocol.js';
import type { NetworkSetup, NetworkTotals } from '../sim/bridge/setup.js';
import type { Campaign } from '../campaign/campaign.js';
import { runDraws } from '../extensions/bridge/draws.js';
import type { BridgeSettings } from '../extensions/bridge/settings.js';
import { setupOf, topologyOf } from '../extensions/bridge/topology.js';
import { MissCount } from './miss-count.js';

/** A run lasts until the slowest flow, missing at the target ratio, would have this many misses. */
const MISSES_AT_TARGET = { trial: 20, confirmation: 60 };
/** A trial must be below the target by this factor, or a lucky one would be chosen and then fail on new seeds. */
const MARGIN = 3;
const LEAST_DRAWS = 50;
const MAX_TRIAL_FRAMES = 5e8;
/** Of each flow's deadline. */
const COMMON_SHARES = [0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0];
const FIRST_STEP = 0.1;
const LEAST_STEP = 0.02;
const ROUNDS = 10;
const CONFIRMATIONS = 3;

/** What `searchWaits` must meet. */
export interface WaitsOptions {
  /** The share of each flow's frames that may be late or lost. */
  target: number;
  /** Ends the search, which then rejects with the reason of the signal. */
  signal?: AbortSignal;
  /** Called with an estimate of how much of the search is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}

/** The waiting time found for one bridged message, and what was measured with it. */
export interface FlowWait {
  id: number;
  extended: boolean;
  name?: string;
  deadlineUs: number;
  waitUs: number;
  frames: number;
  missed: number;
  /** With about 95 % confidence. */
  missRatioAtMost: number;
}

/** What `searchWaits` found. The figures are measured with seeds that the search did not use. */
export interface WaitsResult {
  verdict: 'pass' | 'fail';
  bench: { kind: 'simulated' };
  target: number;
  runs: number;
  gatewayPacketsPerS: number;
  bridgedFramesPerS: number;
  flows: FlowWait[];
}

interface Trial {
  shares: number[];
  counts: MissCount[];
  packetsPerS: number;
}

class Trials {
  runs = 0;
  readonly bridged: { index: number; flow: Pick<FlowWait, 'id' | 'extended' | 'name' | 'deadlineUs'> }[];
  private readonly setup: NetworkSetup;
  private readonly slowestUs: number;
  private readonly draw: { drawUs: number; warmUpUs: number };

  constructor(
    private readonly campaign: Campaign,
    private readonly options: WaitsOptions,
  ) {
    const given = campaign.protocol as BridgeSettings;
    const settings: BridgeSettings = { ...given, strategy: 'timed', wait: 0, waits: undefined };
    const topology = topologyOf(campaign, settings);
    this.setup = setupOf(campaign, settings, topology);
    this.bridged = topology.messages.flatMap(({ message: { id, extended, name, deadlineUs }, to }, index) =>
      to.length > 0 ? { index, flow: { id, extended, name, deadlineUs } } : [],
    );
    if (this.bridged.length === 0) {
      const fix = 'give one a receiver on another bus';
      throw new InputError(campaign.placeOf('protocol', 'buses'), 'no message crosses the radio', fix);
    }
    this.slowestUs = Math.max(...this.bridged.map(({ index }) => this.setup.flows[index]!.periodUs));
    // A draw must hold many packets even at the longest wait, or their count could not tell two waits apart.
    const cycleUs = Math.max(this.slowestUs, ...this.bridged.map(({ flow }) => flow.deadlineUs));
    this.draw = { drawUs: given.redraw ?? 20 * cycleUs, warmUpUs: given.warmUp || 3 * cycleUs };
    const frames = this.setup.flows.reduce((sum, { periodUs }) => sum + this.durationUs('trial') / periodUs, 0);
    if (frames > MAX_TRIAL_FRAMES) {
      const problem = `each trial would take ${frames.toPrecision(2)} frames`;
      throw new InputError({ file: '--target' }, problem, 'raise the target, or exclude the slowest messages');
    }
  }

  waitUs(flow: number, share: number): number {
    return Math.min(MAX_WAIT_US, Math.round(share * this.bridged[flow]!.flow.deadlineUs));
  }

  /** All trials share a seed, so that they differ by their waiting times alone. Each confirmation has its own. */
  async run(shares: number[], kind: keyof typeof MISSES_AT_TARGET): Promise<Trial> {
    const { signal, onProgress } = this.options;
    const flows = [...this.setup.flows];
    this.bridged.forEach(
      ({ index }, at) => (flows[index] = { ...flows[index]!, waitUs: this.waitUs(at, shares[at]!) }),
    );
    const counts = this.bridged.map(() => new MissCount());
    const afterDraw = (totals: NetworkTotals): void =>
      this.bridged.forEach(({ index }, at) => {
        const { released, routes } = totals.flows[index]!;
        const missed = routes.reduce((sum, { failed }) => sum + failed, 0);
        counts[at]!.endDraw(released * routes.length, missed);
      });
    const seed = deriveSeed(this.campaign.seed, kind, kind === 'trial' ? 0 : this.runs);
    const durationUs = this.durationUs(kind);
    onProgress?.(this.runs++ / (COMMON_SHARES.length + ROUNDS + CONFIRMATIONS));
    const totals = await runDraws({ ...this.setup, flows }, { ...this.draw, seed, durationUs, signal, afterDraw });
    signal?.throwIfAborted();
    return { shares, counts, packetsPerS: (totals!.gatewayPackets * 1e6) / durationUs };
  }

  durationUs(kind: keyof typeof MISSES_AT_TARGET): number {
    const neededUs = (this.slowestUs * MISSES_AT_TARGET[kind]) / this.options.target;
    return this.draw.drawUs * Math.max(LEAST_DRAWS, Math.ceil(neededUs / this.draw.drawUs));
  }
}

function worstRatio({ counts }: Trial): number {
  return Math.max(...counts.map(({ ratio }) => ratio));
}

/** The longest common share of the deadlines that keeps to the limit, or else the one that comes nearest. */
async function commonShare(trials: Trials, limit: number): Promise<Trial> {
  let best: Trial | undefined;
  for (const share of COMMON_SHARES) {
    const shares = trials.bridged.map(() => share);
    const trial = await trials.run(shares, 'trial');
    if (!best || worstRatio(trial) < worstRatio(best)) best = trial;
    if (worstRatio(trial) <= limit) break;
  }
  return best!;
}

/** Lengthens the waits in steps. A flow that misses keeps its last one. Returns the accepted trials, the best first. */
async function lengthen(trials: Trials, start: Trial, limit: number): Promise<Trial[]> {
  const accepted = [start];
  const held = new Set<number>();
  let step = FIRST_STEP;
  for (let round = 0; round < ROUNDS && step >= LEAST_STEP; round++) {
    const { shares, packetsPerS } = accepted[0]!;
    const longer = shares.map((share, flow) => (held.has(flow) ? share : Math.min(1, share + step)));
    const trial = await trials.run(longer, 'trial');
    const missing = trial.counts.flatMap(({ ratio }, flow) => (ratio > limit ? flow : []));
    if (missing.length === 0 && trial.packetsPerS < packetsPerS) {
      accepted.unshift(trial);
      continue;
    }
    const before = held.size;
    for (const flow of missing) held.add(flow);
    if (held.size > before && held.size < shares.length) continue;
    // No more can be gained at this step size, so every flow tries again with half of it.
    held.clear();
    step /= 2;
  }
  return accepted;
}

/**
 * Finds the gateway's waiting times that need the fewest radio packets while every bridged message meets a miss ratio.
 * @param campaign A campaign with the `bridge` protocol.
 * @param options The miss ratio to meet.
 */
export async function searchWaits(campaign: Campaign, options: WaitsOptions): Promise<WaitsResult> {
  if (campaign.protocol?.name !== 'bridge') {
    const fix = 'give protocol: { name: bridge, ... }, as the testbed bridge-cs2 does';
    throw new InputError(campaign.placeOf('protocol'), 'only a bridge has waiting times', fix);
  }
  const { refusal } = ownBenchOf(PROTOCOLS, campaign)!;
  if (campaign.benchPath) throw refusal;
  const { target } = options;
  const trials = new Trials(campaign, options);
  const limit = target / MARGIN;
  const start = await commonShare(trials, limit);
  const candidates = worstRatio(start) <= limit ? await lengthen(trials, start, limit) : [start];
  const holds = ({ counts }: Trial): boolean => counts.every(({ ratioAtMost }) => ratioAtMost <= target);
  let fresh: Trial | undefined;
  for (const { shares } of candidates.slice(0, CONFIRMATIONS)) {
    fresh = await trials.run(shares, 'confirmation');
    if (holds(fresh)) break;
  }
  const { shares, counts, packetsPerS } = fresh!;
  return {
    verdict: holds(fresh!) ? 'pass' : 'fail',
    bench: { kind: 'simulated' },
    target,
    runs: trials.runs,
    gatewayPacketsPerS: packetsPerS,
    bridgedFramesPerS: (counts.reduce((sum, { frames }) => sum + frames, 0) * 1e6) / trials.durationUs('confirmation'),
    flows: trials.bridged.map(({ flow }, at) => {
      const { frames, missed, ratioAtMost } = counts[at]!;
      return { ...flow, waitUs: trials.waitUs(at, shares[at]!), frames, missed, missRatioAtMost: ratioAtMost };
    }),
  };
}
