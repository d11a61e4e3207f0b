import type { Logger } from 'pino';
import { BenchError } from '../bench/bench-error.js';
import type { BenchFile } from '../bench/bench-file.js';
import { byPriority } from '../can/identifier.js';
import { InputError } from '../input/input-error.js';
import type { DriverCheckResult } from '../record/driver-check.js';
import { isSameDefect, writeDriverFrames } from '../record/driver-findings.js';
import { lockFolders } from '../record/folder-lock.js';
import { FORMAT, worstVerdict, type CaseResult, type Finding, type RunResults } from '../record/results.js';
import { newRunPath, RunFolder } from '../record/run-folder.js';
import { openRunLog } from '../record/run-log.js';
import { benchFileFor, openBenchSession, type BenchSession } from './bench-session.js';
import type { Campaign } from '../campaign/campaign.js';
import { withDevices } from '../campaign/devices.js';
import type { CaseOptions } from './case-options.js';
import type { CasePool } from './case-pool.js';
import { refuseJobs } from './fit.js';
import { preflightOf } from './preflight.js';
import { planCases, type Case } from '../campaign/plan.js';
import type { Preflight, Protocols } from './protocol.js';
import { recordCase } from './record-case.js';
import { readEarlierAttempt, refuseMismatch, type EarlierAttempt } from './resume.js';
import { describeInputs } from './run-inputs.js';
import type { Run, RunOptions } from './run-options.js';
import { casesOfShard } from './shard.js';

/** The higher-layer protocols, which the runner gets from above. */
export interface Plugins {
  protocols: Protocols;
  /** A module whose default export is `openCaseWorker` with the same protocols. Functions cannot go to a thread. */
  workerPath: string;
  /** Takes part in each case. It cannot go with several jobs. */
  script?: CaseOptions['script'];
}

/** Runs every case of a campaign, and writes the run folder as it goes. */
export async function runWith(plugins: Plugins, campaign: Campaign, options: RunOptions): Promise<Run> {
  // A named folder is locked before the runner reads an earlier attempt from it.
  let unlock = options.out === undefined ? undefined : lockFolders([options.out], 'run');
  try {
    const runner = new Runner(plugins, campaign, options);
    const path = options.out ?? newRunPath(campaign.name);
    unlock ??= lockFolders([path], 'run');
    return await runInto(new RunFolder(path, options.resume), runner, options);
  } finally {
    unlock?.();
  }
}

async function runInto(folder: RunFolder, runner: Runner, { logTo }: RunOptions): Promise<Run> {
  const { log, close } = openRunLog(folder.logPath, logTo);
  try {
    return { folder: folder.path, results: await runner.run(folder, log) };
  } catch (error) {
    log.error({ err: error }, 'run stopped');
    throw error;
  } finally {
    close();
    folder.forgetIfUnused();
  }
}

class Runner {
  private readonly campaign: Campaign;
  private readonly benchFile: BenchFile | undefined;
  private readonly wholePlan: Case[];
  private readonly plan: Case[];
  private readonly preflight: Preflight;
  private readonly earlier: EarlierAttempt | undefined;
  private readonly findings: Finding[] = [];
  private readonly finished: Map<string, CaseResult>;
  private readonly running = new Set<Case>();
  private bench: BenchSession | undefined;
  private driverCheck: DriverCheckResult | undefined;

  /** Checks the input before a folder is made or a board touched. */
  constructor(
    private readonly plugins: Plugins,
    campaign: Campaign,
    private readonly options: RunOptions,
  ) {
    const { out, resume, jobs = 1 } = options;
    if (resume && out === undefined)
      throw new InputError({ file: '--resume' }, 'no run is named', 'add --out with its folder');
    this.benchFile = benchFileFor(plugins.protocols, campaign, options.bench);
    if (jobs > 1) refuseJobs(this.benchFile);
    this.campaign = withDevices(campaign, this.benchFile);
    this.wholePlan = planCases(campaign);
    this.plan = casesOfShard(this.wholePlan, options.shard);
    this.preflight = preflightOf(plugins.protocols, campaign);
    this.earlier = resume ? readEarlierAttempt(out!) : undefined;
    if (this.earlier) refuseMismatch(out!, this.earlier.inputs, this.inputs());
    this.finished = new Map(this.earlier?.finished.map((result) => [result.name, result]));
  }

