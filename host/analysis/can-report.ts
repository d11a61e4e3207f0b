// The analysis of plain CAN, with what it left out and its headroom.
import { listedLeftOut, type LeftOutMessage, type MessageSet } from '../messages/message-set.js';
import { analyze, type Analysis, type AnalysisOptions } from '../model/analyze.js';
import { headroomOf, type Headroom } from '../model/headroom.js';

/** The headroom takes some fifty analyses, so a larger set gets it only on request. */
export const MAX_MESSAGES_FOR_HEADROOM = 200;

/** What `canrig analyze --json` prints for plain CAN. */
export interface CanReport extends AnalysisOptions, Omit<Analysis, 'schedulable'> {
  /** Null if there is no periodic message, since true would then mean nothing. */
  schedulable: boolean | null;
  leftOut: Omit<LeftOutMessage, 'shape'>[];
  headroom: Headroom | null;
}

export function reportOnCan(set: MessageSet, options: AnalysisOptions, withHeadroom?: boolean): CanReport {
  const { messages } = set;
  const analysis = analyze(messages, options);
  const schedulable = messages.length > 0 ? analysis.schedulable : null;
  const leftOut = set.leftOut.map(listedLeftOut);
  const wantsHeadroom = schedulable !== null && (withHeadroom ?? messages.length <= MAX_MESSAGES_FOR_HEADROOM);
  return {
    ...options,
    ...analysis,
    schedulable,
    leftOut,
    headroom: wantsHeadroom ? headroomOf(messages, options) : null,
  };
}
