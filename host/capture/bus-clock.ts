import { formatTime } from '../can/units.js';
import type { Gaps } from './gaps.js';
import { formatStamp } from './time-text.js';

const SECOND_US = 1e6;
const ROUGH_US = 500;

/** Why a capture's times give no figure. */
export interface ClockProblem {
  kind: 'none' | 'backwards' | 'coarse';
  text: string;
}

/** Watches whether the times of one interface can be trusted. */
export class BusClock {
  firstUs = NaN;
  lastUs = NaN;

  /** The greatest common divisor of the steps, and the least of them. */
  private divisorUs = 0;
  private leastStepUs = Infinity;
  private steps = 0;
  /** Steps that were no multiple of the least so far, give or take its rounding. */
  private oddSteps = 0;
  private ties = 0;
  private backwardSteps = 0;
  private firstJump = '';

  add(timeUs: number): void {
    const stepUs = timeUs - this.lastUs;
    if (stepUs > 0) this.addStep(stepUs);
    else if (stepUs === 0) this.ties++;
    else if (Number.isNaN(stepUs)) this.firstUs = timeUs;
    else if (this.backwardSteps++ === 0) this.firstJump = `from ${formatStamp(this.lastUs)} to ${formatStamp(timeUs)}`;
    this.lastUs = timeUs;
  }

  /**
   * The clock's tick, up to a second, as far as the times show it. Equal stamps show a coarse clock, since no two
   * frames end at once. Its tick may then be its least step, which need not be whole microseconds.
   */
  get resolutionUs(): number {
    const ticksInLeastStep = this.ties > 0 && this.oddSteps <= this.steps / 10;
    return Math.min((ticksInLeastStep ? this.leastStepUs : this.divisorUs) || SECOND_US, SECOND_US);
  }

  /** The logger's clock is known to be so coarse that its steps show in gaps and jitter. */
  get isRough(): boolean {
    return this.ties > 0 && this.resolutionUs >= ROUGH_US;
  }

  /** A clock is too coarse only if frames share a time stamp. Round times are not enough: a generated log has them. */
  problem(timed: boolean, gaps: Gaps[]): ClockProblem | undefined {
    if (!timed) return { kind: 'none', text: 'the capture has no times; record with candump -l or -t a' };
    if (this.backwardSteps > 0) {
      const often = this.backwardSteps > 1 ? ` ${this.backwardSteps} times, first` : '';
      return { kind: 'backwards', text: `time runs backwards${often} ${this.firstJump}` };
    }
    const tiedShare = gaps.reduce((sum, { ties }) => sum + ties, 0) / gaps.reduce((sum, { count }) => sum + count, 0);
    const inSeconds = this.resolutionUs === SECOND_US && this.ties > 0;
    const oftenTied = tiedShare > (this.resolutionUs > 1000 ? 0.05 : 0.5);
    if (!inSeconds && !oftenTied) return undefined;
    const steps =
      this.resolutionUs > 1 ? `its steps are ${formatTime(this.resolutionUs)} or more` : 'it moves in jumps';
    const how = this.firstUs === this.lastUs ? 'every frame has the same time' : steps;
    return { kind: 'coarse', text: `clock too coarse: ${how}` };
  }

  /** A clock that serves the rest of the bus may still be too coarse for its fastest identifier. */
  resolves(gaps: Gaps): boolean {
    const ticks = gaps.meanUs / this.resolutionUs;
    if (gaps.ties > 0) return ticks >= 10;
    return !(this.isRough && gaps.longestUs > gaps.shortestUs && ticks < 4);
  }

  private addStep(stepUs: number): void {
    if (stepUs < this.leastStepUs) this.leastStepUs = stepUs;
    const ticks = Math.round(stepUs / this.leastStepUs);
    this.steps++;
    if (Math.abs(stepUs - ticks * this.leastStepUs) > ticks) this.oddSteps++;
    if (this.divisorUs === 1) return;
    for (let restUs = stepUs; restUs > 0;) [this.divisorUs, restUs] = [restUs, this.divisorUs % restUs];
  }
}