  async run(folder: RunFolder, log: Logger): Promise<RunResults> {
    const { name, seed } = this.campaign;
    log.info({ campaign: name, seed, cases: this.plan.length, finished: this.finished.size }, 'run started');
    for (const finding of this.preflight.findings) this.note(finding, log);
    this.driverCheck = this.earlier?.driverCheck;
    for (const finding of this.earlier?.driverFindings ?? []) this.note(finding, log);
    await this.connect(log);
    try {
      this.writeInputs(folder);
      // Should the process be killed, the folder says that the run did not finish.
      folder.writeResults(this.results());
      await this.checkDrivers(folder, log);
      if (this.bench) await this.runCases(this.bench, folder, log);
    } finally {
      await this.bench?.close();
    }
    const results = this.results();
    folder.writeResults(results);
    log.info({ verdict: results.verdict }, 'run ended');
    return results;
  }

  private note(finding: Finding, log: Logger): void {
    this.findings.push(finding);
    log.warn({ kind: finding.kind }, finding.text);
    this.options.onFinding?.(finding);
  }

  private async connect(log: Logger): Promise<void> {
    try {
      this.bench = await openBenchSession(this.plugins.protocols, this.campaign, this.benchFile, log);
    } catch (error) {
      if (!(error instanceof BenchError)) throw error;
      return this.note({ kind: 'bench-error', verdict: 'error', text: error.message }, log);
    }
    if (this.campaign.capture && !this.bench.hasMonitor) {
      this.note(
        { kind: 'no-monitor', verdict: 'pass', text: 'the bench has no monitor, so there is no frames.log' },
        log,
      );
    }
  }

  /** Once a run: a resumed one keeps what its first attempt found. */
  private async checkDrivers(folder: RunFolder, log: Logger): Promise<void> {
    if (this.campaign.driverCheck === false || this.driverCheck) return;
    // The log tells of each case's teardown, and of a round's only if that fails.
    const quietLog = log.child({ check: 'driver' }, { level: 'warn' });
    const outcome = await this.bench?.checkDrivers?.({ log: quietLog, signal: this.options.signal });
    if (!outcome) return;
    if (outcome instanceof BenchError) {
      this.note({ kind: 'bench-error', verdict: 'error', text: `in the driver check: ${outcome.message}` }, log);
    } else {
      this.driverCheck = outcome.result;
      for (const { finding, frames } of outcome.convictions) {
        if (this.findings.some((known) => isSameDefect(known, finding))) continue;
        writeDriverFrames(folder.path, finding, frames);
        this.note(finding, log);
      }
    }
    folder.writeResults(this.results());
  }

  private inputs(): ReturnType<typeof describeInputs> {
    const { campaign, wholePlan: plan, benchFile, bench } = this;
    return describeInputs({ campaign, plan, shard: this.options.shard, benchFile, bench });
  }

  /** A resumed run keeps the inputs of the attempt that first reached the boards. */
  private writeInputs(folder: RunFolder): void {
    const inputs = this.inputs();
    if (this.earlier) refuseMismatch(folder.path, this.earlier.inputs, inputs);
    if (!this.earlier?.inputs.fingerprints.bench) folder.writeInputs(inputs);
  }

