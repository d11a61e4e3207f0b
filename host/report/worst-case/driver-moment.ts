// The moment of a finding of the driver check, from the frames that were kept of its round.
import { byPriority } from '../../can/identifier.js';
import { openDetail } from '../../record/case-detail.js';
import { frameFileOf } from '../../record/driver-findings.js';
import type { Finding, RunResults } from '../../record/results.js';
import { readMoment, type MomentEpisode } from './moment.js';

/** Undefined if no case has finished, or `readMoment` cannot place the frame. */
export function readDriverMoment(folder: string, results: RunResults, finding: Finding): MomentEpisode | undefined {
  const { moment, node } = finding;
  // The check uses the first case's identifiers and its monitor.
  const [first] = results.cases;
  const [template] = first?.messages ?? [];
  if (!moment || node === undefined || !first || !template) return undefined;
  const { id, extended } = moment;
  const isOwn = first.messages.some((message) => byPriority(message, moment) === 0);
  const borrowed = isOwn ? [] : [{ ...template, id, extended, node, name: '(borrowed)', wireId: undefined }];
  const result = { ...first, messages: [...first.messages, ...borrowed], findings: [], timeTriggered: undefined };
  const frameFile = frameFileOf(finding);
  const episode = readMoment({ results, result, detail: openDetail(folder, frameFile) }, finding);
  if (!episode) return undefined;
  const source = `The frames are those of ${frameFile}. The driver check's faults are not kept, and not drawn.`;
  return { ...episode, gaps: [source, ...episode.gaps.filter((gap) => !gap.startsWith('faults.jsonl'))] };
}
