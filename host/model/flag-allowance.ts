// What the error-flag allowances of MRMC+ cost in time and save in receptions. docs/search.md gives the argument.
import { ERROR_RECOVERY_BITS, type ErrorRate } from './analyze.js';
import { faultCostBits } from './fault-bound.js';
import { arrivalsIn, type DueStream } from './response-time.js';

/** A busy period with more instances of one message is taken for an overload. */
const MAX_INSTANCES = 1000;

/** What the deadlines must hold against. */
export interface FaultHypothesis {
  /** Instances that a `low` receiver misreads again and again, until its gate keeps the error off the bus. */
  bursts: ErrorRate;
  /** Single faults anywhere. */
  errors?: ErrorRate;
}

/** The analysis of Davis et al. (2007), with an error term that depends on each message's allowance. */
export class AllowanceAnalysis {
  private readonly recoveryUs: number;
  /** What the campaign bound charges a fault where there are gates. */
  private readonly gatedUs: number;
  private readonly blockingUs: number[];

  /** Streams in priority order, highest first. */
  constructor(
    private readonly streams: readonly DueStream[],
    private readonly bitUs: number,
    private readonly hypothesis: FaultHypothesis,
  ) {
    const longestFrom = (first: number): number =>
      streams.slice(first).reduce((longest, { frameUs }) => Math.max(longest, frameUs), 0);
    this.recoveryUs = ERROR_RECOVERY_BITS * bitUs;
    this.gatedUs = faultCostBits(longestFrom(0) / bitUs, 1, true) * bitUs;
    // The blocking frame may end in an error frame.
    this.blockingUs = streams.map((_, rank) =>
      rank + 1 < streams.length ? longestFrom(rank + 1) + this.recoveryUs : 0,
    );
  }

  /** `allowances` is by rank. Levels above `fromRank` are taken to hold. */
  meetsDeadlines(allowances: readonly number[], fromRank = 0): boolean {
    const costliest = this.costliestFirst(allowances);
    for (let rank = fromRank; rank < this.streams.length; rank++)
      if (this.responseUs(rank, costliest) === null) return false;
    return true;
  }

  /** Null where the deadline does not hold. */
  responsesUs(allowances: readonly number[]): (number | null)[] {
    const costliest = this.costliestFirst(allowances);
    return this.streams.map((_, rank) => this.responseUs(rank, costliest));
  }

  /** What the flags of one burst waste, for each message that is allowed any. */
  costliestFirst(allowances: readonly number[]): { rank: number; costUs: number }[] {
    return this.streams
      .map(({ frameUs }, rank) => ({ rank, costUs: allowances[rank]! * (frameUs + this.recoveryUs) }))
      .filter(({ costUs }) => costUs > 0)
      .sort((a, b) => b.costUs - a.costUs);
  }

  private responseUs(rank: number, costliest: { rank: number; costUs: number }[]): number | null {
    const { frameUs, periodUs, jitterUs, deadlineUs } = this.streams[rank]!;
    const blockingUs = this.blockingUs[rank]!;
    const errorsUs = (windowUs: number): number => this.errorsUs(windowUs, rank, costliest);
    let worstUs = 0;
    for (let q = 0, queuingUs = 0, busyUs = frameUs; q < MAX_INSTANCES; q++) {
      const responseAt = (w: number): number => jitterUs + w - q * periodUs + frameUs;
      queuingUs = fixedPoint(
        queuingUs,
        deadlineUs - responseAt(0),
        (w) => errorsUs(w + frameUs) + blockingUs + q * frameUs + this.demandUs(w + this.bitUs, rank),
      );
      if (responseAt(queuingUs) > deadlineUs) return null;
      worstUs = Math.max(worstUs, responseAt(queuingUs));
      const nextReleaseUs = (q + 1) * periodUs - jitterUs;
      busyUs = fixedPoint(busyUs, nextReleaseUs, (t) => errorsUs(t) + blockingUs + this.demandUs(t, rank + 1));
      if (busyUs <= nextReleaseUs) return Math.ceil(worstUs);
    }
    return null;
  }

  /** Σ ⌈(t + J) / T⌉ · C over the first `count` streams. */
  private demandUs(windowUs: number, count: number): number {
    let sumUs = 0;
    for (let rank = 0; rank < count; rank++) {
      const { frameUs, periodUs, jitterUs } = this.streams[rank]!;
      sumUs += arrivalsIn(windowUs + jitterUs, periodUs) * frameUs;
    }
    return sumUs;
  }

  /** Each burst ends in a gated fault, and the bursts fall on the instances of the level whose flags cost most. */
  private errorsUs(windowUs: number, level: number, costliest: { rank: number; costUs: number }[]): number {
    const countOf = (rate?: ErrorRate): number =>
      rate ? rate.count * arrivalsIn(windowUs + this.gatedUs, rate.intervalUs) : 0;
    let bursts = countOf(this.hypothesis.bursts);
    let sumUs = (bursts + countOf(this.hypothesis.errors)) * this.gatedUs;
    for (const { rank, costUs } of costliest) {
      if (bursts === 0) break;
      if (rank > level) continue;
      const { periodUs, jitterUs } = this.streams[rank]!;
      const hit = Math.min(bursts, arrivalsIn(windowUs + jitterUs, periodUs));
      sumUs += hit * costUs;
      bursts -= hit;
    }
    return sumUs;
  }
}

/** The least fixed point from `startUs` up, or the first value above `limitUs` on the way to it. */
function fixedPoint(startUs: number, limitUs: number, next: (timeUs: number) => number): number {
  let timeUs = startUs;
  while (timeUs <= limitUs) {
    const nextUs = next(timeUs);
    if (nextUs <= timeUs) break;
    timeUs = nextUs;
  }
  return timeUs;
}

/**
 * The `low` receptions that one instance loses on average, when each node misreads each attempt with probability
 * `misread`. `alwaysFlagging` counts the sender and the `high` receivers. A gate counts every destroyed attempt, so a
 * receiver loses the instance if it misreads the attempt that succeeds and its allowance was used up before that.
 */
export function expectedLosses(allowances: readonly number[], alwaysFlagging: number, misread: number): number {
  const most = Math.max(0, ...allowances);
  let reached = 1;
  let losses = 0;
  for (let attempt = 0; attempt < most; attempt++) {
    const gated = allowances.filter((allowance) => allowance <= attempt).length;
    const succeeds = (1 - misread) ** (alwaysFlagging + allowances.length - gated);
    losses += reached * succeeds * gated * misread;
    reached *= 1 - succeeds;
  }
  return losses + reached * allowances.length * misread;
}
