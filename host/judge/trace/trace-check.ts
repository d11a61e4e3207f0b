// The trace check. It takes the monitor's frames and the boards' events as they come, and judges them a stretch at a time:
// a frame can be judged only once the events that may excuse it are in, and the clocks' rates are known.
import type { EventValues } from '../../../firmware-protocol/commands.js';
import type { Stamps } from '../../bench/monitor.js';
import type { Frame } from '../../can/frame.js';
import { DisturbanceLog, type Stretch } from './disturbances.js';
import { Evidence } from './evidence.js';
import type { Opening } from './fastest.js';
import { TraceFrames } from './frames.js';
import { identifyInstances, noInstanceYet, type LastInstance } from './instances.js';
import { fitMonitorClock, SYNCHRONISED, UNFITTED } from './monitor-clock.js';
import { NodeClock, type ClockReading } from './node-clock.js';
import { bitTimeUs, startToleranceUs, type TracePlan } from './plan.js';
import { slowRecoveries } from './recovery.js';
import type { MonitorClock, SentMessage, TraceStretch } from './stretch.js';
import { WaitCheck } from './waits.js';

/** A stretch ends at the first heartbeat after either limit, so that memory does not grow with the run. */
const STRETCH_ENTRIES = 2 ** 16;
const STRETCH_US = 60e6;
/** A SOF may fall in the last bit of the intermission, and a sender's bits may be a little short. */
const OVERLAP_BITS = 3;

/** What the boards said at one heartbeat, or at the end. */
export interface BoardReport {
  clocks: ClockReading;
  /** Every event up to this bench time has arrived, or is counted as lost. */
  knownUntilUs: number;
  faultsLost: number;
  nodeEventsLost: number;
}

/** Somebody else who needs the monitor's stamps in bench time. */
export interface ClockUser {
  /** A rough tie that rests on assumptions, so the trace check itself does not use it. */
  guess(): MonitorClock | undefined;
  /** Gets the fit for each stretch. Every fault up to that time has been reported. */
  settle(clock: MonitorClock, knownUntilUs: number): void;
}

export class TraceCheck {
  readonly evidence: Evidence;
  readonly messages: SentMessage[];
  /** Until the monitor says better, only the order of its frames is trusted. */
  stamps: Stamps = { resolutionUs: Infinity };
  /** The least lateness that showed on an idle bus in every stretch, for every node. */
  visibleLatenessUs = 0;
  /** Some stretch had too few frames to tie the monitor's clock to the bench's. */
  unfitted = false;
  stampsContradicted = false;
  monitorSawErrors = false;
  opening: Opening | undefined;
  clockUser: ClockUser | undefined;

  private readonly frames: TraceFrames;
  private readonly log: DisturbanceLog;
  private readonly lasts: LastInstance[];
  private errorStampsUs: number[] = [];
  private judgedUntilUs = 0;
  private faultsLost = 0;

  constructor(readonly plan: TracePlan) {
    this.messages = plan.nodes.flatMap(({ messages }, node) => messages.map((message) => ({ ...message, node })));
    this.frames = new TraceFrames(plan, this.messages);
    this.log = new DisturbanceLog(plan);
    this.lasts = this.messages.map(noInstanceYet);
    this.evidence = new Evidence(plan.nodes.length);
  }

  /** Takes the plan of the same messages under a further fault, which has yet to strike. */
  amend(plan: TracePlan): void {
    Object.assign(this.plan, plan);
    const amended = plan.nodes.flatMap(({ messages }) => messages);
    for (const [index, message] of this.messages.entries()) Object.assign(message, amended[index]);
  }

  trustStamps(stamps: Stamps): void {
    this.stamps = stamps;
  }

  frame(frame: Frame, stampUs: number): void {
    this.frames.add(frame, stampUs);
  }

  errorFrame(stampUs: number): void {
    this.monitorSawErrors = true;
    this.errorStampsUs.push(stampUs);
  }

  fault(fault: EventValues<'fault'>): void {
    this.log.addFault(fault);
  }

  stateChange(nodeName: string, change: EventValues<'state'>): void {
    this.log.addStateChange(
      this.plan.nodes.findIndex(({ name }) => name === nodeName),
      change,
    );
  }

  heartbeat(report: BoardReport): void {
    const isFull = this.frames.count + this.log.size + this.errorStampsUs.length >= STRETCH_ENTRIES;
    if (isFull || report.knownUntilUs - this.judgedUntilUs >= STRETCH_US) this.judge(report);
  }

  finish(report: BoardReport): void {
    this.judge(report);
  }

