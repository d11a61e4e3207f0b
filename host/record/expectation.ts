// How an expectation came out. docs/expectations.md says what each kind measures.

export const EXPECTATION_KINDS = [
  'cycle',
  'length',
  'signal',
  'reaction',
  'error-frames',
  'bus-off-recovery',
  'diagnostic',
  'protection',
] as const;

export type ExpectationKind = (typeof EXPECTATION_KINDS)[number];

/** One expectation in one case. */
export interface ExpectationResult {
  /** What was expected, in words or by the user's name for it. It is unique in its campaign. */
  name: string;
  kind: ExpectationKind;
  verdict: 'pass' | 'fail' | 'inconclusive';
  /** What was seen, or why nothing could be. */
  observed: string;
  /** The figure that `regress` and the trends follow: the longest time, or a count of wrong frames. Null if there is none. */
  measured: number | null;
  /** The most that `measured` may be. */
  limit: number;
  unit: 'us' | 'frames';
  /** When it was first broken, from the start of the case. */
  brokenAtUs?: number;
}

/** The kinds of the finding that each expectation gives unless it passed. */
export const EXPECTATION_FINDINGS = { fail: 'expectation-broken', inconclusive: 'expectation-unobserved' } as const;

export function isOfExpectation({ kind }: { kind: string }): boolean {
  return kind === EXPECTATION_FINDINGS.fail || kind === EXPECTATION_FINDINGS.inconclusive;
}
