// Relates three clocks: the sender's, which timed the instance; the injector's; and the monitor's.
import { byPriority, parseIdentifier, type Identifier } from '../../can/identifier.js';
import type { CaseDetail, LoggedFrame } from '../../record/case-detail.js';
import type { CaseResult, MessageResult, RunResults } from '../../record/results.js';

export interface EpisodeSource {
  results: RunResults;
  result: CaseResult;
  detail: CaseDetail;
}

/** How far a real monitor's clock is searched: a start that is not known exactly, and a crystal's drift. */
const SEARCH_US = 1e6;
const SEARCH_PPM = 200;

export interface Placement {
  /** The end of the instance's frame, or of its wait, on the injector's clock. */
  endUs: number;
  /** Absent if there is no capture, or its clock cannot be related. */
  monitorAheadUs?: number;
}

export function wireIdentifierOf(message: MessageResult): Identifier {
  return parseIdentifier(message.wireId ?? '') ?? message;
}

export function toInjectorUs({ result }: EpisodeSource, { node }: MessageResult, senderUs: number): number {
  return senderUs / (1 + (result.nodes.find(({ name }) => name === node)?.driftPpm ?? 0) / 1e6);
}

export function placeInstance(source: EpisodeSource, message: MessageResult): Placement {
  const { results, detail } = source;
  const bitUs = 1e6 / results.bitrate;
  const endUs = toInjectorUs(source, message, message.worstReleaseUs! + message.measuredUs!);
  if (!detail.frames.exists) return { endUs };
  const stampUs = endUs - bitUs;
  if (results.bench.kind === 'simulated') {
    // A virtual monitor shares the injector's clock. Only the drift is rounded, to a whole ppm.
    const own = nearest(framesOf(source, message, stampUs, 2 * bitUs + endUs / 1e6), stampUs);
    if (own) return { endUs: own.timeUs + bitUs, monitorAheadUs: 0 };
    if (message.waiting > 0) return { endUs, monitorAheadUs: 0 };
  }
  const own = findByCounter(source, message, stampUs);
  return own ? { endUs, monitorAheadUs: own.timeUs - stampUs } : { endUs };
}

function framesOf({ detail }: EpisodeSource, message: MessageResult, timeUs: number, reachUs: number): LoggedFrame[] {
  const wire = wireIdentifierOf(message);
  const own: LoggedFrame[] = [];
  for (const logged of detail.frames.read(timeUs - reachUs, timeUs + reachUs)) {
    if (byPriority(logged.frame, wire) === 0) own.push(logged);
  }
  return own;
}

function nearest(frames: LoggedFrame[], timeUs: number): LoggedFrame | undefined {
  return frames.toSorted((a, b) => Math.abs(a.timeUs - timeUs) - Math.abs(b.timeUs - timeUs))[0];
}

/**
 * A real monitor's clock starts anywhere, but the bus is silent until the start pulse, and a payload carries the number
 * of its instance. A frame is accepted only if it is the one possible match.
 */
function findByCounter(source: EpisodeSource, message: MessageResult, stampUs: number): LoggedFrame | undefined {
  const [first] = source.detail.frames.read();
  if (!first || message.waiting > 0 || message.sent < 2) return undefined;
  // Counted back from the last release, since an offset may be longer than the period.
  const later = Math.ceil((source.results.durationUs - message.worstReleaseUs!) / message.periodUs) - 1;
  const instance = message.released - 1 - later;
  const reachUs = Math.max(SEARCH_US, 2 * message.periodUs) + (stampUs * SEARCH_PPM) / 1e6;
  const candidates = framesOf(source, message, first.timeUs + stampUs, reachUs);
  const matches = candidates.filter(({ frame: { data } }) => {
    const counter = (data[0] ?? NaN) + 256 * (data[1] ?? 0);
    return counter === instance % 256 ** Math.min(2, data.length);
  });
  return matches.length === 1 && candidates.length > 1 ? matches[0] : undefined;
}
