import type { ExpectationOf, ExpectedResponse } from '../../campaign/expect/expectation.js';
import { listNames } from '../../messages/wording.js';
import { dtcsOf } from '../../protocols/uds/dtc.js';
import type { UdsOutcome, UdsResponse, UdsSettings } from '../../protocols/uds/exchange.js';
import { describeUds, negativeCodeOf } from '../../protocols/uds/services.js';
import { Breaches } from './breaches.js';
import { runEnds, time, type Check, type Coverage, type Outcome } from './check.js';
import { holdToLimits, type Scene } from './scene.js';
import type { SenderWatch } from './sender-watch.js';

/** A request that was made, with its times from the start of the case. */
export interface Exchange {
  fromUs: number;
  untilUs: number;
  outcome: UdsOutcome;
}

/** The response to one request: what it says, and when it came. */
export class DiagnosticCheck implements Check {
  /** Set by whoever makes the request. */
  exchange: Exchange | undefined;

  private readonly breaches = new Breaches();
  private readonly sender: SenderWatch;
  private busOffUs: number | undefined;

  constructor(
    readonly expected: ExpectationOf<'diagnostic'>,
    private readonly settings: UdsSettings,
    private readonly scene: Scene,
  ) {
    this.sender = scene.senderOf(expected.device);
    this.sender.onBusOff(({ atUs }) => {
      const { fromUs, untilUs } = this.exchange ?? { fromUs: expected.atUs, untilUs: Infinity };
      if (this.sender.wasOffBetween(fromUs, untilUs)) this.busOffUs ??= atUs;
    });
  }

  conclude(coverage: Coverage): Outcome {
    const { exchange, breaches } = this;
    const figure = { limit: this.settings.p2Us, unit: 'us' } as const;
    if (!exchange)
      return { verdict: 'inconclusive', observed: runEnds(coverage.durationUs), measured: null, ...figure };
    const { outcome, fromUs, untilUs } = exchange;
    if (outcome.kind === 'response') {
      const summary = this.judgeResponse(outcome, fromUs);
      const judgement = breaches.judge({ ...coverage, framesMissing: undefined }, breaches.count > 0 ? '' : summary);
      return { ...judgement, measured: Math.round(outcome.firstWaitUs), ...figure };
    }
    const text = outcome.kind === 'suppressed' ? 'no response, as the request asked' : outcome.reason;
    const isSilenceRight = outcome.kind === 'suppressed' && this.expected.response.kind === 'positive';
    const excuse = this.excuse() ?? (untilUs > coverage.durationUs ? runEnds(coverage.durationUs) : undefined);
    if (outcome.kind === 'unsent') breaches.suspect(fromUs, () => text, 'that is no fault of the device');
    else if (excuse) breaches.suspect(fromUs, () => text, excuse);
    else if (!isSilenceRight) breaches.add(fromUs, () => text, ['framesMissing', 'faultsMissing']);
    return { ...breaches.judge(coverage, isSilenceRight ? text : ''), measured: null, ...figure };
  }

  private excuse(): string | undefined {
    const { busOffUs } = this;
    return busOffUs === undefined
      ? this.sender.doubt
      : `the faults had put ${this.sender.name} bus-off at ${time(busOffUs)}`;
  }

  private judgeResponse({ data, firstWaitUs, pendingWaitUs }: UdsResponse, atUs: number): string {
    const { isRight, text } = compare(data, this.expected.response);
    if (!isRight) this.breaches.add(atUs, () => text);
    this.judgeWait(firstWaitUs, this.settings.p2Us, 'P2', atUs);
    if (pendingWaitUs === undefined) return `${text}, after ${time(firstWaitUs)}`;
    this.judgeWait(pendingWaitUs, this.settings.p2StarUs, 'P2*', atUs);
    return `${text}, after ${time(firstWaitUs)} and then pending for up to ${time(pendingWaitUs)}`;
  }

  private judgeWait(us: number, limitUs: number, timer: string, atUs: number): void {
    const describe = (): string => `the response took ${time(us)}, and ${timer} is ${time(limitUs)}`;
    const excuse = us > limitUs && this.excuse();
    if (excuse) return this.breaches.suspect(atUs, describe, excuse);
    const wait = { us, errorUs: this.scene.spanErrorUs(us) };
    holdToLimits(wait, [0, limitUs], this.sender, this.breaches, {
      atUs,
      describe,
      premises: ['framesMissing'],
    });
  }
}

function compare(data: Uint8Array, expected: ExpectedResponse): { isRight: boolean; text: string } {
  const text = `it answered ${describeUds(data)}`;
  if (expected.kind === 'positive') return { isRight: negativeCodeOf(data) === undefined, text };
  if (expected.kind === 'bytes') {
    const { pattern, open } = expected;
    const fits = open ? data.length >= pattern.length : data.length === pattern.length;
    return { isRight: fits && pattern.every((byte, index) => byte === null || byte === data[index]), text };
  }
  const stored = dtcsOf(data)?.map(({ name }) => name);
  if (!stored) return { isRight: false, text: `${text}, which is no list of DTCs` };
  const lacking = expected.names.filter((name) => !stored.some((each) => each.startsWith(name)));
  const surplus = stored.filter((each) => !expected.names.some((name) => each.startsWith(name)));
  const has = `it has ${stored.length > 0 ? listNames(stored) : 'no DTC'}`;
  const lacks = lacking.length > 0 && stored.length > 0 ? `, and lacks ${listNames(lacking)}` : '';
  const extra =
    surplus.length > 0 && surplus.length < stored.length ? `, of which ${listNames(surplus)} should not be there` : '';
  return { isRight: lacking.length + surplus.length === 0, text: has + extra + lacks };
}
