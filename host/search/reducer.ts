// Makes a failed case smaller, one measured step at a time. A step is kept only if the case still fails in the same
// way.
import { arbitrationKey } from '../can/identifier.js';
import { EXPECTATION_FINDINGS, type ExpectationKind, type ExpectationResult } from '../record/expectation.js';
import {
  lostReceptions,
  type CaseResult,
  type Finding,
  type InjectedFault,
  type MessageResult,
} from '../record/results.js';
import type { Campaign, Disturbing, Fault, TimedFault } from '../campaign/campaign.js';
import { cutAt, startedAt } from './time-window.js';
import type { Trials } from './trials.js';

export interface Failing {
  campaign: Campaign;
  result: CaseResult;
}

/** The least duration and the most faults of a campaign file. */
const MIN_DURATION_US = 1000;
const MAX_ENTRIES = 256;
/** While a run is still long, its end is sought only to this share of it. */
const COARSE_SHARE = 1 / 64;
/** How many of a long run's last faults are listed one by one. */
const MAX_LISTED = 4096;

/** For each kind of failure, whether a message has it. */
const SUFFERS: Record<string, (message: MessageResult) => boolean> = {
  'bound-exceeded': ({ measuredUs, boundUs }) => (measuredUs ?? 0) > (boundUs ?? Infinity),
  'deadline-miss': ({ missed }) => missed > 0,
  'lost-reception': (message) => lostReceptions(message).some(({ level }) => level === 'high'),
};

/** A finding of the trace check must name the same node. */
export function hasFailure({ findings }: CaseResult, failure: Finding): boolean {
  return findings.some(
    ({ kind, node, verdict }) => kind === failure.kind && node === failure.node && verdict === 'fail',
  );
}

/** These may be about a device's answer to a fault, which does not come without the fault. */
const MAY_AWAIT_A_FAULT: ExpectationKind[] = ['signal', 'reaction', 'diagnostic'];

/** The expectation behind a case's first failure, if it is one. */
function brokenExpectation({ expectations }: CaseResult, failure: Finding): ExpectationResult | undefined {
  return failure.kind === EXPECTATION_FINDINGS.fail
    ? expectations?.find(({ verdict }) => verdict === 'fail')
    : undefined;
}

/** The same expectation or message must still fail, or the result would show another defect than the original case. */
function failsAlike(result: CaseResult, original: CaseResult, failure: Finding): boolean {
  if (!hasFailure(result, failure)) return false;
  const broken = brokenExpectation(original, failure);
  if (broken) return !!result.expectations?.some(({ name, verdict }) => name === broken.name && verdict === 'fail');
  const victims = ({ messages }: CaseResult): number[] =>
    messages.filter(SUFFERS[failure.kind] ?? (() => true)).map(arbitrationKey);
  const before = new Set(victims(original));
  return victims(result).some((key) => before.has(key));
}

function isInjected(fault: Fault): fault is Fault & Disturbing {
  return fault.kind === 'aimed' || fault.kind === 'timed';
}

function singleFault({ node, level, drive, lengthBits, timeUs }: InjectedFault): TimedFault {
  const shape = {
    level: level as TimedFault['level'],
    drive,
    lengthBits: [lengthBits, lengthBits] as [number, number],
  };
  return { kind: 'timed', node, ...shape, fromUs: timeUs, arrivals: { kind: 'once' }, burst: { count: 1, gapUs: 0 } };
}

export class Reducer {
  /** The smallest so far that a campaign file can hold. */
  best: Failing;
  private campaign: Campaign;

  constructor(
    private readonly trials: Trials,
    private readonly start: Failing,
    private readonly failure: Finding,
  ) {
    this.best = start;
    this.campaign = start.campaign;
  }

  async run(onProgress: (fraction: number) => void): Promise<void> {
    if (await this.lacksAnAnswer()) return this.shorten(0);
    await this.shorten(COARSE_SHARE);
    onProgress(0.3);
    if (!(await this.tryFaults([]))) await this.listFaults();
    for (let before; before !== this.campaign;) {
      before = this.campaign;
      await this.dropFaults();
      onProgress(0.6);
      await this.weakenFaults();
      await this.startLater();
      await this.shorten(0);
    }
  }

  /** An expectation that no fault is needed to break would let every fault go, and then blame the device wrongly. */
  private async lacksAnAnswer(): Promise<boolean> {
    const { start, failure } = this;
    const broken = brokenExpectation(start.result, failure);
    if (!broken || !MAY_AWAIT_A_FAULT.includes(broken.kind)) return false;
    return failsAlike(await this.trials.run({ ...start.campaign, faults: [] }), start.result, failure);
  }

