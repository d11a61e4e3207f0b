import type { ExpectationOf } from '../../campaign/expect/expectation.js';
import { Breaches } from './breaches.js';
import {
  isWithin,
  pastTheEnd,
  runEnds,
  spanOf,
  time,
  tooCoarse,
  type Check,
  type Coverage,
  type Outcome,
  type Reading,
  type SeenFrame,
} from './check.js';
import { ConditionTest } from './condition.js';
import { holdToLimits, type Scene } from './scene.js';
import type { SenderWatch } from './sender-watch.js';

/** The time from a moment to the first frame in which a signal meets its condition. */
export class ReactionCheck implements Check {
  private readonly breaches = new Breaches();
  private readonly test: ConditionTest;
  private readonly sender: SenderWatch;
  private reactionUs: number | undefined;
  private wasSoBefore = false;
  /** The last frame before the time was up. */
  private last: SeenFrame | undefined;
  private busOffUs: number | undefined;

  constructor(
    private readonly expected: ExpectationOf<'reaction'>,
    private readonly scene: Scene,
  ) {
    this.test = new ConditionTest(expected.condition);
    this.sender = scene.senderOf(expected.condition.layout.node);
    this.sender.onBusOff(({ atUs }) => {
      if (this.sender.wasOffBetween(expected.fromUs, this.dueUs)) this.busOffUs ??= atUs;
    });
  }

  private get dueUs(): number {
    return this.expected.fromUs + this.expected.limitsUs[1];
  }

  frame(seen: SeenFrame): void {
    const { at } = seen;
    const reading = this.test.read(seen.frame);
    if (!reading || at.us > this.scene.durationUs) return;
    if (at.us < this.expected.fromUs) this.wasSoBefore = reading.holds;
    else if (this.reactionUs !== undefined) return reading.holds ? undefined : this.relapse(seen);
    else if (reading.holds) this.react(at);
    else {
      this.wasSoBefore = false;
      if (at.us <= this.dueUs) this.last = seen;
    }
  }

  conclude(coverage: Coverage): Outcome {
    const { reactionUs, expected } = this;
    const { durationUs } = coverage;
    const isCutShort = reactionUs === undefined && this.dueUs > durationUs;
    if (reactionUs === undefined && !isCutShort) {
      const silence = { us: durationUs - expected.fromUs + 1, errorUs: this.last?.at.errorUs ?? 0 };
      this.hold(silence, this.dueUs, () => `${this.describeLast()}, and it never became so`);
    }
    const summary = this.wasSoBefore
      ? `it was so already before ${time(expected.fromUs)}`
      : `after ${time(reactionUs ?? 0)}`;
    const unseen = isCutShort ? runEnds(durationUs) : pastTheEnd(expected, durationUs);
    const judgement = this.breaches.judge(coverage, this.breaches.count > 0 ? '' : summary, unseen);
    const measured = reactionUs === undefined ? null : Math.round(reactionUs);
    return { ...judgement, measured, limit: expected.limitsUs[1], unit: 'us' };
  }

  private react(at: Reading): void {
    const us = (this.reactionUs = at.us - this.expected.fromUs);
    const taken = { us, errorUs: at.errorUs };
    if (at.us > this.dueUs)
      this.hold(taken, this.dueUs, () => `${this.describeLast()}; it became so only after ${time(us)}`);
    else this.hold(taken, at.us, () => `it was so after ${time(us)}`);
  }

  private hold(taken: Reading, atUs: number, describe: () => string): void {
    const { breaches, sender, busOffUs } = this;
    const { limitsUs } = this.expected;
    const isLate = taken.us > limitsUs[1];
    if (isLate && busOffUs !== undefined)
      return breaches.suspect(atUs, describe, `the faults had put ${sender.name} bus-off at ${time(busOffUs)}`);
    holdToLimits(taken, limitsUs, sender, breaches, {
      atUs,
      describe,
      premises: isLate ? ['framesMissing'] : [],
    });
  }

  private relapse({ frame, at }: SeenFrame): void {
    if (this.expected.untilUs === undefined) return;
    const inside = isWithin(at, [0, spanOf(this.expected, this.scene.durationUs)[1]]);
    const describe = (): string => `it changed again, to ${this.test.describe(frame)}`;
    if (inside === 'yes') this.breaches.add(at.us, describe, ['stampsUnsure']);
    else if (inside === 'maybe') this.breaches.suspect(at.us, describe, tooCoarse(at.errorUs));
  }

  private describeLast(): string {
    return this.last ? `it was still ${this.test.describe(this.last.frame)}` : 'no frame had carried it';
  }
}