  private async runCases(bench: BenchSession, folder: RunFolder, log: Logger): Promise<void> {
    const queue = this.plan.filter(({ name }) => !this.finished.has(name));
    const jobs = Math.min(this.options.jobs ?? 1, queue.length);
    const pool = jobs > 1 ? await this.openPool(jobs, folder) : undefined;
    // A job that fails, as on a full disk, ends the others through their teardown.
    const failure = new AbortController();
    const signal = AbortSignal.any([failure.signal, ...(this.options.signal ? [this.options.signal] : [])]);
    const job = async (): Promise<void> => {
      while (queue.length > 0 && !signal.aborted)
        await this.runCase(queue.shift()!, { bench, pool, folder, log, signal });
    };
    await Promise.all(Array.from({ length: jobs }, () => job().catch((error: unknown) => failure.abort(error))));
    await pool?.close();
    failure.signal.throwIfAborted();
  }

  private async openPool(jobs: number, { logPath }: RunFolder): Promise<CasePool> {
    const { CasePool } = await import('./case-pool.js');
    return new CasePool(this.plugins.workerPath, jobs, this.campaign, {
      benchPath: this.benchFile?.source.path,
      logPath,
    });
  }

  private async runCase(testCase: Case, { bench, pool, folder, log: runLog, signal }: CaseContext): Promise<void> {
    const { name, params } = testCase;
    const log = runLog.child({ case: name });
    const capture = this.campaign.capture && bench.hasMonitor;
    const task = { testCase, runPath: folder.path, capture, notes: this.earlier?.retries.get(name) ?? [] };
    const place = { caseIndex: this.plan.indexOf(testCase), cases: this.plan.length, caseName: name };
    const onProgress = (fraction: number): void => {
      if (this.running.values().next().value === testCase) this.options.onProgress?.({ ...place, fraction });
    };
    const onWaiting = (text: string): void =>
      this.options.onFinding?.({ kind: 'waiting-for-device', verdict: 'pass', text });
    log.info({ params }, 'case started');
    this.running.add(testCase);
    const result = await (pool?.run(task, signal, onProgress) ??
      recordCase(bench, task, { log, signal, onProgress, onWaiting, script: this.plugins.script }));
    this.running.delete(testCase);
    this.finished.set(name, result);
    log.info({ verdict: result.verdict, findings: result.findings }, 'case ended');
  }

  private results(): RunResults {
    const { name, seed, bitrate, dataBitrate, durationUs } = this.campaign;
    const cases = this.plan.flatMap((testCase) => this.finished.get(testCase.name) ?? []);
    const findings = [...this.findings, ...this.extent(cases.length)];
    return {
      format: FORMAT,
      name,
      verdict: worstVerdict([...findings, ...cases].map(({ verdict }) => verdict)),
      bench: { kind: this.bench?.kind ?? 'unknown' },
      seed,
      bitrate,
      dataBitrate,
      durationUs,
      utilization: this.preflight.utilization,
      findings,
      ...(this.driverCheck && { driverCheck: this.driverCheck }),
      leftOut: leftOutOf(this.campaign).map(({ id, extended, name, reason }) => ({ id, extended, name, reason })),
      cases,
    };
  }

  /** The findings that mark these results as only a part of the campaign. */
  private extent(casesRun: number): Finding[] {
    const { shard } = this.options;
    const planned = this.plan.length;
    const findings: Finding[] = [];
    if (shard) {
      const text = `this is shard ${shard.index}/${shard.count}, with ${planned} of ${this.wholePlan.length} cases`;
      findings.push({ kind: 'shard', verdict: 'pass', text });
    }
    if (casesRun < planned) {
      findings.push({
        kind: 'unfinished',
        verdict: 'inconclusive',
        text: `${planned - casesRun} of ${planned} cases did not run`,
      });
    }
    return findings;
  }
}

/** Diagnostic messages have no cycle time, and are sent all the same. */
function leftOutOf({ set, diagnostics }: Campaign): Campaign['set']['leftOut'] {
  const used = [...(diagnostics?.values() ?? [])].flatMap(({ request, response }) => [request, response]);
  return set.leftOut.filter((message) => !used.some((id) => byPriority(id, message) === 0));
}

interface CaseContext {
  bench: BenchSession;
  pool: CasePool | undefined;
  folder: RunFolder;
  log: Logger;
  signal: AbortSignal;
}
