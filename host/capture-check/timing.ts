// What the times of one message's frames in a capture prove.
import { INTERMISSION_BITS, shortestFrameBits } from '../can/fields.js';
import { formatTime } from '../can/units.js';
import { near, type Gaps } from '../capture/gaps.js';
import type { Fits, Grid } from '../capture/grid.js';
import { hexId } from '../capture/infer.js';
import type { Observation, ObservedId } from '../capture/observe.js';
import { wanders } from '../capture/pattern.js';
import { formatStamp } from '../capture/time-text.js';
import type { Message } from '../messages/message-set.js';
import type { Bitrates } from '../model/frame-time.js';
import type { CheckedMessage, CheckFinding, CheckKind, CheckVerdict } from '../record/capture-results.js';

export interface TimingLimits extends Bitrates {
  /** How far a period may differ from the set's, as a fraction. */
  drift: number;
  /** How far the user says that the logger's times may be off. */
  toleranceUs: number;
}

interface Subject {
  message: Message;
  observed?: ObservedId;
  /** Whether the period is only a minimum gap; undefined if nothing says. */
  sporadic: boolean | undefined;
  runningUntilUs: number;
  boundUs: number | null;
  observation: Observation;
  limits: TimingLimits;
}

export interface Timing {
  figures: Pick<CheckedMessage, 'measuredPeriodUs' | 'driftPpm' | 'responseAtLeastUs'>;
  findings: CheckFinding[];
  /** Whether there were frames enough to find anything wrong. */
  judged: boolean;
}

export function roughTime(timeUs: number): string {
  return formatTime(Number(Math.round(timeUs).toPrecision(4)));
}

export function judgeTiming(subject: Subject): Timing {
  return new TimingJudge(subject).judge();
}

/** Many gaps of one period, or of a few, show that a period is more than a minimum gap. */
function looksCyclic(gapsUs: number[], periodUs: number): boolean {
  // Few gaps can fall near a period by chance.
  const closeness = gapsUs.length < 12 ? 0.02 : 0.1;
  const share = (periods: number): number =>
    near(gapsUs, periods * periodUs, closeness / periods).length / gapsUs.length;
  return gapsUs.length >= 5 && (share(1) >= 0.4 || share(1) + share(2) + share(3) + share(4) >= 0.7);
}

/**
 * Where the two fits disagree on the period, the set's period decides whether long gaps are dropouts or a sender's
 * tick.
 */
function gridFor(periodUs: number, likely: Grid, { broken = likely, unbroken = likely }: Fits): Grid {
  if (Math.abs(broken.periodUs / unbroken.periodUs - 1) < 0.003) return likely;
  return Math.abs(broken.periodUs - periodUs) <= Math.abs(unbroken.periodUs - periodUs) ? broken : unbroken;
}

class TimingJudge {
  private readonly timing: Timing = {
    figures: { measuredPeriodUs: null, driftPpm: null, responseAtLeastUs: null },
    findings: [],
    judged: false,
  };

  constructor(private readonly subject: Subject) {}

  judge(): Timing {
    const { observed, observation, sporadic, limits } = this.subject;
    if (!observed) {
      if (!sporadic) this.absent();
    } else if (!observation.clockProblem) {
      const { clock } = observation.bus;
      const isResolved = clock.resolves(observed.tally.gaps);
      // A coarse clock distorts the fitted grid, so only the frame count and long gaps are judged then.
      this.present(isResolved ? observed : { ...observed, grid: undefined });
      if (!isResolved && clock.resolutionUs > limits.toleranceUs) {
        this.report(
          'clock',
          'inconclusive',
          `comes too fast for a clock with steps of ${roughTime(clock.resolutionUs)}`,
        );
      }
    }
    return this.timing;
  }

  private absent(): void {
    const { bus, clockProblem } = this.subject.observation;
    const hadTime = clockProblem || bus.clock.lastUs - bus.clock.firstUs > this.longestGapUs;
    if (hadTime) this.report('missing-id', 'fail', 'is missing from the capture');
    else this.report('note', 'pass', 'was not seen, but the capture is too short to hold it for certain');
  }

