// The expectations that each frame of a window must meet by itself: a length, and a signal's value.
import type { ExpectationOf, TimeWindow } from '../../campaign/expect/expectation.js';
import { messageName } from '../../campaign/expect/wording.js';
import type { Frame } from '../../can/frame.js';
import { Breaches, type Premise } from './breaches.js';
import {
  counted,
  Extremes,
  isOf,
  isWithin,
  pastTheEnd,
  spanOf,
  tooCoarse,
  type Check,
  type Coverage,
  type Outcome,
  type SeenFrame,
} from './check.js';
import { ConditionTest, type SignalReading } from './condition.js';
import { hostMayShift, type Scene } from './scene.js';
import type { SenderWatch } from './sender-watch.js';

interface FrameTest {
  /** Undefined for a frame that it is not about. */
  read(frame: Frame): SignalReading | undefined;
  describe(frame: Frame): string;
  format(value: number): string;
}

class EveryFrameCheck implements Check {
  private readonly breaches = new Breaches();
  private readonly values = new Extremes();

  constructor(
    private readonly window: TimeWindow,
    private readonly subject: string,
    private readonly test: FrameTest,
    private readonly scene: Scene,
    private readonly sender: SenderWatch,
  ) {}

  frame({ frame, at }: SeenFrame): void {
    const { window, test } = this;
    const reading = test.read(frame);
    const inside = reading ? isWithin(at, spanOf(window, this.scene.durationUs)) : 'no';
    if (!reading || inside === 'no') return;
    if (inside === 'yes') this.values.add(reading.value);
    if (reading.holds) return;
    const describe = (): string => `it was ${test.describe(frame)}`;
    const premises: Premise[] = window.fromUs > 0 || window.untilUs !== undefined ? ['stampsUnsure'] : [];
    const { lateUs } = this.sender.slack();
    const mayBeBehind = window.fromUs > 0 && at.us - window.fromUs < lateUs;
    if (inside === 'maybe') this.breaches.suspect(at.us, describe, tooCoarse(at.errorUs));
    else if (mayBeBehind) this.breaches.suspect(at.us, describe, hostMayShift(lateUs));
    else this.breaches.add(at.us, describe, premises);
  }

  conclude(coverage: Coverage): Outcome {
    const { values, breaches } = this;
    const summary = `${values.describe(this.test.format)} in ${counted(values.count, 'frame')}`;
    const none = values.count === 0 ? `no frame with ${this.subject} came in that time` : undefined;
    const judgement = breaches.judge(coverage, summary, pastTheEnd(this.window, coverage.durationUs) ?? none);
    return { ...judgement, measured: none ? null : breaches.count, limit: 0, unit: 'frames' };
  }
}

export function signalCheck(expected: ExpectationOf<'signal'>, scene: Scene): Check {
  const { condition } = expected;
  const sender = scene.senderOf(condition.layout.node);
  return new EveryFrameCheck(expected, condition.signal, new ConditionTest(condition), scene, sender);
}

export function lengthCheck(expected: ExpectationOf<'length'>, scene: Scene): Check {
  const { message, size } = expected;
  const test: FrameTest = {
    read: (frame) =>
      isOf(frame, message) ? { value: frame.data.length, holds: frame.data.length === size } : undefined,
    describe: ({ data }) => `${counted(data.length, 'byte')} long`,
    format: (bytes) => counted(bytes, 'byte'),
  };
  return new EveryFrameCheck(expected, `the id of ${messageName(message)}`, test, scene, scene.senderOf(message.node));
}
