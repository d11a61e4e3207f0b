// The response-time analysis of Davis, Burns, Bril and Lukkien (2007). The comments use the paper's symbols.

export interface Stream {
  frameUs: number;
  periodUs: number;
  jitterUs: number;
}

export interface DueStream extends Stream {
  deadlineUs: number;
}

export interface ErrorTerm {
  /**
   * The most time that errors take in a window; never falls as the window grows. `longestFrameUs` is of equal or higher
   * priority.
   */
  overheadUs(windowUs: number, longestFrameUs: number): number;
  /** The share of the bus that errors take in the long run (0 for a finite number of errors). */
  load(longestFrameUs: number): number;
}

export interface ResponseBound {
  /** Null where the level is overloaded. */
  wcrtUs: number | null;
  /** False where the busy period was too long to walk, and `wcrtUs` is a safe closed form that may be larger. */
  exact: boolean;
}

const NO_ERRORS: ErrorTerm = { overheadUs: () => 0, load: () => 0 };

/** Shrinks a window by more than rounding noise, so that an exact tie in a ceiling stays a tie. */
const BELOW_NOISE = 1 - 1e-13;
const LOAD_NOISE = 1e-12;

// The work grows without limit as the load nears 100 %. It is counted in terms of a sum, so results do not depend on
// the machine. Each level adds some steps to the allowance, so that size alone does not use it up.
const ALLOWED_TERMS = 5e7;
const STEPS_FOR_EACH_LEVEL = 50;
const TERMS_FOR_EACH_STEP = 8;

/** ⌈window / interval⌉, proof against rounding noise. */
export function arrivalsIn(windowUs: number, intervalUs: number): number {
  return Math.ceil((windowUs * BELOW_NOISE) / intervalUs);
}

/** Streams in priority order, highest first. A result is null where the level is overloaded. */
export function responseTimesUs(streams: readonly Stream[], bitUs: number, errors?: ErrorTerm): (number | null)[] {
  return responseBounds(streams, bitUs, errors).map((bound) => bound.wcrtUs);
}

/** As `responseTimesUs`, and says of each result whether it was found exactly within `allowedTerms` of work. */
export function responseBounds(
  streams: readonly Stream[],
  bitUs: number,
  errors = NO_ERRORS,
  allowedTerms = ALLOWED_TERMS,
): ResponseBound[] {
  const blockingUs = blockingTimesUs(streams);
  const walk = new LevelWalk(streams.length, bitUs, errors, allowedTerms);
  return streams.map((stream, index) => walk.descend(stream, blockingUs[index]!));
}

/** Whether every stream meets its deadline. It stops at the first that does not. */
export function meetsDeadlines(streams: readonly DueStream[], bitUs: number, errors = NO_ERRORS): boolean {
  const blockingUs = blockingTimesUs(streams);
  const walk = new LevelWalk(streams.length, bitUs, errors);
  return streams.every(
    (stream, index) => (walk.descend(stream, blockingUs[index]!).wcrtUs ?? Infinity) <= stream.deadlineUs,
  );
}

/** The response time of one stream below the `higher` ones, whose order does not matter. */
export function responseBelowUs(
  stream: Stream,
  { higher, blockingUs }: { higher: readonly Stream[]; blockingUs: number },
  bitUs: number,
  errors = NO_ERRORS,
): number | null {
  const walk = new LevelWalk(higher.length + 1, bitUs, errors);
  for (const other of higher) walk.skip(other);
  return walk.descend(stream, blockingUs).wcrtUs;
}

/** B: the longest frame of lower priority. */
function blockingTimesUs(streams: readonly Stream[]): Float64Array {
  const blockingUs = new Float64Array(streams.length);
  for (let index = streams.length - 1; index > 0; index--) {
    blockingUs[index - 1] = Math.max(blockingUs[index]!, streams[index]!.frameUs);
  }
  return blockingUs;
}

/** Picoseconds keep every real digit and drop the noise. */
function rounded(timeUs: number): number {
  return Math.round(timeUs * 1e6) / 1e6;
}

