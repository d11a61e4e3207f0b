// The results of the capture commands, as `--json` prints them.
import type { Identifier } from '../can/identifier.js';

export type { CaptureStats, IdStats, InterfaceStats } from '../capture/stats.js';

/** As in a campaign, an exceeded bound cannot be waived. */
export const WAIVABLE_KINDS = [
  'missing-id',
  'unknown-id',
  'wrong-length',
  'wrong-period',
  'dropout',
  'deadline-miss',
  'wrong-checksum',
  'wrong-counter',
] as const;

export type CheckKind = (typeof WAIVABLE_KINDS)[number] | 'bound-exceeded' | 'lossy' | 'clock' | 'unjudged' | 'note';
export type CheckVerdict = 'pass' | 'fail' | 'inconclusive';

export interface CheckFinding extends Partial<Identifier> {
  kind: CheckKind;
  verdict: CheckVerdict;
  text: string;
}

export interface CheckedMessage extends Identifier {
  name?: string;
  /** Data frames. */
  count: number;
  periodUs: number;
  /** Null, as is the next, unless the frames lie on a grid. */
  measuredPeriodUs: number | null;
  driftPpm: number | null;
  /** The longest response time was at least this. Null for a sporadic message, or if the frames allow no estimate. */
  responseAtLeastUs: number | null;
  boundUs: number | null;
  deadlineUs: number;
  verdict: CheckVerdict;
}

export interface CaptureCheck {
  verdict: CheckVerdict;
  frames: number;
  errorFrames: number;
  skipped: number;
  lossy: boolean;
  bitrate: number;
  messages: CheckedMessage[];
  findings: CheckFinding[];
}