  private present({ grid, fits, tally: { gaps } }: ObservedId): void {
    const { message, sporadic } = this.subject;
    this.timing.judged = gaps.count > 1;
    if (grid && !sporadic) return this.onGrid(gridFor(message.periodUs, grid, fits), fits, gaps);
    this.tooOften(gaps);
    if (sporadic) return;
    const proven = this.timing.findings.length;
    this.offGrid(fits, gaps);
    if (sporadic === undefined && !looksCyclic(gaps.sample, message.periodUs)) this.markPossiblySporadic(proven);
  }

  /** The findings from `index` on hold only for a periodic message. Replaces them with one inconclusive finding. */
  private markPossiblySporadic(index: number): void {
    const { findings, figures } = this.timing;
    const first = findings[index];
    if (!first || first.verdict === 'pass') return;
    const doubt = 'but it keeps no period and may be sporadic; say which in a sporadic column, or with --sporadic';
    findings.splice(index, Infinity, { ...first, verdict: 'inconclusive', text: `${first.text}, ${doubt}` });
    figures.responseAtLeastUs = null;
  }

  private tooOften(gaps: Gaps): void {
    if (gaps.count === 0) return;
    const { periodUs } = this.subject.message;
    const shortest = `has a gap of ${roughTime(gaps.shortestUs)}, too short for a period of ${roughTime(periodUs)}`;
    this.excess('wrong-period', this.shortestGapUs - gaps.shortestUs, shortest);
    // However late some frames are, the rate over the whole capture cannot be higher than the set's.
    const surplusUs = this.shortestGapUs + (gaps.count - 1) * this.shortestPeriodUs - (gaps.lastUs - gaps.firstUs);
    const rate = `comes every ${roughTime(gaps.meanUs)} on average, too often for a period of ${roughTime(periodUs)}`;
    if (this.hasNoFinding) this.excess('wrong-period', surplusUs, rate);
  }

  private tooSeldom(gaps: Gaps): void {
    const { periodUs } = this.subject.message;
    const lackUs = gaps.lastUs - gaps.firstUs - gaps.count * periodUs * (1 + this.subject.limits.drift) - this.spreadUs;
    const text = `comes every ${roughTime(gaps.meanUs)} on average, too seldom for a period of ${roughTime(periodUs)}`;
    this.excess('dropout', lackUs, text);
  }

  private offGrid({ unbroken }: Fits, gaps: Gaps): void {
    this.silences(gaps.longestUs);
    if (this.hasNoFinding && gaps.count > 0) this.tooSeldom(gaps);
    if (!this.hasNoFinding) return;
    if (unbroken && gaps.count > 1) this.lateness(unbroken, gaps);
    else this.report('note', 'pass', 'has too few frames to show a period, so its lateness is not estimated');
  }

  private onGrid(grid: Grid, { unbroken = grid }: Fits, gaps: Gaps): void {
    const { message, limits } = this.subject;
    this.timing.figures.measuredPeriodUs = Math.round(10 * grid.periodUs) / 10;
    this.timing.figures.driftPpm = Math.round(1e6 * (grid.periodUs / message.periodUs - 1));
    // With few instances, lateness alone can change the fitted period.
    const slackUs = limits.drift * message.periodUs + (this.spreadUs + limits.toleranceUs) / gaps.count;
    if (Math.abs(grid.periodUs - message.periodUs) > slackUs) {
      const text = `comes every ${roughTime(grid.periodUs)}, not ${roughTime(message.periodUs)}`;
      this.report('wrong-period', 'fail', text);
      this.silences(grid.dropoutUs, grid.missed, Math.max(grid.periodUs, message.periodUs));
    } else {
      this.silences(grid.dropoutUs, grid.missed);
      if (this.hasNoFinding) this.shortfall(grid);
      const extra = `has frames between its periods, ${roughTime(gaps.shortestUs)} apart at the least`;
      if (grid.extras > 0) this.excess('wrong-period', this.shortestGapUs - gaps.shortestUs, extra);
    }
    // Long gaps that were not reported as dropouts were taken for delays, so the lateness must include them.
    this.lateness(this.hasNoFinding ? unbroken : grid, gaps);
  }

