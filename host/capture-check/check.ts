// Judges a capture against a message set and the model's bounds.
import { arbitrationKey, byPriority, type Identifier } from '../can/identifier.js';
import { hexId, noteOn } from '../capture/infer.js';
import { MAX_ERROR_TIMES, type Observation, type ObservedId } from '../capture/observe.js';
import { countSkipped } from '../capture/reading.js';
import { inRanges, type IdRange } from '../capture/senders.js';
import { describeLosses } from '../capture/stats.js';
import type { FrameShape, Message, MessageSet } from '../messages/message-set.js';
import type { CaptureCheck, CheckedMessage, CheckFinding, CheckKind, CheckVerdict } from '../record/capture-results.js';
import { boundsOf, otherTraffic } from './bounds.js';
import type { ProtectionScan } from './protection.js';
import { judgeTiming, roughTime, type TimingLimits } from './timing.js';

export interface CheckOptions extends TimingLimits {
  allow: CheckKind[];
  /** The period of these is only a minimum gap, whatever the set says. */
  sporadic: IdRange[];
  /** It has seen the capture. */
  protection?: ProtectionScan;
}

function worst(findings: CheckFinding[]): CheckVerdict {
  const verdicts = findings.map(({ verdict }) => verdict);
  return verdicts.includes('fail') ? 'fail' : verdicts.includes('inconclusive') ? 'inconclusive' : 'pass';
}

export function judgeCapture(observation: Observation, set: MessageSet, options: CheckOptions): CaptureCheck {
  const { bus, summary, clockProblem } = observation;
  const seen = new Map(observation.ids.map((observed) => [arbitrationKey(observed), observed]));
  const problems = captureProblems(observation);
  const applyAllow = (finding: CheckFinding): CheckFinding =>
    options.allow.includes(finding.kind) ? { ...finding, verdict: 'pass', text: `${finding.text} (allowed)` } : finding;
  const bounds = boundsOf(set.messages, observation, options);
  const runningUntilUs = endOfTraffic(observation, set, bounds);
  const lossy = problems.some(({ kind }) => kind === 'lossy');
  const protection = options.protection?.findings(bus.clock.firstUs, lossy).map(applyAllow) ?? [];

  const rows = set.messages.toSorted(byPriority).map((message) => {
    const observed = seen.get(arbitrationKey(message));
    const boundUs = bounds.get(arbitrationKey(message)) ?? null;
    const sporadic = isSporadic(message, set, options);
    const timing = judgeTiming({ message, observed, sporadic, runningUntilUs, boundUs, observation, limits: options });
    // A frame that the logger lost looks just like one that was never sent.
    const timingFindings = timing.findings.map((finding) =>
      problems.length > 0 && finding.verdict === 'fail' ? { ...finding, verdict: 'inconclusive' as const } : finding,
    );
    const findings = [...shapeFindings(message, observed), ...timingFindings].map(applyAllow);
    const { id, extended, name, periodUs, deadlineUs } = message;
    const count = observed ? observed.tally.gaps.count + 1 : 0;
    const row: CheckedMessage = {
      ...{ id, extended, name, count, periodUs, ...timing.figures, boundUs, deadlineUs },
      verdict: worst([
        ...findings,
        ...problems,
        ...protection.filter((each) => each.id === id && each.extended === extended),
      ]),
    };
    return { row, findings, judged: timing.judged };
  });

  const findings = [
    ...problems,
    ...rows.flatMap((row) => row.findings),
    ...set.leftOut
      .flatMap((m) => (m.shape ? shapeFindings({ ...m, ...m.shape }, seen.get(arbitrationKey(m))) : []))
      .map(applyAllow),
    ...protection,
    ...unknownIds(observation, set).map(applyAllow),
    ...notesOn(
      observation,
      set,
      rows.map(({ row }) => row),
      options,
    ),
  ];
  if (bus.errorFrames === 0 && findings.some(({ kind }) => kind === 'bound-exceeded')) {
    const text = 'the capture has no error frames, so the bounds allow for no errors; not every logger records them';
    findings.push({ kind: 'note', verdict: 'pass', text });
  }
  if (!clockProblem && !rows.some(({ judged }) => judged)) {
    const text = 'no timing was judged: no message with a period in the set has enough frames in the capture';
    findings.push({ kind: 'unjudged', verdict: 'inconclusive', text });
  }
  const { frames, errorFrames } = summary;
  const counts = { frames, errorFrames, skipped: countSkipped(summary), lossy: bus.losses > 0 };
  return {
    verdict: worst(findings),
    ...counts,
    bitrate: options.bitrate,
    messages: rows.map(({ row }) => row),
    findings,
  };
}

/** Undefined if neither the set nor the user says whether the message is sporadic. */
function isSporadic(message: Message, { hasCycleTimes }: MessageSet, options: CheckOptions): boolean | undefined {
  return inRanges(message, options.sporadic) || (message.sporadic ?? (hasCycleTimes ? false : undefined));
}

