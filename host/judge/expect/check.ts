// What the checks of all kinds of expectation share.
import type { Limits, TimeWindow } from '../../campaign/expect/expectation.js';
import type { Frame } from '../../can/frame.js';
import type { Identifier } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import type { ExpectationResult } from '../../record/expectation.js';

/** A time or a span of time, and how far off it may be, either way. */
export interface Reading {
  us: number;
  errorUs: number;
}

export interface SeenFrame {
  frame: Frame;
  /** When it ended, from the start of the case. */
  at: Reading;
  /** The same by the monitor's own clock, which gives the time between two frames more finely. */
  stampUs: number;
  /** A fault may have struck it, so that its sender alone takes it for broken and sends it again. */
  nearFault?: boolean;
}

/** How well the case was observed. Each text is a reason to doubt, and is absent if there is none. */
export interface Coverage {
  durationUs: number;
  /** The monitor lacks frames. */
  framesMissing?: string;
  /** The list of injected faults is not whole. */
  faultsMissing?: string;
  /** Now and then, a stamp may be further off than its error says. */
  stampsUnsure?: string;
  reportsErrors: boolean;
}

export type Outcome = Omit<ExpectationResult, 'name' | 'kind'>;
export type Judgement = Pick<Outcome, 'verdict' | 'observed' | 'brokenAtUs'>;

/** Follows one expectation through a case, in constant memory. */
export interface Check {
  frame?(seen: SeenFrame): void;
  errorFrame?(at: Reading): void;
  conclude(coverage: Coverage): Outcome;
}

export type Answer = 'yes' | 'no' | 'maybe';

export function isWithin({ us, errorUs }: Reading, [leastUs, mostUs]: Limits): Answer {
  if (us + errorUs < leastUs || us - errorUs > mostUs) return 'no';
  // A lower limit of 0 asks for nothing, so it needs no margin.
  const isAbove = leastUs === 0 ? us >= 0 : us - errorUs >= leastUs;
  return isAbove && us + errorUs <= mostUs ? 'yes' : 'maybe';
}

/** A window ends with the case: after that the rest bus is silent, and a device may rightly say so. */
export function spanOf({ fromUs, untilUs = Infinity }: TimeWindow, durationUs: number): Limits {
  return [fromUs, Math.min(untilUs, durationUs)];
}

export function pastTheEnd({ fromUs, untilUs = 0 }: TimeWindow, durationUs: number): string | undefined {
  return fromUs >= durationUs || untilUs > durationUs ? runEnds(durationUs) : undefined;
}

export function runEnds(durationUs: number): string {
  return `the run ends at ${formatTime(durationUs)}, before this could be seen; lengthen the duration`;
}

export function tooCoarse(errorUs: number): string {
  return `the times are known only to ±${time(errorUs)}`;
}

export function isOf(frame: Frame, { id, extended }: Identifier): boolean {
  return frame.id === id && frame.extended === extended && !frame.remote;
}

export function time(timeUs: number): string {
  return formatTime(Math.round(timeUs));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** The least and the most of some numbers. */
export class Extremes {
  count = 0;
  least = Infinity;
  most = -Infinity;

  add(value: number): void {
    this.count++;
    this.least = Math.min(this.least, value);
    this.most = Math.max(this.most, value);
  }

  get figure(): number | null {
    return this.count > 0 ? Math.round(this.most) : null;
  }

  describe(format: (value: number) => string = time): string {
    const [least, most] = [format(this.least), format(this.most)];
    return least === most ? most : `${least} to ${most}`;
  }
}