  private lateness(grid: Grid, gaps: Gaps): void {
    const { boundUs, message } = this.subject;
    const responseUs = (this.timing.figures.responseAtLeastUs = Math.floor(
      this.shortestFrameUs + grid.latenessUs + 1e-3,
    ));
    const late = `took at least ${roughTime(responseUs)} near ${formatStamp(grid.latestAtUs)}, over its`;
    const hint = wanders(grid, gaps)
      ? '; this built up slowly, so if each frame is timed from the last, call it sporadic'
      : '';
    const over = (kind: CheckKind, limit: string, limitUs: number): void =>
      this.excess(kind, responseUs - limitUs, `${late} ${limit} of ${roughTime(limitUs)}${hint}`);
    if (boundUs !== null) over('bound-exceeded', 'bound', boundUs);
    over('deadline-miss', 'deadline', message.deadlineUs);
  }

  /** Stretches without a frame, within the message's own span and at both ends of the capture. */
  private silences(gapUs: number, missed = 0, periodUs = this.subject.message.periodUs): void {
    const { runningUntilUs, observation, observed, message, limits } = this.subject;
    const { gaps } = observed!.tally;
    const silences: [number, string][] = [
      [gapUs, missed > 0 ? `misses ${missed} of its periods, and is silent for up to` : 'is silent for up to'],
      [gaps.firstUs - observation.bus.clock.firstUs, 'starts late, after'],
      [runningUntilUs - gaps.lastUs, 'stops early, and is silent for the last'],
    ];
    for (const [silenceUs, text] of silences) {
      const overdueUs = silenceUs - periodUs * (1 + limits.drift);
      const silence = `${text} ${roughTime(silenceUs)}`;
      const late = `${silence}, so a frame is lost or over its deadline of ${roughTime(message.deadlineUs)}`;
      // A bound that explains the silence may still be past the deadline.
      if (overdueUs - this.spreadUs > limits.toleranceUs) this.excess('dropout', overdueUs - this.spreadUs, silence);
      else if (overdueUs > 0) this.excess('deadline-miss', this.shortestFrameUs + overdueUs - message.deadlineUs, late);
    }
  }

  /** A long bound can explain any single gap. But a late frame still arrives, so too few frames in all is a dropout. */
  private shortfall({ periodUs, missed, extras }: Grid): void {
    const { gaps } = this.subject.observed!.tally;
    const unfilledUs = Math.min((missed - extras) * periodUs, gaps.lastUs - gaps.firstUs - gaps.count * periodUs);
    this.excess('dropout', unfilledUs - this.spreadUs, `misses ${missed} of its periods`);
  }

  /** Reports a time over its limit: as a failure, or as inconclusive if the logger's timing error could explain it. */
  private excess(kind: CheckKind, excessUs: number, text: string): void {
    const { observation, limits } = this.subject;
    if (excessUs <= limits.toleranceUs) return;
    const errorUs = observation.bus.clock.resolutionUs + observation.stampErrorUs;
    if (excessUs > errorUs) return this.report(kind, 'fail', text);
    this.report(kind, 'inconclusive', `${text}, but the logger's times can be off by ${roughTime(errorUs)}`);
  }

  private report(kind: CheckKind, verdict: CheckVerdict, text: string): void {
    const { id, extended } = this.subject.message;
    this.timing.findings.push({ kind, verdict, id, extended, text: `${hexId({ id, extended })} ${text}` });
  }

  private get hasNoFinding(): boolean {
    return this.timing.findings.length === 0;
  }

  /** No response is shorter. A CAN FD frame is longer than a classic one of its size at the faster of its rates. */
  private get shortestFrameUs(): number {
    const { message, observed, limits } = this.subject;
    const bits = shortestFrameBits({ extended: message.extended, size: observed?.sizes[0] ?? 0 }) - INTERMISSION_BITS;
    return (bits * 1e6) / (observed?.tally.switchingFrames ? (limits.dataBitrate ?? Infinity) : limits.bitrate);
  }

  /** How far two response times may differ. Without a bound, the deadline is all that is promised. */
  private get spreadUs(): number {
    const { boundUs, message } = this.subject;
    return Math.max((boundUs ?? message.deadlineUs) - this.shortestFrameUs, 0);
  }

  private get shortestPeriodUs(): number {
    return this.subject.message.periodUs * (1 - this.subject.limits.drift);
  }

  private get shortestGapUs(): number {
    return this.shortestPeriodUs - this.spreadUs;
  }

  /** The longest gap between two frames that both keep the bound and the deadline. */
  private get longestGapUs(): number {
    const { message, limits } = this.subject;
    return message.periodUs * (1 + limits.drift) + Math.min(this.spreadUs, message.deadlineUs);
  }
}