  private judge({ clocks: reading, knownUntilUs, faultsLost, nodeEventsLost }: BoardReport): void {
    const { plan, log } = this;
    const [sinceUs] = log.aroundError(this.judgedUntilUs);
    const reportedByUs = Math.max(knownUntilUs, reading.benchUs);
    if (faultsLost > this.faultsLost) log.addUnknown([sinceUs, log.aroundError(reportedByUs)[1]]);
    // A lost change of state leaves the node's state unknown from then on.
    if (nodeEventsLost > 0) log.addUnknown([sinceUs, Infinity]);
    this.stampsContradicted ||= this.framesOverlap();
    const nodeClocks = plan.nodes.map(
      ({ follows }, node) => new NodeClock(reading, follows?.node ?? node, plan.wander, follows?.errorUs),
    );
    const stretch = this.stretchBy(this.monitorClock(nodeClocks, knownUntilUs), nodeClocks, knownUntilUs);
    this.shareClock(stretch, knownUntilUs);
    const releases = identifyInstances(stretch, this.lasts, this.evidence.violation);
    new WaitCheck(stretch, releases, this.evidence).run();
    slowRecoveries(stretch, knownUntilUs).forEach(this.evidence.violation);
    if (this.frames.count > 0) this.noteSharpness(stretch, (this.judgedUntilUs + reading.benchUs) / 2);
    this.opening ??= { nodeClocks, blocked: stretch.disturbances.blocked, untilUs: knownUntilUs };

    log.forgetOld(knownUntilUs, nodeClocks);
    this.frames.count = 0;
    this.errorStampsUs = [];
    this.judgedUntilUs = knownUntilUs;
    this.faultsLost = faultsLost;
  }

  /** Without a counter in the payload, a fault leaves the instances in doubt, unless the clock is roughly known. */
  private shareClock({ monitorClock, nodeClocks }: TraceStretch, knownUntilUs: number): void {
    const guess = monitorClock === UNFITTED ? this.clockUser?.guess() : undefined;
    this.clockUser?.settle(guess ? this.monitorClock(nodeClocks, knownUntilUs, guess) : monitorClock, knownUntilUs);
  }

  private monitorClock(nodeClocks: NodeClock[], knownUntilUs: number, guess?: MonitorClock): MonitorClock {
    if (this.stamps.fromStartPulse) return SYNCHRONISED;
    if (this.stampErrorUs === Infinity) return UNFITTED;
    // Errors that only the monitor's clock places are left out of the fit, whose medians put up with a few.
    const stretch = this.stretchBy(UNFITTED, nodeClocks, knownUntilUs, []);
    const lasts = this.lasts.map((last) => ({ ...last }));
    return fitMonitorClock(
      stretch,
      identifyInstances(guess ? this.stretchBy(guess, nodeClocks, knownUntilUs, []) : stretch, lasts, () => {}),
    );
  }

  private stretchBy(
    monitorClock: MonitorClock,
    nodeClocks: NodeClock[],
    knownUntilUs: number,
    errorStampsUs = this.errorStampsUs,
  ): TraceStretch {
    const { plan, frames, messages, log, stampErrorUs } = this;
    const injected = log.injected();
    const further = errorStampsUs.flatMap((stampUs): Stretch[] => {
      const benchUs = monitorClock.toBenchUs(stampUs);
      const [fromUs, toUs] = log.aroundError(benchUs);
      const errorUs = stampErrorUs + monitorClock.errorUs(fromUs);
      // The event of an injected fault says more than its error frame: it tells whether a frame can vanish.
      return injected.overlaps(benchUs - errorUs, benchUs + errorUs) ? [] : [[fromUs - errorUs, toUs + errorUs]];
    });
    const mayBeDisturbed = plan.faultChannels.length > 0 || plan.nodes.some(({ crashes }) => crashes);
    if (mayBeDisturbed && knownUntilUs < Infinity) further.push([log.aroundError(knownUntilUs)[0], Infinity]);
    return {
      plan,
      messages,
      frames,
      startUs: frames.startUs.subarray(0, frames.count).map(monitorClock.toBenchUs),
      stampErrorUs,
      monitorClock,
      nodeClocks,
      disturbances: log.read(nodeClocks, further),
      isFirst: this.judgedUntilUs === 0,
    };
  }

  /** Two frames cannot be on the bus at once, so stamps that say so are worse than the monitor claims. */
  private framesOverlap(): boolean {
    const { count, startUs, lengthUs } = this.frames;
    const allowedUs = this.stamps.resolutionUs + OVERLAP_BITS * bitTimeUs(this.plan);
    for (let frame = 1; frame < count; frame++) {
      if (startUs[frame - 1]! + lengthUs[frame - 1]! - startUs[frame]! > allowedUs) return true;
    }
    return false;
  }

  private get stampErrorUs(): number {
    return this.stampsContradicted ? Infinity : this.stamps.resolutionUs / 2;
  }

  private noteSharpness({ plan, stampErrorUs, monitorClock, nodeClocks }: TraceStretch, atUs: number): void {
    this.unfitted ||= monitorClock === UNFITTED;
    plan.nodes.forEach(({ lagUs, messages }, node) => {
      if (messages.length === 0) return;
      const clockErrorUs = monitorClock.errorUs(atUs) + nodeClocks[node]!.errorUs(atUs);
      // The node's own promptest frames stand in for the clocks where those are less certain.
      const blurUs = 2 * stampErrorUs + Math.min(2 * clockErrorUs, lagUs + 2 * stampErrorUs + bitTimeUs(plan));
      this.visibleLatenessUs = Math.max(this.visibleLatenessUs, lagUs + startToleranceUs(plan) + blurUs);
    });
  }
}
