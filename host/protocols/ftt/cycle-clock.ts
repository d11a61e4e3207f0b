import { microseconds, type CycleLayout } from './setup.js';

/** Slaves follow a master whose clock differs from theirs by up to this fraction. */
export const MAX_DRIFT = 1 / 512;
/** A trigger never starts this close to its cycle's end. One that seems to is the next cycle's, early through drift. */
const EARLY_BITS = 47;

/** The master's time, as a slave knows it from the triggers. */
export class CycleClock {
  /** What to add to the node's own time. */
  skewUs = 0;
  private lastUs = 0;
  private wasLate = false;

  constructor(private readonly layout: CycleLayout) {}

  /** Takes the node's own time at the SOF of a trigger, and returns that trigger's cycle. */
  synchronise(sofUs: number): number {
    const { layout } = this;
    const driftUs = Math.min(Math.floor((sofUs - this.lastUs) * MAX_DRIFT), layout.cycleUs >> 1);
    const toleranceUs = driftUs + microseconds(layout, 1) + 1;
    const cycle = Math.floor((sofUs + this.skewUs + driftUs + microseconds(layout, EARLY_BITS)) / layout.cycleUs);
    const lateUs = sofUs + this.skewUs - cycle * layout.cycleUs;
    // A trigger that is later than drift explains was sent again after an error, so it does not set the clock. If two
    // in a row are late, our clock is off, and is corrected by the tolerance.
    if (lateUs <= toleranceUs) this.skewUs -= lateUs;
    else if (this.wasLate) this.skewUs -= toleranceUs;
    this.wasLate = lateUs > toleranceUs;
    this.lastUs = sofUs;
    return cycle;
  }
}
