import { pino, type Logger } from 'pino';
import type { BenchFile } from '../bench/bench-file.js';
import type { SimulatedBenchFile } from '../bench/simulated-bench-file.js';
import { connectBench } from '../bench/bench.js';
import type { CaseResult } from '../record/results.js';
import { openBenchSession, sessionOnOwn, type BenchSession } from './bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { planCases } from '../campaign/plan.js';
import type { CaseOptions } from './case-options.js';
import { nodeProtocolsOf, ownBenchOf, type Protocols } from './protocol.js';
import { runCase } from './run-case.js';
import { simulatedWiringOf } from '../virtual-bench/devices.js';

export interface SimulateOptions {
  bench?: SimulatedBenchFile;
  /** Lets the monitor listen, for the trace check. */
  monitor?: boolean;
  onProgress?: (fraction: number) => void;
}

const KEEPS_NOTHING: CaseOptions['recorder'] = { frame() {}, fault() {}, state() {} };

export async function simulateWith(
  protocols: Protocols,
  campaign: Campaign,
  options: SimulateOptions,
): Promise<CaseResult[]> {
  const log = pino({ enabled: false });
  const bench = await openBench(protocols, campaign, options.bench, log);
  const plan = planCases(campaign);
  const results: CaseResult[] = [];
  try {
    for (const testCase of plan) {
      results.push(await bench.runCase(testCase, { log, recorder: options.monitor ? KEEPS_NOTHING : undefined }));
      options.onProgress?.(results.length / plan.length);
    }
  } finally {
    await bench.close();
  }
  return results;
}

async function openBench(
  protocols: Protocols,
  campaign: Campaign,
  file: Extract<BenchFile, { kind: 'simulated' }> | undefined,
  log: Logger,
): Promise<Pick<BenchSession, 'runCase' | 'close'>> {
  const own = ownBenchOf(protocols, campaign);
  if (own && file) throw own.refusal;
  if (own) return sessionOnOwn(own);
  if (file?.ecus) return openBenchSession(protocols, campaign, file, log);
  const bench = await connectBench(simulatedWiringOf(campaign.set.nodes, file, nodeProtocolsOf(protocols)), log);
  return {
    runCase: (testCase, options) => runCase(bench, campaign, testCase, { ...options, protocols }),
    close: () => bench.close(),
  };
}
