// The records of a case of 1 s, written out for one expectation. A bit takes 2 µs, and a failed attempt 360 µs.
import { dataFrame } from '../../../host/can/frame.js';
import { ExpectationWatch } from '../../../host/judge/expect/watch.js';
import { SYNCHRONISED } from '../../../host/judge/trace/monitor-clock.js';

export const STATUS = { id: 0x200, extended: false, name: 'Status', node: 'ECU' };
export const EVENT = { id: 0x201, extended: false };
export const FOREIGN = { id: 0x100, extended: false };
export const TIMING = { bitUs: 2, attemptUs: 360 };
export const NO_FRAMES = { framesMissing: 'frames were lost' };
export const NO_FAULTS = { faultsMissing: 'events were lost' };
export const RUN_ENDS = 'inconclusive: the run ends at 1 s, before this could be seen; lengthen the duration';

export const frame = (atUs, bytes = [0], id = STATUS) => ({ atUs, frame: dataFrame(id, Uint8Array.from(bytes)) });
export const hit = (t, id = STATUS, wire = 0) => ({ fault: { t, i: 0, len: 1, id, wire } });
/** Attempts that are destroyed 250 µs apart. 32 of them make a bus-off. */
export const hitsUntil = (lastUs, count = 32) =>
  Array.from({ length: count }, (_, n) => hit(lastUs - 250 * (count - 1 - n)));

export function watchOf(expectations, { resolutionUs = 0, slackUs, ...plan } = {}) {
  const watch = new ExpectationWatch({
    durationUs: 1e6,
    timing: TIMING,
    expectations: expectations.map((each) => ({ name: 'it', fromUs: 0, ...each })),
    diagnostics: new Map([['ECU', { settings: { p2Us: 50_000, p2StarUs: 500_000 } }]]),
    protectedMessages: [],
    firstReleases: [],
    sender: () => ({ ids: [STATUS, EVENT], slack: slackUs && (() => ({ earlyUs: slackUs, lateUs: slackUs })) }),
    ...plan,
  });
  watch.clock.stamps = { resolutionUs };
  return watch;
}

export function feed(watch, records) {
  for (const { atUs, frame, fault, crashUs } of records) {
    if (fault) watch.fault(fault);
    else if (frame) watch.frame(frame, atUs);
    else if (crashUs) watch.disturbance(crashUs);
    else watch.errorFrame(atUs);
  }
  return watch;
}

export function resultOf(expectation, records, { coverage = {}, exchange, clock = SYNCHRONISED, ...options } = {}) {
  const watch = watchOf(expectation ? [expectation] : [], options);
  if (exchange) watch.requests[0].exchange = exchange;
  feed(watch, records).settle(clock, Infinity);
  return watch.conclude({ reportsErrors: true, ...coverage })[0];
}

export function said(expectation, records, options = {}) {
  const { verdict, observed } = resultOf(expectation, records, options);
  return `${verdict}: ${observed}`;
}

export const verdictOf = (expectation, records, options = {}) => resultOf(expectation, records, options).verdict;
