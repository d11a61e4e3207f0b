// Run folders are read in threads, so that a large one stalls no request, and a thousand share the cores.
import { Piscina } from 'piscina';
import { packagePath } from '../record/package-path.js';
import type { Found } from './run-summary.js';
import type { RunTimes } from './run-times.js';
import type { RunSummary } from './schemas.js';

const THREADS = 2;
/** A thread keeps the memory that its largest file took, so an idle one is ended. */
const IDLE_MS = 60_000;
/** Runs go to a thread in batches, since passing one costs as much as reading it. */
const BATCH = 50;

export interface SummaryOrder {
  runsFolder: string;
  batch: Found[];
}

export class Reader {
  private readonly pool = new Piscina({
    filename: packagePath('dist/host/server/reader-main.js'),
    minThreads: 0,
    maxThreads: THREADS,
    idleTimeout: IDLE_MS,
  });

  /** In the order given. */
  async summaries(runsFolder: string, found: Found[]): Promise<RunSummary[]> {
    const batches = Array.from({ length: Math.ceil(found.length / BATCH) }, (_, index): Promise<RunSummary[]> => {
      const order: SummaryOrder = { runsFolder, batch: found.slice(index * BATCH, (index + 1) * BATCH) };
      return this.pool.run(order, { name: 'summaries' });
    });
    return (await Promise.all(batches)).flat();
  }

  times(path: string): Promise<RunTimes | undefined> {
    return this.pool.run(path, { name: 'readTimes' });
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}
