// The delays and delivery times of Pinho and Vasques, "Improved Fault Tolerant Broadcasts in CAN". The paper prints no
// equations: these are reconstructed from its tables 3 to 5. docs/atomic-broadcast.md lists them.
import { INTERMISSION_BITS, longestFrameBits, shortestFrameBits, type FrameShape } from '../can/fields.js';
import { ERROR_RECOVERY_BITS, type ErrorRate } from './analyze.js';
import { arrivalsIn, responseBelowUs, type Stream } from './response-time.js';

export interface BroadcastStream extends FrameShape {
  protocol: 'unreliable' | 'imd' | '2m' | '2m-gd';
  periodUs: number;
  jitterUs: number;
}

export interface Assumptions {
  bitrate: number;
  errors: ErrorRate;
  /** k_dup */
  duplicates: number;
  /** Δnode: how long a node may take to act on a timer. */
  nodeDelayUs: number;
  /** n */
  receivers: number;
}

/** What an analysis takes frames and errors to cost, in bits. */
export interface Constants {
  longestFrame(shape: FrameShape): number;
  shortestFrame(shape: FrameShape): number;
  /** Between two frames, if their lengths leave it out. */
  gap: number;
  errorSignalling: number;
  /** Allows for recovery frames that nobody acknowledges, and for what was under way when a window began. */
  complete: boolean;
}

const paperFrameBits = ({ size }: FrameShape): number => 44 + 8 * size + Math.floor((34 + 8 * size) / 5);

export const PAPER_CONSTANTS: Constants = {
  longestFrame: paperFrameBits,
  shortestFrame: paperFrameBits,
  gap: INTERMISSION_BITS,
  errorSignalling: 20 + INTERMISSION_BITS,
  complete: false,
};

/** The lengths are those of Davis et al. (2007). */
export const CORRECTED_CONSTANTS: Constants = {
  longestFrame: longestFrameBits,
  // A receiver takes a frame one bit before its end.
  shortestFrame: (shape) => shortestFrameBits(shape) - INTERMISSION_BITS - 1,
  gap: 0,
  errorSignalling: ERROR_RECOVERY_BITS,
  complete: true,
};

/** A time is Infinity where it has no bound, and a delay is 0 where the protocol has no use for it. */
export interface StreamTiming {
  /** C */
  frameUs: number;
  /** R, of the data frame. */
  responseUs: number;
  /** δconfirm */
  confirmUs: number;
  /** δdeliver */
  deliverUs: number;
  /** δdeliver_after_error */
  afterErrorUs: number;
  /** W */
  worstUs: number;
  /** B */
  bestUs: number;
  /** More unacknowledged attempts at a recovery frame than errors can explain. */
  attempts: number;
}

/** An error flag and its delimiter in place of the ACK delimiter and EOF. */
const UNACKNOWLEDGED_EXTRA_BITS = 6;
/** Each costs a sender 8 points, and at 128 it is error-passive. */
export const MAX_ATTEMPTS = 15;

/** A stream's frames, in microseconds and without the gap. */
interface Costs extends BroadcastStream {
  dataUs: number;
  /** An abort or a retransmission, or 0. */
  recoveryUs: number;
  /** The same when nobody acknowledges it. */
  unacknowledgedUs: number;
  /** What an instance takes of the bus when nothing fails, gaps included. */
  loadUs: number;
}

function isConfirmed({ protocol }: Pick<BroadcastStream, 'protocol'>): boolean {
  return protocol === '2m' || protocol === '2m-gd';
}

export class BroadcastModel {
  private readonly bitUs: number;
  private readonly gapUs: number;
  private readonly streams: Costs[];
  private readonly longestUs: number;
  /** t_ina */
  private readonly errorUs: number;

  /** The streams are in priority order. */
  constructor(
    streams: readonly BroadcastStream[],
    private readonly assumptions: Assumptions,
    private readonly constants = CORRECTED_CONSTANTS,
  ) {
    this.bitUs = 1e6 / assumptions.bitrate;
    this.gapUs = constants.gap * this.bitUs;
    this.streams = streams.map((stream) => this.costsOf(stream));
    this.longestUs = this.streams.reduce((longest, { dataUs }) => Math.max(longest, dataUs), 0);
    this.errorUs = this.longestUs + constants.errorSignalling * this.bitUs;
  }

  /** The share of the bus that data and confirmations take. */
  get utilization(): number {
    const framesUs = (stream: Costs): number => stream.dataUs + (isConfirmed(stream) ? this.emptyFrameUs(stream) : 0);
    return this.streams.reduce((load, stream) => load + framesUs(stream) / stream.periodUs, 0);
  }

  get errorUtilization(): number {
    const { count, intervalUs } = this.assumptions.errors;
    return (count * this.errorUs) / intervalUs;
  }

  timings(): StreamTiming[] {
    // There is one omission at a time, so only the costliest recovery of a higher priority interferes.
    let extraUs = 0;
    return this.streams.map((stream, rank) => {
      const timing = this.timingOf(stream, rank, extraUs);
      const separateUs = stream.recoveryUs && this.assumptions.receivers * (stream.recoveryUs + this.gapUs);
      extraUs = Math.max(extraUs, separateUs, timing.attempts * stream.unacknowledgedUs);
      return timing;
    });
  }

