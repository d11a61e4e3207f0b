// From a node's violations to what a firmware engineer should look for, with the first instance and its numbers.
import { median } from '../../can/median.js';
import { formatTime } from '../../can/units.js';
import type { Finding } from '../../record/results.js';
import { labelOf } from '../findings.js';
import type { NodeEvidence } from './evidence.js';
import { causeOfEarlyStarts, causeOfLateStarts, MIN_FOR_PATTERN, type Cause } from './lateness.js';
import type { SentMessage } from './stretch.js';
import type { IdleBus, Inversion, WrongInstance } from './violation.js';

export interface Suspect {
  name: string;
  evidence: NodeEvidence;
  /** How far a time may be off for no fault of the node's. */
  blurUs: number;
}

/** A late release also lets lower priorities pass, so a node gets one finding about its timing: the most telling. */
export function timingFinding(suspect: Suspect): Finding | undefined {
  const { evidence } = suspect;
  if (evidence.first('idle').length > 0) return lateStart(suspect, evidence.first('idle'));
  if (evidence.first('inversion').length > 0) return inversion(suspect, evidence.first('inversion'));
  return undefined;
}

export function earlyFinding({ name, evidence, blurUs }: Suspect): Finding | undefined {
  const early = evidence.first('early');
  const [first] = early;
  if (!first) return undefined;
  const what = `started ${label(first)} at ${instant(first.startUs)}, ${span(first.releaseUs - first.startUs)} before its release`;
  return finding('early-start', name, what, causeOfEarlyStarts(early, blurUs), evidence.count('early'), first);
}

export function instanceFindings({ name, evidence, blurUs }: Suspect): Finding[] {
  const [[twice], [reordered], skipped] = [
    evidence.first('twice'),
    evidence.first('reordered'),
    evidence.first('skipped'),
  ];
  const findings: Finding[] = [];
  if (twice) {
    const what = `sent the ${instanceOf(twice)} twice, with no error between`;
    const cause = { defect: 'duplicate', text: 'it seems to miss that a frame has left' };
    findings.push(finding('sent-twice', name, what, cause, evidence.count('twice'), twice));
  }
  if (reordered) {
    const what = `sent the ${instanceOf(reordered)} after a later one`;
    const cause = { defect: 'mailbox-order', text: 'it seems to send by mailbox number, not by age' };
    findings.push(finding('out-of-order', name, what, cause, evidence.count('reordered'), reordered));
  } else if (skipped[0]) {
    const cause = causeOfSkips(skipped, blurUs);
    const what = `never sent the ${instanceOf(skipped[0])}`;
    findings.push(finding('instance-skipped', name, what, cause, evidence.count('skipped'), skipped[0]));
  }
  return findings;
}

export function recoveryFinding({ name, evidence }: Suspect): Finding | undefined {
  const [first] = evidence.first('recovery');
  if (!first) return undefined;
  const { busOffUs, dueUs, backUs } = first;
  const back = backUs === Infinity ? 'had not come back' : `came back after ${span(backUs - busOffUs)}`;
  const text =
    `${name} went bus-off at ${instant(busOffUs)} and ${back}, though the bus let it recover within ` +
    `${span(dueUs - busOffUs)}; it is slow to recover from bus-off${timesText(evidence.count('recovery'))}`;
  return { kind: 'slow-recovery', verdict: 'fail', text, node: name, defect: 'slow-recovery' };
}

/** An instance is overwritten only after a whole period's wait, so the one that replaced it has to wait too. */
function causeOfSkips(skipped: WrongInstance[], blurUs: number): Cause {
  if (skipped.every(({ afterFault }) => afterFault))
    return { defect: 'no-retransmission', text: 'it seems not to retransmit after an error' };
  const nextWasPrompt = skipped.filter(({ startUs, releaseUs, message: { periodUs, jitterUs } }) => {
    const nextWaitedUs = (startUs - releaseUs + blurUs) % periodUs;
    return nextWaitedUs <= Math.max(2 * blurUs, periodUs / 10) + jitterUs;
  });
  return nextWasPrompt.length >= Math.max(MIN_FOR_PATTERN, skipped.length / 2)
    ? { defect: 'no-retransmission', text: 'it seems not to try again after a lost arbitration' }
    : { defect: 'overwrite', text: 'it seems to overwrite or drop a frame that still waits' };
}

function lateStart({ name, evidence, blurUs }: Suspect, idles: IdleBus[]): Finding {
  const first = idles[0]!;
  const what = `left the bus idle at ${instant(first.atUs)} while its ${label(first)} had waited ${span(first.waitedUs)}`;
  const cause = causeOfLateStarts(idles, evidence, blurUs);
  return finding('late-start', name, what, cause, evidence.count('idle') + evidence.count('inversion'), first);
}

