const MODULUS = 256;
/** After this long without a datagram, a number that steps back is a restart and not a late datagram. */
const LONGEST_LAG_MS = 1000;
/**
 * A copy from further back than this counts as late, and so as a loss, not as a harmless duplicate. If the frames never
 * change, a new datagram after a long gap looks like a copy once the numbers have wrapped.
 */
const MAX_DUPLICATE_DISTANCE = 4;

export interface SequenceCounters {
  /** Datagrams that never came. */
  lost: number;
  /** Datagrams that came after a later one. They are dropped, so that old data never follows new. */
  late: number;
  duplicates: number;
  /** The count began anew: the peer restarted, or 128 datagrams or more were lost. */
  restarts: number;
}

/** Follows the peer's 8-bit sequence numbers. */
export class SequenceTracker {
  readonly counters: SequenceCounters = { lost: 0, late: 0, duplicates: 0, restarts: 0 };
  private expected: number | undefined;
  private lastMs = 0;
  /** The latest datagram with each sequence number. */
  private seen: (Buffer | 'skipped' | undefined)[] = [];

  /** Whether the datagram's frames go onto the bus. */
  accepts(sequence: number, bytes: Buffer, nowMs: number): boolean {
    const ahead = (sequence - (this.expected ?? sequence) + MODULUS) % MODULUS;
    if (ahead < MODULUS / 2) {
      for (let back = 1; back <= ahead; back++) this.seen[(sequence - back + MODULUS) % MODULUS] = 'skipped';
      this.counters.lost += ahead;
    } else if (nowMs - this.lastMs <= LONGEST_LAG_MS && this.isStale(sequence, bytes, MODULUS - ahead)) {
      return false;
    } else {
      this.counters.restarts++;
      this.seen = [];
    }
    this.seen[sequence] = bytes;
    this.expected = (sequence + 1) % MODULUS;
    this.lastMs = nowMs;
    return true;
  }

  private isStale(sequence: number, bytes: Buffer, behind: number): boolean {
    const earlier = this.seen[sequence];
    // A number with no entry is from before the first datagram that came, which overtook it.
    if (earlier === 'skipped' || earlier === undefined) {
      if (earlier === 'skipped') this.counters.lost--;
      this.counters.late++;
      this.seen[sequence] = bytes;
      return true;
    }
    if (!earlier.equals(bytes)) return false;
    this.counters[behind <= MAX_DUPLICATE_DISTANCE ? 'duplicates' : 'late']++;
    return true;
  }
}
