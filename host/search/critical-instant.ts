// The model's critical instant as a campaign: the longest frame of lower priority has just started when the message and
// all above it are queued, each with the most stuff bits that it can have.
import { setImmediate } from 'node:timers/promises';
import { INTERMISSION_BITS } from '../can/fields.js';
import { dataFrame, formatBytes, parseBytes } from '../can/frame.js';
import { byPriority, type Identifier } from '../can/identifier.js';
import { Random } from '../can/random.js';
import { WireFrame } from '../can/wire-frame.js';
import { arrivalsIn } from '../model/response-time.js';
import type { AimedFault, Campaign } from '../campaign/campaign.js';
import { planCases } from '../campaign/plan.js';
import { scheduleFlows, type Flow } from '../campaign/schedule.js';
import { longestPayload } from './longest-payload.js';
import { withMessages } from './subject.js';

/** Gives real boards time to start before the critical instant. */
const LEAD_US = 1000;
const SEEDS_TRIED = 1000;
/** An overloaded level is followed for this many periods or deadlines of the message. */
const MOST_PERIODS = 20;
const MOST_BUSY_US = 600e6;

/** A message with the payload that it sends. */
export interface LoadedFlow extends Flow {
  data: string;
  /** On the wire, with the intermission. */
  lengthBits: number;
}

/** One variation on the critical instant. */
export interface Scenario {
  seed: number;
  /** Of lower priority: the frame that has just started, and those that wait for a sender to yield. */
  blocker: LoadedFlow | undefined;
  waiting: LoadedFlow[];
  /** By rank: how long after the instant a message is queued. */
  delaysUs: ReadonlyMap<number, number>;
  faults: AimedFault[];
}

function flowsOf(campaign: Campaign): Flow[] {
  return scheduleFlows(campaign, planCases(campaign)[0]!);
}

/** The flows of a campaign with one policy. A payload that the set fixes is kept. A large set takes seconds. */
export async function loadFlows(campaign: Campaign, signal?: AbortSignal): Promise<LoadedFlow[]> {
  const wire = new WireFrame();
  const loaded: LoadedFlow[] = [];
  for (const flow of flowsOf(campaign)) {
    await setImmediate();
    // After Ctrl-C no trial runs, so the slow search for a payload is skipped.
    const fixed = flow.message!.data ?? (signal?.aborted ? '00'.repeat(flow.size) : undefined);
    const data = fixed === undefined ? longestPayload(flow.wire, flow.size) : parseBytes(fixed)!;
    const lengthBits = wire.load(dataFrame(flow.wire, data)).length + INTERMISSION_BITS;
    loaded.push({ ...flow, data: formatBytes(data), lengthBits });
  }
  return loaded;
}

export function longestFirst(flows: readonly LoadedFlow[]): LoadedFlow[] {
  return flows.toSorted((a, b) => b.lengthBits - a.lengthBits);
}

/** How late a node queues the first two instances. The firmware protocol prescribes these draws. */
function jitterDrawsUs({ seed, jitterUs }: Flow): [first: number, second: number] {
  const random = new Random(~seed);
  return [random.integer(0, jitterUs), random.integer(0, jitterUs)];
}

export class CriticalInstant {
  readonly target: LoadedFlow;
  /** The message and those of higher priority. */
  readonly level: LoadedFlow[];
  readonly lower: LoadedFlow[];
  readonly bitUs: number;
  readonly instantUs: number;
  readonly durationUs: number;
  private readonly blockerUs: number;

  /** `faultsUs` is the most time that faults will take. */
  constructor(
    private readonly campaign: Campaign,
    private readonly flows: LoadedFlow[],
    target: Identifier,
    faultsUs: number,
  ) {
    this.target = flows.find((flow) => byPriority(flow, target) === 0)!;
    this.level = flows.slice(0, this.target.rank + 1);
    this.lower = flows.slice(this.target.rank + 1);
    this.bitUs = 1e6 / campaign.bitrate;
    const earliestUs = flows.reduce((most, { jitterUs }) => Math.max(most, jitterUs), 0) + LEAD_US;
    this.blockerUs = Math.floor(Math.ceil(earliestUs / this.bitUs) * this.bitUs);
    this.instantUs = this.blockerUs + 1;
    this.durationUs = this.instantUs + Math.ceil(this.busyPeriodUs(faultsUs));
  }

  /** The instant itself, with no fault. */
  start(): Scenario {
    const blocker = longestFirst(this.lower)[0];
    return { seed: this.seedWithWorstJitter(), blocker, waiting: [], delaysUs: new Map(), faults: [] };
  }

  /** A message that plays no part gets an offset past the end of the case, so it is never released. */
  campaignOf({ seed, blocker, waiting, delaysUs, faults }: Scenario, durationUs = this.durationUs): Campaign {
    const queuedUs = (flow: LoadedFlow): number | undefined => {
      if (flow === blocker) return this.blockerUs;
      const takesPart = flow.rank <= this.target.rank || waiting.includes(flow);
      return takesPart ? this.instantUs + (delaysUs.get(flow.rank) ?? 0) : undefined;
    };
    const changes = new Map(
      flowsOf({ ...this.campaign, seed }).map((seeded) => {
        const flow = this.flows[seeded.rank]!;
        const atUs = queuedUs(flow);
        if (atUs === undefined) return [seeded.message, { offsetUs: durationUs }];
        return [seeded.message, { offsetUs: atUs - jitterDrawsUs(seeded)[0], data: flow.data || undefined }];
      }),
    );
    const inTime = faults.filter(({ fromUs }) => fromUs < durationUs);
    return { ...withMessages(this.campaign, (message) => changes.get(message)!), seed, durationUs, faults: inTime };
  }

  private busyPeriodUs(faultsUs: number): number {
    const { periodUs, message } = this.target;
    const limitUs = Math.min(MOST_BUSY_US, faultsUs + MOST_PERIODS * Math.max(periodUs, message!.deadlineUs));
    const fixedUs = faultsUs + this.lower.reduce((longest, { frameUs }) => Math.max(longest, frameUs), this.bitUs);
    for (let busyUs = fixedUs; ;) {
      const nextUs = this.level.reduce(
        (sum, flow) => sum + arrivalsIn(busyUs + flow.jitterUs, flow.periodUs) * flow.frameUs,
        fixedUs,
      );
      if (nextUs <= busyUs || nextUs >= limitUs) return nextUs;
      busyUs = nextUs;
    }
  }

  /**
   * Jitter comes from the seed. The worst seed queues the message late, and higher priorities late once and then
   * early.
   */
  private seedWithWorstJitter(): number {
    let best = { seed: this.campaign.seed, harmUs: -Infinity };
    if (this.level.every(({ jitterUs }) => jitterUs === 0)) return best.seed;
    for (let step = 0; step < SEEDS_TRIED; step++) {
      const seed = (this.campaign.seed + step) >>> 0;
      const level = flowsOf({ ...this.campaign, seed }).slice(0, this.level.length);
      const harmUs = level.reduce((sum, flow) => {
        const [firstUs, secondUs] = jitterDrawsUs(flow);
        return sum + (flow.rank === this.target.rank ? firstUs : ((firstUs - secondUs) * flow.frameUs) / flow.periodUs);
      }, 0);
      if (harmUs > best.harmUs) best = { seed, harmUs };
    }
    return best.seed;
  }
}
