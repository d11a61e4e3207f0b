import type { ExpectationOf } from '../../campaign/expect/expectation.js';
import { BUS_OFF_LIMIT } from '../../can/error-limits.js';
import { Breaches } from './breaches.js';
import {
  counted,
  Extremes,
  pastTheEnd,
  runEnds,
  spanOf,
  time,
  type Check,
  type Coverage,
  type Outcome,
} from './check.js';
import { holdToLimits, type Scene } from './scene.js';
import type { BusOff, SenderWatch } from './sender-watch.js';

/** The time from each bus-off to the device's next attempt to send. */
export class RecoveryCheck implements Check {
  private readonly breaches = new Breaches();
  private readonly recoveries = new Extremes();
  private readonly sender: SenderWatch;
  private longestSeries = 0;
  private isCutShort = false;

  constructor(
    private readonly expected: ExpectationOf<'bus-off-recovery'>,
    private readonly scene: Scene,
  ) {
    this.sender = scene.senderOf(expected.device);
    this.sender.onBusOff((busOff) => this.judge(busOff));
  }

  conclude(coverage: Coverage): Outcome {
    const { recoveries, expected } = this;
    const summary =
      recoveries.count > 0 ? `${recoveries.describe()} after ${counted(recoveries.count, 'bus-off')}` : '';
    const unseen = pastTheEnd(expected, coverage.durationUs) ?? coverage.faultsMissing ?? this.whyUnmeasured();
    const isRepeated = recoveries.count === 1 && this.breaches.count > 0;
    const judgement = this.breaches.judge(coverage, isRepeated ? '' : summary, unseen);
    return { ...judgement, measured: recoveries.figure, limit: expected.limitsUs[1], unit: 'us' };
  }

  private judge({ atUs, ordinal, back }: BusOff): void {
    const { limitsUs, series } = this.expected;
    const { durationUs } = this.scene;
    const [fromUs, untilUs] = spanOf(this.expected, durationUs);
    if (atUs < fromUs || atUs > untilUs) return;
    this.longestSeries = Math.max(this.longestSeries, ordinal);
    if (ordinal < series.first || ordinal > (series.last ?? Infinity)) return;
    const taken = { us: (back?.us ?? durationUs) - atUs, errorUs: back?.errorUs ?? 0 };
    if (!back && taken.us <= limitsUs[1]) return void (this.isCutShort = true);
    if (back) this.recoveries.add(taken.us);
    const which = ordinal > 1 ? ` (${ordinal} in a row)` : '';
    const then = back
      ? `its next frame came after ${time(taken.us)}`
      : `it sent nothing in the ${time(taken.us)} to the end`;
    holdToLimits(taken, limitsUs, this.sender, this.breaches, {
      atUs,
      describe: () => `it went bus-off${which}, and ${then}`,
      premises: taken.us > limitsUs[1] ? ['faultsMissing', 'framesMissing'] : ['faultsMissing'],
    });
  }

  private whyUnmeasured(): string | undefined {
    const { name, hits, highestCounter, busOffs } = this.sender;
    if (this.recoveries.count > 0) return undefined;
    if (this.isCutShort) return runEnds(this.scene.durationUs);
    if (this.longestSeries > 0)
      return `${name} went bus-off ${counted(this.longestSeries, 'time')} in a row, too few to reach the slow recovery; raise repeat`;
    if (busOffs > 0) return `${name} went bus-off only outside that time`;
    const fix = 'destroy 32 of its attempts in a row, with drive: true and repeat: 32';
    if (hits === 0) return `no fault struck a frame of ${name}, so it never went bus-off; ${fix}`;
    return `${name} never went bus-off: ${counted(hits, 'fault')} took its error counter to ${highestCounter} of ${BUS_OFF_LIMIT} at most; ${fix}`;
  }
}