/**
 * The last time at which the senders were provably running. After they stop, frames that were already queued still go
 * out, so a timed message's last frame proves only its release, up to one bound earlier. Other frames count as they are.
 */
function endOfTraffic(observation: Observation, { messages }: MessageSet, bounds: Map<number, number>): number {
  const { ids, bus, errorTimesUs } = observation;
  const deadlinesUs = new Map(messages.map((message) => [arbitrationKey(message), message.deadlineUs]));
  const releasesUs = ids.map((observed) => {
    const key = arbitrationKey(observed);
    const deadlineUs = deadlinesUs.get(key) ?? observed.grid?.periodUs;
    return observed.tally.gaps.lastUs - (deadlineUs === undefined ? 0 : (bounds.get(key) ?? deadlineUs));
  });
  const endsWithRemote = ids.every(({ tally }) => tally.gaps.lastUs < bus.clock.lastUs);
  return Math.max(errorTimesUs.at(-1) ?? -Infinity, endsWithRemote ? bus.clock.lastUs : -Infinity, ...releasesUs);
}

/** What makes any verdict on timing unsafe. */
function captureProblems({ bus, summary, clockProblem }: Observation): CheckFinding[] {
  const problems: [CheckKind, string | false | undefined][] = [
    ['clock', clockProblem?.text],
    ['lossy', bus.losses > 0 && describeLosses(bus)],
    [
      'lossy',
      bus.stateChanges.some(({ state }) => state === 'bus-off') && 'the logger was bus-off, and saw nothing then',
    ],
    ['lossy', summary.bad > 0 && `unreadable lines may have been frames: ${summary.bad}`],
    ['lossy', bus.errorFrames > MAX_ERROR_TIMES && `the bounds allow for only the first ${MAX_ERROR_TIMES} errors`],
  ];
  return problems.flatMap(([kind, text]) => (text ? [{ kind, verdict: 'inconclusive' as const, text }] : []));
}

function shapeFindings(message: Identifier & FrameShape, observed?: ObservedId): CheckFinding[] {
  if (!observed) return [];
  const { id, extended, size, fd } = message;
  const { fdFrames, gaps } = observed.tally;
  const others = observed.sizes.filter((other) => other !== size);
  const problems = [
    others.length > 0 && `has frames of ${others.join(', ')} bytes, not ${size}`,
    fdFrames !== (fd ? gaps.count + 1 : 0) && `has ${fd ? 'classic' : 'CAN FD'} frames, unlike in the set`,
  ].filter(Boolean);
  return problems.map((text) => ({
    kind: 'wrong-length',
    verdict: 'fail',
    id,
    extended,
    text: `${hexId(message)} ${text}`,
  }));
}

function unknownIds({ bus }: Observation, set: MessageSet): CheckFinding[] {
  const known = new Set([...set.messages, ...set.leftOut].map(arbitrationKey));
  return bus.ids
    .filter((tally) => !known.has(arbitrationKey(tally)))
    .map(({ id, extended, count }) => {
      const text = `${hexId({ id, extended })} is not in the set, and has ${count} frame${count === 1 ? '' : 's'}`;
      return { kind: 'unknown-id', verdict: 'fail', id, extended, text };
    });
}

function notesOn(
  observation: Observation,
  set: MessageSet,
  rows: CheckedMessage[],
  options: CheckOptions,
): CheckFinding[] {
  const { bus, stampErrorUs, clockProblem, errorTimesUs } = observation;
  const untimed = set.leftOut.filter((message) => bus.byKey.has(arbitrationKey(message)));
  const sporadic = set.messages.filter((message) => isSporadic(message, set, options));
  const remote = bus.ids.filter(({ remoteFrames }) => remoteFrames > 0);
  const unbounded = rows.filter(({ boundUs }) => boundUs === null);
  const switches = set.messages.some(({ fd, bitRateSwitch }) => fd && bitRateSwitch);
  const isBatched = !clockProblem && stampErrorUs * options.bitrate > 50e6;
  const notes = [
    ...noteOn(untimed, 'the set gives no period for these, so they are not timed'),
    ...noteOn(otherTraffic(set.messages, observation), 'the bounds allow for these as they were seen'),
    ...noteOn(sporadic, 'these are sporadic, so a log shows only whether they come too often, and no lateness'),
    ...noteOn(remote, 'the bounds leave out the remote frames of these'),
    ...noteOn(unbounded, 'the bus is overloaded at these priorities, so they have no bound'),
    errorTimesUs.length > 0 && `the bounds allow for the capture's error frames: ${errorTimesUs.length}`,
    switches && !options.dataBitrate && 'no data bit rate is known, so CAN FD frames are timed at the nominal one',
    isBatched &&
      `frames stand closer than this bit rate allows: the logger's times are off by ${roughTime(stampErrorUs)} or more, or the bit rate is wrong`,
  ];
  return notes.flatMap((text) => (text ? [{ kind: 'note' as const, verdict: 'pass' as const, text }] : []));
}
