// What runs in each thread of a `CasePool`.
import { workerData } from 'piscina';
import { openRunLog } from '../record/run-log.js';
import type { CaseResult } from '../record/results.js';
import { benchFileFor, openBenchSession } from './bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { PERMILLE, STOP, type WorkerSetup, type WorkerTask } from './case-pool.js';
import { recordCase } from './record-case.js';

const { places, benchPath, logPath, ...setup } = workerData as WorkerSetup;
const campaign: Campaign = {
  ...setup.campaign,
  placeOf: (key, index) => (key === 'faults' && places.faults[Number(index)]) || places.campaign,
};
const { log } = openRunLog(logPath);
const bench = await openBenchSession(campaign, benchFileFor(campaign, benchPath), log);

export default function work({ shared, ...task }: WorkerTask): Promise<CaseResult> {
  const stop = new AbortController();
  const onProgress = (fraction: number): void => {
    Atomics.store(shared, PERMILLE, Math.round(1000 * fraction));
    if (Atomics.load(shared, STOP)) stop.abort();
  };
  return recordCase(bench, task, { log: log.child({ case: task.testCase.name }), signal: stop.signal, onProgress });
}
