import type { Logger } from 'pino';
import type { BenchError } from '../bench/bench-error.js';
import type { Capture } from '../judge/monitor-watch.js';
import type { StateChange } from '../record/results.js';
import type { CaseRecorder } from '../record/run-folder.js';
import type { RunningCase } from './running-case.js';

export interface CaseOptions {
  log: Logger;
  /** Without one, the case keeps no detail. */
  recorder?: CaseRecorder & Capture & { counters?(sample: StateChange): void };
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
  /** Told what the case waits for, if that is up to the user. */
  onWaiting?: (text: string) => void;
  /** Steps the case from its start pulse on. When it returns, the case runs to its end; if it throws, the boards are disarmed. */
  script?: (running: RunningCase) => Promise<void>;
  /** Gets the cause of the verdict `error`. */
  onFailure?: (error: BenchError) => void;
}
