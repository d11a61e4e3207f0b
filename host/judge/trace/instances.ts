// Which instance each frame carries, and whether one came early, twice, out of turn or never.
import { OTHER } from './frames.js';
import { hasCounter, startToleranceUs } from './plan.js';
import { lastReleasedBy, releaseUs } from './releases.js';
import { gapBeforeUs, startErrorUs, type SentMessage, type TraceStretch } from './stretch.js';
import type { WrongInstance } from './violation.js';

/** The last instance of a message that the bus carried. Without a counter, faults leave a range. */
export interface LastInstance {
  least: number;
  most: number;
  /** Its frame may have failed for its sender alone, which then sends it again. */
  mayRepeat: boolean;
}

/** By frame, the release of its instance in bench time. Both are NaN for a frame that brings no new instance. */
export interface Releases {
  earliestUs: Float64Array;
  latestUs: Float64Array;
}

export function noInstanceYet(): LastInstance {
  return { least: -1, most: -1, mayRepeat: false };
}

/** Moves `lasts`, which has an entry for each message, to the end of the stretch. */
export function identifyInstances(
  stretch: TraceStretch,
  lasts: LastInstance[],
  report: (wrong: WrongInstance) => void,
): Releases {
  const { frames, messages, nodeClocks, startUs, disturbances } = stretch;
  const earliestUs = new Float64Array(frames.count).fill(NaN);
  const latestUs = new Float64Array(frames.count).fill(NaN);
  const reader = new InstanceReader(stretch, report);
  for (let frame = 0; frame < frames.count; frame++) {
    const index = frames.message[frame]!;
    if (index === OTHER) continue;
    const [message, last] = [messages[index]!, lasts[index]!];
    if (reader.advance(frame, message, last)) {
      const clock = nodeClocks[message.node]!;
      latestUs[frame] = clock.toBenchUs(releaseUs(message, last.most));
      earliestUs[frame] =
        last.least === last.most ? latestUs[frame]! : clock.toBenchUs(releaseUs(message, Math.max(0, last.least)));
    }
    const errorUs = startErrorUs(stretch, frame);
    const endUs = startUs[frame]! + frames.lengthUs[frame]!;
    last.mayRepeat = disturbances.bus.overlaps(startUs[frame]! - errorUs, endUs + errorUs);
  }
  return { earliestUs, latestUs };
}

class InstanceReader {
  private readonly toleranceUs: number;
  private frame = 0;
  /** The frame had started by then, on its sender's clock too. */
  private startedByUs = 0;

  constructor(
    private readonly stretch: TraceStretch,
    private readonly report: (wrong: WrongInstance) => void,
  ) {
    this.toleranceUs = startToleranceUs(stretch.plan);
  }

  /** Returns whether the frame may bring a new instance. */
  advance(frame: number, message: SentMessage, last: LastInstance): boolean {
    this.frame = frame;
    this.startedByUs = this.stretch.startUs[frame]! + this.errorUs(message);
    return hasCounter(message) ? this.byCounter(message, last) : this.byCounting(message, last);
  }

  private byCounter(message: SentMessage, last: LastInstance): boolean {
    const modulus = message.size === 1 ? 0x100 : 0x10000;
    const step = (this.stretch.frames.counter[this.frame]! - last.least) & (modulus - 1);
    const losesMany = this.mayDrop(message) || this.stretch.plan.nodes[message.node]!.crashes;
    if (step === 0 && last.least >= 0 && last.mayRepeat) return false;
    if (!losesMany && last.least >= 0 && (step === 0 || (step > modulus / 2 && last.least + step >= modulus))) {
      this.found(step === 0 ? 'twice' : 'reordered', message, step === 0 ? last.least : last.least + step - modulus);
      return false;
    }
    const instance = last.least + step;
    if (step > 1 && !this.maySkip(message, last.least + 1)) this.found('skipped', message, last.least + 1);
    // The counter may have gone round while instances were lost.
    const rounds = losesMany ? Math.max(0, Math.floor((this.lastReleased(message) - instance) / modulus)) : 0;
    last.least = instance;
    last.most = instance + rounds * modulus;
    if (step === 0 && rounds === 0) this.found('twice', message, instance);
    else if (this.releasedAtUs(message, instance) > this.startedByUs) this.found('early', message, instance);
    return step > 0;
  }

