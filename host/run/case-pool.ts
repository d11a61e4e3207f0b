// Worker threads, each with a simulated bench of its own.
import { Piscina } from 'piscina';
import type { Place } from '../input/input-error.js';
import type { CaseResult } from '../record/results.js';
import type { Campaign } from '../campaign/campaign.js';
import type { CaseTask } from './record-case.js';

export interface WorkerSetup {
  campaign: Omit<Campaign, 'placeOf'>;
  /** Stands in for `placeOf`, which cannot be sent: the campaign's place, and each fault's. */
  places: { campaign: Place; faults: Place[] };
  benchPath: string | undefined;
  logPath: string;
}

/** Indexes into the memory that a task shares with its worker: the stop flag, and the progress. */
export const STOP = 0;
export const PERMILLE = 1;

export interface WorkerTask extends CaseTask {
  shared: Int32Array;
}

const POLL_MS = 50;

export class CasePool {
  private readonly pool: Piscina<WorkerTask, CaseResult>;

  constructor(
    filename: string,
    threads: number,
    { placeOf, ...campaign }: Campaign,
    paths: Pick<WorkerSetup, 'benchPath' | 'logPath'>,
  ) {
    const places = { campaign: placeOf(), faults: campaign.faults.map((_, index) => placeOf('faults', index)) };
    const workerData: WorkerSetup = { campaign, places, ...paths };
    this.pool = new Piscina({ filename, minThreads: threads, maxThreads: threads, workerData });
  }

  /** The signal is passed on and does not end the thread, so that the worker's teardown runs. */
  async run(task: CaseTask, signal: AbortSignal, onProgress: (fraction: number) => void): Promise<CaseResult> {
    const shared = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
    const poll = setInterval(() => {
      Atomics.store(shared, STOP, Number(signal.aborted));
      onProgress(Atomics.load(shared, PERMILLE) / 1000);
    }, POLL_MS);
    return this.pool.run({ ...task, shared }).finally(() => clearInterval(poll));
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}