function inversion(suspect: Suspect, inversions: Inversion[]): Finding {
  const { name, evidence } = suspect;
  const byOwn = inversions.filter(({ message, overtaker }) => overtaker?.message.node === message.node);
  const first = byOwn[0] ?? inversions[0]!;
  const other = first.overtaker ? label(first.overtaker) : 'a lower priority';
  const passed = byOwn[0] ? `sent ${other}` : `let ${other} go first`;
  const what = `${passed} at ${instant(first.atUs)} while its ${label(first)} had waited ${span(first.waitedUs)}`;
  return finding(
    'priority-inversion',
    name,
    what,
    causeOfInversions(byOwn, suspect),
    evidence.count('inversion'),
    first,
  );
}

function causeOfInversions(byOwn: Inversion[], { evidence, blurUs }: Suspect): Cause {
  if (byOwn.length === 0) {
    const waitedUs = median(evidence.first('inversion').map((each) => each.waitedUs));
    return {
      defect: 'missed-arbitration',
      text: `it stays out of arbitrations, typically ${span(waitedUs)} after a release`,
    };
  }
  // A queue holds a frame back for whole frames. Many messages that each wait only a moment were released late.
  const all = evidence.first('inversion');
  // The `longestUs` of a CAN FD frame may be many times what it takes.
  const waitsAreBrief = all.every(({ waitedUs, message }) => !message.fd && waitedUs < message.longestUs / 3);
  if (waitsAreBrief && new Set(all.map(({ message }) => message)).size >= MIN_FOR_PATTERN) {
    const longestUs = Math.max(...all.map(({ waitedUs }) => waitedUs));
    return { defect: 'late', text: `it seems to release about ${span(longestUs)} late` };
  }
  const { defect, text } = queueBehind(byOwn, evidence, blurUs);
  // A late release lets a lower priority pass too. It takes several instances, and a timed trace, to rule that out.
  const isSure = byOwn.length >= MIN_FOR_PATTERN && evidence.instances > 0;
  return { defect, text: isSure ? text : `${text}, unless it released that instance late` };
}

function queueBehind(byOwn: Inversion[], evidence: NodeEvidence, blurUs: number): Cause {
  // Two releases of one node are known without any stamp. Only its lag can swap them, and every wait here exceeds that.
  const lagUs = Math.min(blurUs, ...byOwn.map(({ waitedUs }) => waitedUs));
  if (byOwn.some(({ releaseUs, overtaker }) => overtaker!.releaseUs > releaseUs + lagUs)) {
    return {
      defect: 'mailbox-order',
      text: 'it sends neither by priority nor by age, as when the lowest mailbox number goes first',
    };
  }
  return evidence.reorders
    ? { defect: 'mailboxes', text: 'it seems not to abort a mailbox for an urgent frame' }
    : { defect: 'fifo', text: 'it behaves like a FIFO queue' };
}

function finding(
  kind: string,
  node: string,
  what: string,
  cause: Cause,
  count: number,
  first: IdleBus | Inversion | WrongInstance,
): Finding {
  const { id, extended } = first.message.known;
  const other = first.kind === 'inversion' ? first.overtaker?.message.known : undefined;
  const timeUs = 'atUs' in first ? first.atUs : first.kind === 'early' ? first.startUs : first.releaseUs;
  const { startUs, monitorStartUs } = first;
  const moment = {
    timeUs: Math.round(timeUs),
    id,
    extended,
    releaseUs: Math.round(first.releaseUs),
    ...(monitorStartUs !== undefined && {
      frame: { startUs: Math.round(startUs), monitorStartUs: Math.round(monitorStartUs) },
    }),
    ...(other && { overtakenBy: { id: other.id, extended: other.extended } }),
  };
  const text = `${node} ${what}; ${cause.text}${timesText(count)}`;
  return { kind, verdict: 'fail', text, node, defect: cause.defect, moment };
}

function label({ message }: { message: SentMessage }): string {
  return labelOf(message.known);
}

function instanceOf(wrong: WrongInstance): string {
  return `${label(wrong)} that was due at ${instant(wrong.releaseUs)}`;
}

function timesText(count: number): string {
  return count > 1 ? ` (${count} times)` : '';
}

function span(timeUs: number): string {
  return formatTime(Math.round(timeUs));
}

/** To the microsecond, so that it can be found in frames.log. */
function instant(timeUs: number): string {
  return `${(Math.max(0, timeUs) / 1e6).toFixed(6)} s`;
}
