import type { BusRecord } from '../../can/bus-record.js';
import type { BenchError } from '../bench-error.js';
import type { TransportCounters, TransportOptions } from './contract.js';

/**
 * Microseconds since 1970, on the clock of the kernel's stamps. `performance.now` gives the fraction of a millisecond,
 * unless the system's clock was set since this process began: then it is the end of `Date.now`'s millisecond.
 */
export function epochUs(): number {
  const fineUs = Math.round((performance.timeOrigin + performance.now()) * 1000);
  const coarseUs = Date.now() * 1000;
  return fineUs >= coarseUs && fineUs < coarseUs + 1000 ? fineUs : coarseUs + 999;
}

/** Passes a transport's records, warnings and failure to its user's callbacks, and keeps its counters. */
export class Reporter {
  readonly counters: TransportCounters = { received: 0, sent: 0, lost: 0, losses: 0, errorReports: 0, sendWaits: 0 };
  failure: BenchError | undefined;
  private readonly warned = new Set<string>();

  constructor(private readonly options: TransportOptions) {}

  record(record: BusRecord): void {
    if (!this.options.onRecord) return;
    if (record.kind === 'frame') this.counters.received++;
    else if (record.kind === 'error') this.counters.errorReports++;
    else {
      this.counters.losses++;
      this.counters.lost += record.frames ?? 0;
    }
    this.options.onRecord(record);
  }

  warn(message: string): void {
    this.options.onWarning?.(message);
  }

  warnOnce(message: string): void {
    if (!this.warned.has(message)) this.warn(message);
    this.warned.add(message);
  }

  fail(error: BenchError): void {
    if (this.failure) return;
    this.failure = error;
    this.options.onFailure?.(error);
  }
}
