import type { ExpectationOf, Limits } from '../../campaign/expect/expectation.js';
import { Breaches } from './breaches.js';
import {
  counted,
  Extremes,
  isOf,
  isWithin,
  pastTheEnd,
  spanOf,
  time,
  type Check,
  type Coverage,
  type Outcome,
  type Reading,
  type SeenFrame,
} from './check.js';
import { holdToLimits, type Scene } from './scene.js';
import { MAX_BACKLOG_FRAMES, type SenderWatch } from './sender-watch.js';

/** After its start or a bus-off, a device may take a cycle to get going, and another to reach this message. */
const CYCLES_TO_START = 2;

/** Each gap between two frames of a message, and the silences at the window's ends. */
export class CycleCheck implements Check {
  private readonly breaches = new Breaches();
  private readonly gaps = new Extremes();
  private readonly sender: SenderWatch;
  private readonly spanUs: Limits;
  private last: SeenFrame | undefined;
  /** How many frames may have waited in mailboxes, and so can follow each other closely. */
  private backlog = 1;
  /** The sender's hits as they stood at the last frame, and at the one before. */
  private hitsAt = { last: 0, before: 0 };
  private disturbedGaps = 0;

  constructor(
    private readonly expected: ExpectationOf<'cycle'>,
    private readonly scene: Scene,
  ) {
    this.sender = scene.senderOf(expected.message.node);
    this.spanUs = spanOf(expected, scene.durationUs);
  }

  frame(seen: SeenFrame): void {
    if (!isOf(seen.frame, this.expected.message)) return;
    const { last, sender } = this;
    const [fromUs, untilUs] = this.spanUs;
    const isAfterBusOff = sender.wasOffBetween(last?.at.us ?? 0, seen.at.us);
    const isWhole = last && last.at.us >= fromUs && seen.at.us <= untilUs;
    if (isWhole && !isAfterBusOff) this.judgeGap(last, seen);
    else if (seen.at.us >= fromUs) this.judgeSilence(seen.at);
    if (isWhole && isAfterBusOff) this.disturbedGaps++;
    this.last = seen;
    if (isAfterBusOff) this.backlog = Math.max(this.backlog, this.framesIn(seen.at.us - (last?.at.us ?? 0)));
    else if (last && !isWhole) this.backlog = Math.max(0, this.backlog - 1);
    this.hitsAt = { last: sender.hits, before: this.hitsAt.last };
  }

  conclude(coverage: Coverage): Outcome {
    const { gaps, disturbedGaps, expected, sender } = this;
    this.judgeSilence({ us: this.spanUs[1], errorUs: 0 });
    const leftOut = disturbedGaps > 0 ? `, and ${disturbedGaps} that the faults explain` : '';
    const summary = gaps.count > 0 ? `${counted(gaps.count, 'gap')} of ${gaps.describe()}${leftOut}` : '';
    const { lastBusOff } = sender;
    const neverBack = sender.busOffs === 1 && lastBusOff && !lastBusOff.back && lastBusOff.atUs < this.spanUs[1];
    const unseen =
      pastTheEnd(expected, coverage.durationUs) ??
      (neverBack ? `${sender.name} was silent from its bus-off at ${time(lastBusOff.atUs)} to the end` : undefined) ??
      (gaps.count === 0 ? 'no two frames came in a row' : undefined);
    const judgement = this.breaches.judge(coverage, summary, unseen);
    return { ...judgement, measured: gaps.figure, limit: expected.limitsUs[1], unit: 'us' };
  }

  private judgeGap(last: SeenFrame, seen: SeenFrame): void {
    const { limitsUs } = this.expected;
    const us = seen.stampUs - last.stampUs;
    const gap = { us, errorUs: this.scene.spanErrorUs(us) };
    const isShort = us < (limitsUs[0] + limitsUs[1]) / 2;
    const { backlog } = this;
    this.backlog = 0;
    if (isWithin(gap, limitsUs) !== 'yes') {
      if (us < limitsUs[0] / 2 && isRepeat(last, seen)) return this.leaveOut(Math.max(1, backlog));
      if (isShort && backlog > 0) return void (this.backlog = backlog - 1);
      // A frame that was held up makes its own gap longer, and the next one shorter.
      const heldUs = this.heldUpUs(isShort ? this.hitsAt.before : this.hitsAt.last);
      const isExplained = isWithin(gap, [Math.max(0, limitsUs[0] - heldUs), limitsUs[1] + heldUs]) !== 'no';
      if (heldUs > 0 && isExplained) return this.leaveOut(this.framesIn(Math.max(0, us - 2 * limitsUs[1])));
    }
    this.gaps.add(us);
    holdToLimits(gap, limitsUs, this.sender, this.breaches, {
      isGap: true,
      atUs: seen.at.us,
      describe: () => `a gap of ${time(us)}`,
      premises: isShort ? ['faultsMissing'] : ['faultsMissing', 'framesMissing'],
    });
  }

  /** The part of a gap that lies in the window, and after any bus-off, can still be too long. */
  private judgeSilence(end: Reading): void {
    const { last, sender } = this;
    const { lastBusOff } = sender;
    const untilUs = Math.min(end.us, this.spanUs[1]);
    const backUs = lastBusOff && lastBusOff.atUs <= untilUs ? (lastBusOff.back?.us ?? Infinity) : 0;
    const sinceUs = Math.max(this.spanUs[0], last?.at.us ?? 0, backUs);
    const cycles = backUs >= (last?.at.us ?? 0) ? CYCLES_TO_START : 1;
    const allowedUs = cycles * this.expected.limitsUs[1] + this.heldUpUs(this.hitsAt.last);
    const silence = { us: untilUs - sinceUs, errorUs: end.errorUs + (last?.at.errorUs ?? 0) };
    if (silence.us - silence.errorUs <= allowedUs) return;
    holdToLimits(silence, [0, allowedUs], sender, this.breaches, {
      atUs: untilUs,
      describe: () => `no frame had come for ${time(silence.us)}`,
      premises: ['faultsMissing', 'framesMissing'],
    });
  }

  private leaveOut(backlog: number): void {
    this.disturbedGaps++;
    this.backlog = backlog;
  }

  private framesIn(gapUs: number): number {
    return Math.min(MAX_BACKLOG_FRAMES, Math.ceil(gapUs / this.expected.limitsUs[1]));
  }

  /** Each destroyed attempt takes the bus, and lets another sender's frame go before the next. */
  private heldUpUs(sinceHits: number): number {
    return 2 * (this.sender.hits - sinceHits) * this.sender.timing.attemptUs;
  }
}

function isRepeat(last: SeenFrame, seen: SeenFrame): boolean {
  return (last.nearFault === true || seen.nearFault === true) && last.frame.data.join() === seen.frame.data.join();
}
