// Judges a case's expectations as its frames, error frames and faults stream by.
import type { EventValues } from '../../../firmware-protocol/commands.js';
import type { DiagnosticAddress, Expectation, NamedMessage } from '../../campaign/expect/expectation.js';
import { messageName } from '../../campaign/expect/wording.js';
import type { Frame } from '../../can/frame.js';
import type { Identifier } from '../../can/identifier.js';
import type { Protection } from '../../protocols/e2e/rule.js';
import type { ExpectationResult } from '../../record/expectation.js';
import type { MonitorClock } from '../trace/stretch.js';
import { CaseClock, type FirstRelease } from './case-clock.js';
import type { Check, Coverage } from './check.js';
import { CycleCheck } from './cycle.js';
import { DiagnosticCheck } from './diagnostic.js';
import { ErrorFrameCheck } from './error-frames.js';
import { lengthCheck, signalCheck } from './every-frame.js';
import { ProtectedMessageCheck } from './protection.js';
import { ReactionCheck } from './reaction.js';
import { RecoveryCheck } from './recovery.js';
import type { Scene } from './scene.js';
import { SenderWatch, type BusTiming, type Slack } from './sender-watch.js';

/** The monitor's records may reach the host this much later than the injector's. */
const HOLD_BACK_US = 500_000;
const HOST_STAMPS = "the monitor's stamps are the host's; if you know how good they are, give it a resolution";
const UNTIED = "nothing ties the monitor's clock to the start of the case";

export interface ExpectationPlan {
  durationUs: number;
  timing: BusTiming;
  expectations: Expectation[];
  diagnostics?: ReadonlyMap<string, DiagnosticAddress>;
  /** The devices' messages that have a rule. */
  protectedMessages: { message: NamedMessage; rule: Protection }[];
  firstReleases: FirstRelease[];
  sender(node: string): { ids: Identifier[]; slack?: () => Slack };
  /** Why an expectation cannot be observed on this bench, if it cannot. */
  unobservable?(expectation: Expectation): string | undefined;
}

type Entry =
  | { stampUs: number; frame?: Frame }
  | { fault: EventValues<'fault'>; drives: boolean }
  | { timeUs: number; busOffOf?: string };

interface Row extends Pick<ExpectationResult, 'name' | 'kind'> {
  check: Check;
  unobservable?: string;
}

/** It keeps what came since the last `settle`, and nothing older. */
export class ExpectationWatch implements Scene {
  readonly clock: CaseClock;
  readonly durationUs: number;
  /** In the order in which they are to be made. */
  readonly requests: DiagnosticCheck[];
  faults = 0;
  disturbedUntilUs = -Infinity;

  private readonly rows: Row[];
  private readonly senders = new Map<string, SenderWatch>();
  private pending: Entry[] = [];

  constructor(private readonly plan: ExpectationPlan) {
    this.durationUs = plan.durationUs;
    this.clock = new CaseClock(plan.firstReleases);
    this.rows = [
      ...plan.expectations.map((expectation) => ({
        name: expectation.name,
        kind: expectation.kind,
        check: this.checkOf(expectation),
        unobservable: plan.unobservable?.(expectation),
      })),
      ...plan.protectedMessages.map(({ message, rule }) => ({
        name: `${messageName(message)} has the right ${[rule.counter && 'counter', rule.checksum && 'checksum'].filter(Boolean).join(' and ')}`,
        kind: 'protection' as const,
        check: new ProtectedMessageCheck(message, rule, this),
      })),
    ];
    this.requests = this.rows
      .flatMap(({ check, unobservable }) => (check instanceof DiagnosticCheck && !unobservable ? check : []))
      .sort((a, b) => a.expected.atUs - b.expected.atUs);
  }

  senderOf(node: string): SenderWatch {
    const { ids, slack } = this.plan.sender(node);
    const sender = this.senders.get(node) ?? new SenderWatch(node, ids, this.plan.timing, slack);
    this.senders.set(node, sender);
    return sender;
  }

  spanErrorUs(spanUs: number): number {
    return this.clock.spanErrorUs(spanUs);
  }

  frame(frame: Frame, stampUs: number): void {
    this.clock.frame(frame, stampUs);
    // A sender may use its buffer again.
    this.pending.push({ stampUs, frame: { ...frame, data: frame.data.slice() } });
  }

  errorFrame(stampUs: number): void {
    this.pending.push({ stampUs });
  }

