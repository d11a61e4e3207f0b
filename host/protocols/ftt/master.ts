// The master on the bus: it opens each cycle with the trigger, and listens for what it has triggered.
import { longestFrameBits } from '../../can/fields.js';
import { dataFrame, type Frame } from '../../can/frame.js';
import { CycleScheduler, type Entry } from './scheduler.js';
import { beforeEndUs, type CycleLayout, type MasterSetup, type Stream } from './setup.js';

export interface MasterTotals {
  cycles: number;
  /** Triggers and `TM_Ret`s that went out. */
  frames: number;
  /** Attempts at either that an error hit. */
  hit: number;
  /** Cycles in which either could not be sent in time. */
  lost: number;
}

export interface MasterRun {
  /** Nothing is released from here on. */
  durationUs: number;
  /** From here on, a cycle with nothing to send ends the run. */
  untilUs: number;
}

export class Master {
  readonly scheduler: CycleScheduler;
  readonly totals: MasterTotals = { cycles: 0, frames: 0, hit: 0, lost: 0 };
  cycle = -1;
  /** The frame that it wants to send now. */
  offer: Frame | undefined;
  /** When `advance` has something to do. */
  dueUs = 0;

  private readonly trigger: Frame;
  private triggered = false;
  private lastHeard: Entry | undefined;
  private overloads = 0;

  constructor(
    private readonly layout: CycleLayout,
    streams: readonly Stream[],
    setup: MasterSetup,
    private readonly run: MasterRun,
  ) {
    this.scheduler = new CycleScheduler(streams, setup, Math.ceil(run.durationUs / layout.cycleUs));
    this.trigger = dataFrame(layout.triggerId, this.scheduler.trigger);
  }

  /** `overloads` is the controller's count of overload conditions, here and below. */
  advance(nowUs: number, overloads: number): void {
    if (nowUs < this.dueUs) return;
    if (this.offer) this.totals.lost++;
    const cycle = Math.floor(nowUs / this.layout.cycleUs);
    if (cycle > this.cycle) this.open(cycle, nowUs, overloads);
    else this.propose(undefined, nowUs);
  }

  /** After a crash it waits for the next cycle, since slaves set their clocks by the trigger. */
  restart(nowUs: number): void {
    this.offer = undefined;
    this.dueUs = Math.ceil(nowUs / this.layout.cycleUs) * this.layout.cycleUs;
  }

  /** The controller is in single-shot mode, so after an error the frame stays on offer until its latest start. */
  attemptEnded(frame: Frame, sent: boolean, nowUs: number): void {
    if (!sent) {
      this.totals.hit++;
      return;
    }
    this.totals.frames++;
    // `advance` counted it as lost, because its latest start passed while it was on the bus.
    if (!this.offer) this.totals.lost--;
    const { retries } = this.scheduler;
    const needsRetry = frame === this.trigger && retries.length > 0;
    this.triggered = true;
    this.propose(needsRetry ? dataFrame(this.layout.retryId, Uint8Array.from(retries)) : undefined, nowUs);
  }

  /** Takes every valid frame, its own too. `index` is the stream's, or negative for other traffic. */
  heard(index: number, overloads: number): void {
    this.discountLastIfOverload(overloads);
    const entry = index < 0 ? undefined : this.scheduler.entries[index]!;
    if (!entry || entry.copies === 0) return;
    entry.heard++;
    this.lastHeard = entry;
  }

  /**
   * Section 7: a dominant bit in the last bit of EOF or in the intermission may be the flag of a node that rejected the
   * frame. To a controller that accepted it, that is an overload condition.
   */
  private discountLastIfOverload(overloads: number): void {
    if (this.lastHeard && overloads !== this.overloads) this.lastHeard.heard--;
    this.lastHeard = undefined;
    this.overloads = overloads;
  }

  private open(cycle: number, nowUs: number, overloads: number): void {
    this.discountLastIfOverload(overloads);
    this.scheduler.plan(cycle, this.triggered);
    this.cycle = cycle;
    this.triggered = false;
    if (this.scheduler.usedBits === 0 && cycle * this.layout.cycleUs >= this.run.untilUs) {
      this.offer = undefined;
      this.dueUs = Infinity;
      return;
    }
    this.totals.cycles++;
    this.propose(this.trigger, nowUs);
  }

  /** Offers the frame for as long as it would still end at least the guard time before the synchronous window. */
  private propose(frame: Frame | undefined, nowUs: number): void {
    const { layout, cycle } = this;
    this.offer = undefined;
    this.dueUs = (cycle + 1) * layout.cycleUs;
    if (!frame) return;
    const frameBits = longestFrameBits({ extended: frame.extended, size: frame.dlc });
    const lastStartUs = beforeEndUs(
      layout,
      cycle,
      layout.marginBits + this.scheduler.usedBits + layout.guardBits + frameBits,
    );
    if (nowUs > lastStartUs) {
      this.totals.lost++;
      return;
    }
    this.offer = frame;
    this.dueUs = lastStartUs + 1;
  }
}