/** The streams of higher priority. Those with one period and jitter share a term, and real sets have few periods. */
class Interference {
  terms = 0;
  /** Σ C / T */
  load = 0;
  /** Σ C */
  framesUs = 0;
  /** Σ J · C / T */
  jitterWorkUs = 0;

  private readonly termOf = new Map<string, number>();
  private readonly frameUs: Float64Array;
  private readonly ratePerUs: Float64Array;
  private readonly jitterUs: Float64Array;

  constructor(capacity: number) {
    this.frameUs = new Float64Array(capacity);
    this.ratePerUs = new Float64Array(capacity);
    this.jitterUs = new Float64Array(capacity);
  }

  add({ frameUs, periodUs, jitterUs }: Stream): void {
    const key = `${periodUs} ${jitterUs}`;
    const term = this.termOf.get(key) ?? this.terms++;
    this.termOf.set(key, term);
    this.frameUs[term]! += frameUs;
    this.ratePerUs[term] = BELOW_NOISE / periodUs;
    this.jitterUs[term] = jitterUs;
    this.load += frameUs / periodUs;
    this.framesUs += frameUs;
    this.jitterWorkUs += (jitterUs * frameUs) / periodUs;
  }

  /** Σ ⌈(window + J) / T⌉ · C, where a `jitterWeight` of 0 leaves J out. */
  inWindowUs(windowUs: number, jitterWeight: 0 | 1): number {
    const { terms, frameUs, ratePerUs, jitterUs } = this;
    let sumUs = 0;
    for (let k = 0; k < terms; k++) {
      sumUs += Math.ceil((windowUs + jitterWeight * jitterUs[k]!) * ratePerUs[k]!) * frameUs[k]!;
    }
    return sumUs;
  }
}

/** Takes the priority levels from the top down. Each starts its iterations from the results of the one above. */
class LevelWalk {
  private readonly higher: Interference;
  private longestFrameUs = 0;
  private blockingUs = 0;
  /** Lower bounds on the next level's plain busy period, and on its w(0). */
  private leastBusyUs = 0;
  private leastQueuingUs = 0;

  constructor(
    levels: number,
    private readonly bitUs: number,
    private readonly errors: ErrorTerm,
    private allowedTerms = ALLOWED_TERMS,
  ) {
    this.higher = new Interference(levels);
  }

  descend(stream: Stream, blockingUs: number): ResponseBound {
    // With less blocking, this level may wait less than the one above did.
    this.leastQueuingUs = Math.max(blockingUs === this.blockingUs ? this.leastQueuingUs : 0, this.leastBusyUs);
    this.blockingUs = blockingUs;
    this.longestFrameUs = Math.max(this.longestFrameUs, stream.frameUs);
    this.allowedTerms += STEPS_FOR_EACH_LEVEL * (this.higher.terms + TERMS_FOR_EACH_STEP);
    const bound = this.boundOf(stream);
    this.higher.add(stream);
    return bound;
  }

  skip(stream: Stream): void {
    this.longestFrameUs = Math.max(this.longestFrameUs, stream.frameUs);
    this.higher.add(stream);
  }

  private boundOf(stream: Stream): ResponseBound {
    if (this.isOverloaded(stream)) return { wcrtUs: null, exact: true };
    const worstUs = this.worstInstanceUs(stream);
    if (worstUs !== undefined) return { wcrtUs: rounded(worstUs), exact: true };
    const closedUs = this.closedFormUs(stream);
    return { wcrtUs: Number.isFinite(closedUs) ? Math.ceil(closedUs) : null, exact: false };
  }

  /** Whether the busy period never ends. A level that just fills the bus cannot work off any backlog. */
  private isOverloaded({ frameUs, periodUs, jitterUs }: Stream): boolean {
    const errorLoad = this.errors.load(this.longestFrameUs);
    const spare = 1 - this.higher.load - frameUs / periodUs - errorLoad;
    if (Math.abs(spare) > LOAD_NOISE) return spare < 0;
    const passingErrorsUs = errorLoad === 0 ? this.errorsUs(frameUs) : 0;
    return this.blockingUs + jitterUs + this.higher.jitterWorkUs + passingErrorsUs > 0;
  }