  private byCounting(message: SentMessage, last: LastInstance): boolean {
    const released = this.lastReleased(message);
    const least = last.mayRepeat ? last.least : last.least + 1;
    if (least > released) {
      // One frame more than there are releases. Within half a period it is taken for the next one.
      const isEarly = this.releasedAtUs(message, least) - this.startedByUs < message.periodUs / 2 || last.least < 0;
      this.found(isEarly ? 'early' : 'twice', message, isEarly ? least : last.least);
      if (isEarly) last.least = last.most = least;
      return false;
    }
    const most = this.maySkip(message, last.least + 1) ? released : Math.min(released, last.most + 1);
    const repeats = most === last.least;
    last.most = most;
    last.least = least === most ? most : Math.min(most, Math.max(least, this.firstStillDue(message)));
    return !repeats;
  }

  /** A frame that starts on an idle bus has just been released, which tells its instance. */
  private firstStillDue(message: SentMessage): number {
    const { plan, disturbances, nodeClocks, startUs } = this.stretch;
    const { excused, passive } = disturbances.nodes[message.node]!;
    const idleUs = 2 * this.toleranceUs;
    const fromUs = startUs[this.frame]! - this.errorUs(message) - idleUs;
    if (gapBeforeUs(this.stretch, this.frame) < idleUs) return -1;
    if (excused.overlaps(fromUs, this.startedByUs) || passive.overlaps(fromUs, this.startedByUs)) return -1;
    return lastReleasedBy(message, nodeClocks[message.node]!.toNodeUs(fromUs) - plan.nodes[message.node]!.lagUs) + 1;
  }

  private mayDrop(message: SentMessage): boolean {
    return message.hasRetryLimit || this.stretch.plan.nodes[message.node]!.singleShot;
  }

  /** Whether this instance may rightly be missing from the trace. */
  private maySkip(message: SentMessage, instance: number): boolean {
    const { plan, disturbances } = this.stretch;
    if (plan.nodes[message.node]!.singleShot) return true;
    const { excused, mayVanish } = disturbances.nodes[message.node]!;
    const fromUs = this.releasedAtUs(message, instance) - this.toleranceUs;
    return (message.hasRetryLimit ? excused : mayVanish).overlaps(fromUs, this.startedByUs);
  }

  private errorUs({ node }: SentMessage): number {
    const { nodeClocks, startUs } = this.stretch;
    return startErrorUs(this.stretch, this.frame) + nodeClocks[node]!.errorUs(startUs[this.frame]!) + this.toleranceUs;
  }

  private lastReleased(message: SentMessage): number {
    return lastReleasedBy(message, this.stretch.nodeClocks[message.node]!.toNodeUs(this.startedByUs));
  }

  private releasedAtUs(message: SentMessage, instance: number): number {
    return this.stretch.nodeClocks[message.node]!.toBenchUs(releaseUs(message, instance));
  }

  private found(kind: WrongInstance['kind'], message: SentMessage, instance: number): void {
    const dueUs = this.releasedAtUs(message, instance);
    const startUs = this.stretch.startUs[this.frame]!;
    const afterFault = this.stretch.disturbances.bus.overlaps(dueUs, Math.min(startUs, dueUs + message.periodUs));
    const isTied = this.stretch.monitorClock.errorUs(startUs) < Infinity;
    const monitorStartUs = isTied ? this.stretch.frames.startUs[this.frame] : undefined;
    this.report({ kind, message, releaseUs: dueUs, startUs, monitorStartUs, afterFault });
  }
}
