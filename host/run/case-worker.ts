// What runs in each thread of a `CasePool`.
import { workerData } from 'piscina';
import { openRunLog } from '../record/run-log.js';
import type { CaseResult } from '../record/results.js';
import { benchFileFor, openBenchSession } from './bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { PERMILLE, STOP, type WorkerSetup, type WorkerTask } from './case-pool.js';
import type { Protocols } from './protocol.js';
import { recordCase } from './record-case.js';

/** Opens this thread's bench, and gives the function that runs one case on it. */
export async function openCaseWorker(protocols: Protocols): Promise<(task: WorkerTask) => Promise<CaseResult>> {
  const { places, benchPath, logPath, ...setup } = workerData as WorkerSetup;
  const campaign: Campaign = {
    ...setup.campaign,
    placeOf: (key, index) => (key === 'faults' && places.faults[Number(index)]) || places.campaign,
  };
  const { log } = openRunLog(logPath);
  const bench = await openBenchSession(protocols, campaign, benchFileFor(protocols, campaign, benchPath), log);

  return ({ shared, ...task }) => {
    const stop = new AbortController();
    const onProgress = (fraction: number): void => {
      Atomics.store(shared, PERMILLE, Math.round(1000 * fraction));
      if (Atomics.load(shared, STOP)) stop.abort();
    };
    return recordCase(bench, task, { log: log.child({ case: task.testCase.name }), signal: stop.signal, onProgress });
  };
}
