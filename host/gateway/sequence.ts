const MODULUS = 256;
/** No datagram is taken to trail its successors by longer than this. */
const LONGEST_LAG_MS = 1000;
/**
 * A copy from further back counts as late, which is no harmless outcome: frames that never change look just the same
 * after a long gap, once the numbers have wrapped.
 */
const DEEPEST_DUPLICATE = 4;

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
export class SequenceWatch {
  readonly counters: SequenceCounters = { lost: 0, late: 0, duplicates: 0, restarts: 0 };
  private expected: number | undefined;
  private lastMs = 0;
  /** What came under each number in its latest turn. */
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
    this.counters[behind <= DEEPEST_DUPLICATE ? 'duplicates' : 'late']++;
    return true;
  }
}
