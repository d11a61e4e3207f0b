import type { Logger } from 'pino';
import type { BenchError } from '../bench/bench-error.js';
import type { Capture } from '../judge/monitor-watch.js';
import type { StateChange } from '../record/results.js';
import type { CaseRecorder } from '../record/run-folder.js';

export interface CaseOptions {
  log: Logger;
  /** Without one, the case keeps no detail. */
  recorder?: CaseRecorder & Capture & { counters?(sample: StateChange): void };
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
  /** Told what the case waits for, if that is up to the user. */
  onWaiting?: (text: string) => void;
  /** Gets the cause of the verdict `error`. */
  onFailure?: (error: BenchError) => void;
}