  private emptyFrameUs({ extended }: FrameShape): number {
    return this.constants.longestFrame({ extended, size: 0 }) * this.bitUs;
  }

  private costsOf(stream: BroadcastStream): Costs {
    const { bitUs, gapUs, constants } = this;
    const dataUs = constants.longestFrame(stream) * bitUs;
    if (!isConfirmed(stream)) return { ...stream, dataUs, recoveryUs: 0, unacknowledgedUs: 0, loadUs: dataUs + gapUs };
    const emptyUs = this.emptyFrameUs(stream);
    const recoveryUs = stream.protocol === '2m' ? emptyUs : dataUs;
    const unacknowledgedUs = constants.complete ? recoveryUs + UNACKNOWLEDGED_EXTRA_BITS * bitUs : 0;
    return { ...stream, dataUs, recoveryUs, unacknowledgedUs, loadUs: dataUs + emptyUs + 2 * gapUs };
  }

  private timingOf(stream: Costs, rank: number, extraUs: number): StreamTiming {
    const { duplicates, nodeDelayUs, receivers } = this.assumptions;
    const { protocol, dataUs } = stream;
    const blocked = (frameUs: number): number => this.responseUs(rank, frameUs, extraUs + this.blockingUs(rank), 0);
    // The frame follows one of its own stream, during which higher priorities may have piled up.
    const pileUpUs = this.constants.complete ? dataUs : 0;
    const following = (frameUs: number): number => this.responseUs(rank, frameUs, extraUs, pileUpUs);

    const responseUs = stream.jitterUs + blocked(dataUs);
    const timing = { frameUs: dataUs, responseUs, confirmUs: 0, deliverUs: 0, afterErrorUs: 0, attempts: 0 };
    if (protocol === 'imd') timing.deliverUs = following(dataUs);
    if (protocol === '2m-gd') timing.afterErrorUs = following(dataUs);
    if (isConfirmed(stream)) {
      timing.confirmUs = following(this.emptyFrameUs(stream));
      timing.deliverUs = timing.confirmUs + nodeDelayUs + blocked(stream.recoveryUs);
      timing.attempts = this.attemptsFor(stream, following);
    }
    const duplicateUs = protocol === 'imd' ? timing.deliverUs : timing.confirmUs;
    const retransmissions = Math.max(receivers, timing.attempts) + duplicates;
    const shortestUs = this.constants.shortestFrame(stream) * this.bitUs;
    // The paper's B leaves out that a retransmission can bring the delivery forward.
    const hastens = this.constants.complete && protocol === '2m-gd';
    const hastenedUs = hastens ? timing.confirmUs + shortestUs + timing.afterErrorUs : Infinity;
    return {
      ...timing,
      worstUs: responseUs + duplicates * duplicateUs + timing.deliverUs + retransmissions * timing.afterErrorUs,
      bestUs: shortestUs + Math.min(timing.deliverUs, hastenedUs),
    };
  }

  /** Above `MAX_ATTEMPTS` if errors are so frequent that no number of failed attempts proves that nobody acknowledges. */
  private attemptsFor({ unacknowledgedUs }: Costs, responseUs: (frameUs: number) => number): number {
    if (unacknowledgedUs === 0) return 0;
    let attempts = this.assumptions.errors.count + 1;
    while (attempts <= MAX_ATTEMPTS && this.errorsIn(responseUs(attempts * unacknowledgedUs)) >= attempts) attempts++;
    return attempts;
  }

  /** Bk */
  private blockingUs(rank: number): number {
    const lengthUs = ({ dataUs, unacknowledgedUs }: Costs): number => Math.max(dataUs + this.gapUs, unacknowledgedUs);
    return this.streams.slice(rank + 1).reduce((longest, lower) => Math.max(longest, lengthUs(lower)), 0);
  }

  private errorsIn(windowUs: number): number {
    const { count, intervalUs } = this.assumptions.errors;
    return count * arrivalsIn(windowUs + (this.constants.complete ? this.errorUs : 0), intervalUs);
  }

  /** R(c, b), over every instance of the busy period, each of which brings its confirmation along. */
  private responseUs(rank: number, frameUs: number, blockingUs: number, pileUpUs: number): number {
    const { loadUs, periodUs } = this.streams[rank]!;
    const instanceUs = Math.max(loadUs, frameUs);
    const higher = this.streams.slice(0, rank).map((other): Stream => ({
      frameUs: other.loadUs,
      periodUs: other.periodUs,
      jitterUs: other.jitterUs + pileUpUs,
    }));
    const errors = {
      overheadUs: (windowUs: number) => this.errorsIn(windowUs) * this.errorUs,
      load: () => this.errorUtilization,
    };
    const own = { frameUs: instanceUs, periodUs, jitterUs: 0 };
    return (responseBelowUs(own, { higher, blockingUs }, this.bitUs, errors) ?? Infinity) - (instanceUs - frameUs);
  }
}
