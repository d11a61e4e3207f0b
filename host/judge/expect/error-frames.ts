import type { ExpectationOf } from '../../campaign/expect/expectation.js';
import { Breaches } from './breaches.js';
import {
  isWithin,
  pastTheEnd,
  spanOf,
  tooCoarse,
  type Check,
  type Coverage,
  type Outcome,
  type Reading,
} from './check.js';
import type { Scene } from './scene.js';

const NO_REPORTS = 'the monitor is not known to report error frames; use a SocketCAN interface with berr-reporting on';
/** With stamps coarser than this, being near a fault says too little. */
const MAX_EXPLAINING_ERROR_US = 2000;

/** Counts the error frames that no injected fault explains. */
export class ErrorFrameCheck implements Check {
  private readonly breaches = new Breaches();
  private unprovoked = 0;
  private unsure = 0;
  private provoked = 0;

  constructor(
    private readonly expected: ExpectationOf<'error-frames'>,
    private readonly scene: Scene,
  ) {}

  errorFrame(at: Reading): void {
    const { expected, scene, breaches } = this;
    const inside = isWithin(at, spanOf(expected, scene.durationUs));
    if (inside === 'no') return;
    const isNearFault = at.us - at.errorUs <= scene.disturbedUntilUs;
    if (isNearFault && at.errorUs <= MAX_EXPLAINING_ERROR_US) return void this.provoked++;
    if (isNearFault || inside === 'maybe') this.unsure++;
    else if (++this.unprovoked > expected.most) {
      const which = expected.most === 0 ? 'an error frame' : `error frame ${this.unprovoked}`;
      const describe = (): string => `${which} that no injected fault explains`;
      return breaches.add(at.us, describe, scene.faults > 0 ? ['faultsMissing', 'stampsUnsure'] : ['faultsMissing']);
    }
    if (this.unprovoked + this.unsure > expected.most)
      breaches.suspect(at.us, () => 'an error frame', tooCoarse(at.errorUs));
  }

  conclude(coverage: Coverage): Outcome {
    const { unprovoked, provoked, expected } = this;
    const besides = provoked > 0 ? `, besides ${provoked} that the faults provoked` : '';
    const blind = coverage.reportsErrors ? undefined : NO_REPORTS;
    const summary = `${unprovoked === 0 ? 'none' : `${unprovoked} in all`}${besides}`;
    const judgement = this.breaches.judge(coverage, summary, blind ?? pastTheEnd(expected, coverage.durationUs));
    return { ...judgement, measured: blind ? null : unprovoked, limit: expected.most, unit: 'frames' };
  }
}