  private async attempt(campaign: Campaign): Promise<boolean> {
    if (!this.trials.fits(campaign)) return false;
    const result = await this.trials.run(campaign);
    if (!failsAlike(result, this.start.result, this.failure)) return false;
    this.campaign = campaign;
    if (campaign.faults.length <= MAX_ENTRIES) this.best = { campaign, result };
    return true;
  }

  private tryFaults(faults: Fault[]): Promise<boolean> {
    return this.attempt({ ...this.campaign, faults });
  }

  /** Seeks the least value that still fails. It doubles from `least` first, since small cases are quick to run. */
  private async lower(least: number, current: number, vary: (value: number) => Campaign, share = 0): Promise<void> {
    let [low, high] = [least, current];
    while (high - low > share * high) {
      const value = Math.min(low === least ? least : 2 * low, Math.floor((low + high) / 2));
      if (await this.attempt(vary(value))) high = value;
      else low = value + 1;
    }
  }

  private shorten(share: number): Promise<void> {
    const { campaign } = this;
    return this.lower(MIN_DURATION_US, campaign.durationUs, (durationUs) => cutAt(campaign, durationUs), share);
  }

  /** Replaces random and repeated faults by those that struck, each at its time, so that any one can be left out. */
  private async listFaults(): Promise<void> {
    const { campaign } = this;
    const struck: InjectedFault[] = [];
    await this.trials.run(campaign, (fault) => {
      if (!fault.restBus && struck.push(fault) > 2 * MAX_LISTED) struck.splice(0, MAX_LISTED);
    });
    // Where faults overlap on one channel the later entry wins, so the entries keep their order.
    const listed = (count: number): Fault[] => [
      ...campaign.faults.filter((fault) => !isInjected(fault)),
      ...struck
        .slice(-count)
        .sort((a, b) => a.fault - b.fault)
        .map(singleFault),
    ];
    // A fault can be aimed at a frame that drains after the end, but not timed there.
    const durationUs = struck.reduce((endUs, { timeUs }) => Math.max(endUs, timeUs + 1), campaign.durationUs);
    for (let count = 1; count < 2 * struck.length && count <= MAX_LISTED; count *= 2) {
      if (await this.attempt({ ...campaign, durationUs, faults: listed(count) })) return;
    }
  }

  /** Delta debugging (Zeller and Hildebrandt 2002): leaves out ever smaller stretches, down to each single fault. */
  private async dropFaults(): Promise<void> {
    for (let size = this.campaign.faults.length; size > 0; size = size > 1 ? Math.ceil(size / 2) : 0) {
      for (let start = 0; start < this.campaign.faults.length;) {
        if (!(await this.tryFaults(this.campaign.faults.toSpliced(start, size)))) start += size;
      }
    }
  }

  /** Makes each fault as short, as seldom and as little late as still fails. */
  private async weakenFaults(): Promise<void> {
    for (const [index, fault] of this.campaign.faults.entries()) {
      const changed = (change: object): Campaign => {
        const { faults } = this.campaign;
        return { ...this.campaign, faults: faults.with(index, { ...faults[index]!, ...change }) };
      };
      if (isInjected(fault)) await this.lower(1, fault.lengthBits[1], (bits) => changed({ lengthBits: [bits, bits] }));
      if (fault.kind === 'aimed') await this.lower(1, fault.repeat, (repeat) => changed({ repeat }));
      if (fault.kind !== 'rest-bus') continue;
      const { fromUs, untilUs = this.campaign.durationUs, byUs } = fault;
      await this.lower(1, untilUs - fromUs, (forUs) => changed({ untilUs: fromUs + forUs }));
      if (byUs !== undefined) await this.lower(1, byUs, (delayUs) => changed({ byUs: delayUs }));
    }
  }

  /** Drops what comes before the first fault, or with no fault before the end, but for a margin that doubles. */
  private async startLater(): Promise<void> {
    const { campaign } = this;
    // Steps, counters and a device's own state all count from the start.
    if (this.trials.restsOnSignals(campaign)) return;
    const anchorUs = campaign.faults.reduce((firstUs, { fromUs }) => Math.min(firstUs, fromUs), campaign.durationUs);
    for (let marginUs = MIN_DURATION_US; marginUs < anchorUs; marginUs *= 2) {
      for (const variant of startedAt(campaign, anchorUs - marginUs)) if (await this.attempt(variant)) return;
    }
  }
}