  /** One that `drives` pulled the line itself dominant. */
  fault(fault: EventValues<'fault'>, drives = true): void {
    this.pending.push({ fault, drives });
  }

  /** Something else that the campaign ordered may break a frame at this time, as a crash does. */
  disturbance(timeUs: number): void {
    this.pending.push({ timeUs });
  }

  /** What a simulated controller says of itself. */
  busOff(device: string, timeUs: number): void {
    this.pending.push({ timeUs, busOffOf: device });
  }

  /** Hands the checks what happened up to a time for which every fault has been reported, in the order of the bus. */
  settle(monitorClock: MonitorClock, knownUntilUs: number): void {
    this.clock.refit(monitorClock);
    const timed = this.pending
      .filter((entry) => this.clock.isTied || !('stampUs' in entry))
      .map((entry) => ({ entry, latestUs: this.latestUsOf(entry) }))
      .sort((a, b) => a.latestUs - b.latestUs);
    this.pending = [];
    for (const { entry, latestUs } of timed) {
      if (latestUs > knownUntilUs - HOLD_BACK_US) this.pending.push(entry);
      else this.deliver(entry);
    }
  }

  /** After the last `settle`. With `blind`, nothing was observed, for that reason. */
  conclude(seen: Omit<Coverage, 'durationUs' | 'stampsUnsure'>, blind?: string): ExpectationResult[] {
    const { durationUs, clock } = this;
    const coverage = { ...seen, durationUs, stampsUnsure: clock.isHostStamped ? HOST_STAMPS : undefined };
    for (const sender of this.senders.values()) sender.finish(durationUs);
    return this.rows.map(({ name, kind, check, unobservable }): ExpectationResult => {
      const { verdict, observed, measured, limit, unit, brokenAtUs } = check.conclude(coverage);
      const reason = blind ?? unobservable ?? (clock.isTied ? undefined : UNTIED);
      if (reason) return { name, kind, verdict: 'inconclusive', observed: reason, measured: null, limit, unit };
      return { name, kind, verdict, observed, measured, limit, unit, ...(brokenAtUs !== undefined && { brokenAtUs }) };
    });
  }

  /** Where the order is in doubt, the fault counts as the earlier, so that it may explain what the monitor saw. */
  private latestUsOf(entry: Entry): number {
    if (!('stampUs' in entry)) return ('fault' in entry ? entry.fault.t : entry.timeUs) - 1;
    const { us, errorUs } = this.clock.timeOf(entry.stampUs);
    return us + errorUs;
  }

  private deliver(entry: Entry): void {
    if ('timeUs' in entry)
      return entry.busOffOf === undefined
        ? this.disturb(entry.timeUs)
        : this.senderOf(entry.busOffOf).wentBusOff(entry.timeUs);
    if ('fault' in entry) {
      for (const sender of this.senders.values()) sender.fault(entry.fault, entry.drives);
      return this.disturb(entry.fault.t + entry.fault.len * this.plan.timing.bitUs);
    }
    const { frame, stampUs } = entry;
    const at = this.clock.timeOf(stampUs);
    if (!frame) return this.rows.forEach(({ check }) => check.errorFrame?.(at));
    const seen = { frame, at, stampUs, nearFault: at.us - at.errorUs <= this.disturbedUntilUs };
    for (const sender of this.senders.values()) sender.frame(seen);
    for (const { check } of this.rows) check.frame?.(seen);
  }

  /** A node that a fault put out of step may break the next frame too. */
  private disturb(endUs: number): void {
    this.faults++;
    this.disturbedUntilUs = Math.max(this.disturbedUntilUs, endUs + 2 * this.plan.timing.attemptUs);
  }

  private checkOf(expected: Expectation): Check {
    switch (expected.kind) {
      case 'cycle':
        return new CycleCheck(expected, this);
      case 'length':
        return lengthCheck(expected, this);
      case 'signal':
        return signalCheck(expected, this);
      case 'reaction':
        return new ReactionCheck(expected, this);
      case 'error-frames':
        return new ErrorFrameCheck(expected, this);
      case 'bus-off-recovery':
        return new RecoveryCheck(expected, this);
      case 'diagnostic':
        // The reader refuses a request to a device without an address.
        return new DiagnosticCheck(expected, this.plan.diagnostics!.get(expected.device)!.settings, this);
    }
  }
}