  /** R = max over q of J + w(q) − qT + C. Undefined if the allowance runs out. */
  private worstInstanceUs(stream: Stream): number | undefined {
    const instances = this.instancesThatMatter(stream);
    if (instances === undefined) return undefined;
    let worstUs = 0;
    let leastUs = this.leastQueuingUs;
    for (let q = 0; q < instances; q++) {
      const queuingUs = this.queuingDelayUs(stream, q, leastUs);
      if (queuingUs === undefined) return undefined;
      worstUs = Math.max(worstUs, queuingUs - q * stream.periodUs + stream.frameUs);
      leastUs = queuingUs + stream.frameUs;
      if (q === 0) this.leastQueuingUs = leastUs;
    }
    return stream.jitterUs + worstUs;
  }

  /**
   * The k instances of the plain busy period L, the one without blocking and jitter. A window longer by L holds at most
   * L more work, errors included, so w(q + k) ≤ w(q) + L ≤ w(q) + kT. No later instance of the full busy period can
   * then be worse than one of the first k, however long jitter and blocking make it.
   */
  private instancesThatMatter({ frameUs, periodUs }: Stream): number | undefined {
    const busyUs = this.leastFixedPointUs(
      this.leastBusyUs + frameUs,
      (t) => this.errorsUs(t) + arrivalsIn(t, periodUs) * frameUs + this.higher.inWindowUs(t, 0),
    );
    if (busyUs === undefined) return undefined;
    this.leastBusyUs = busyUs;
    return arrivalsIn(busyUs, periodUs);
  }

  /** w(q) = E(w + C) + B + qC + Σ ⌈(w + J + τ) / T⌉ · C */
  private queuingDelayUs({ frameUs }: Stream, q: number, leastUs: number): number | undefined {
    const { higher, bitUs } = this;
    const ownUs = this.blockingUs + q * frameUs;
    // Without its ceilings the equation is linear, and its root is a head start when the jitter is large.
    const rootUs = (ownUs + higher.jitterWorkUs) / (1 - higher.load + LOAD_NOISE);
    return this.leastFixedPointUs(
      Math.max(leastUs, rootUs),
      (w) => this.errorsUs(w + frameUs) + ownUs + higher.inWindowUs(w + bitUs, 1),
    );
  }

  private leastFixedPointUs(startUs: number, demandUs: (timeUs: number) => number): number | undefined {
    for (let timeUs = startUs; this.allowedTerms > 0;) {
      this.allowedTerms -= this.higher.terms + TERMS_FOR_EACH_STEP;
      const nextUs = demandUs(timeUs);
      if (nextUs <= timeUs) return nextUs;
      timeUs = nextUs;
    }
    return undefined;
  }

  /** R with x + 1 for each ⌈x⌉. That makes R(q) a falling line, so the first instance is the worst. */
  private closedFormUs({ frameUs, periodUs, jitterUs }: Stream): number {
    const { higher } = this;
    const errors = this.errorLine(1 - higher.load - frameUs / periodUs);
    if (!errors) return Infinity;
    const higherUs = higher.framesUs + higher.jitterWorkUs + this.bitUs * higher.load;
    const backlogUs = this.blockingUs + higherUs + errors.burstUs + errors.load * frameUs;
    return jitterUs + backlogUs / Math.max(0, 1 - higher.load - errors.load) + frameUs;
  }

  /** A line above the error term that is no steeper than `spareLoad`: E(t) ≤ E(P) + t · E(P) / P for any window P. */
  private errorLine(spareLoad: number): { burstUs: number; load: number } | undefined {
    // For periodic errors the first guess is their interval, which gives the lowest line.
    const firstUs = this.errorsUs(this.bitUs) / this.errors.load(this.longestFrameUs);
    const startUs = firstUs > 0 && Number.isFinite(firstUs) ? firstUs : this.longestFrameUs;
    for (let windowUs = startUs; windowUs < Number.MAX_SAFE_INTEGER; windowUs *= 2) {
      const burstUs = this.errorsUs(windowUs);
      if (burstUs / windowUs <= spareLoad + LOAD_NOISE) return { burstUs, load: burstUs / windowUs };
    }
    return undefined;
  }

  private errorsUs(windowUs: number): number {
    return this.errors.overheadUs(windowUs, this.longestFrameUs);
  }
}
