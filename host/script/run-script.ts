// A script as a case of an ordinary run.
import { BenchError } from '../bench/bench-error.js';
import type { Campaign } from '../campaign/campaign.js';
import { countCases } from '../campaign/plan.js';
import { findCampaign } from '../campaign/testbeds.js';
import { formatTime } from '../can/units.js';
import { loadCampaign, plugins } from '../extensions/campaigns.js';
import { InputError } from '../input/input-error.js';
import type { Finding } from '../record/results.js';
import { formatRun } from '../report/run-text.js';
import { benchFileFor } from '../run/bench-session.js';
import type { Run, RunOptions } from '../run/run-options.js';
import { runWith } from '../run/run.js';
import { CaseEnded, type RunningCase } from '../run/running-case.js';
import { ScriptedBench } from './scripted-bench.js';

/** Where a script runs. */
export interface ScriptOptions {
  /** The path of a bench file, in place of the campaign's. */
  bench?: RunOptions['bench'];
  /** The run folder. The default is a new one under `runs`. */
  out?: string;
  /** Tears the bench down, also if the script hangs. Give it the test's signal, which aborts at its time limit. */
  signal?: AbortSignal;
}

/** A scripted run did not pass, for a reason other than an error of the script. Its text is what `canrig run` prints. */
export class ScriptRunError extends Error {
  override readonly name = 'ScriptRunError';

  /** @param run The run, with its folder and results. */
  constructor(readonly run: Run) {
    super(formatRun(run.results, run.folder));
  }
}

/**
 * Opens the bench, starts the campaign's one case, and lets the script drive it. The case then runs to its end and is
 * judged like any other. However that ends, the bench is torn down and the run folder written. It throws what the script
 * threw, or a `ScriptRunError` if the run does not pass.
 * @param campaign A campaign, or its name as `canrig run` takes it. Its `duration` must be enough for the script.
 * @param script Gets the running bench.
 * @param options The bench file, the run folder, and a signal that ends the run.
 */
export async function runScript(
  campaign: Campaign | string,
  script: (bench: ScriptedBench) => Promise<void>,
  { bench, out, signal }: ScriptOptions = {},
): Promise<Run> {
  const loaded = typeof campaign === 'string' ? loadCampaign(findCampaign(campaign)) : campaign;
  const whole: Campaign = { ...loaded, scripted: true };
  refuseUnscriptable(whole);
  const benchFile = benchFileFor(plugins().protocols, whole, bench);
  let thrown: { error: unknown } | undefined;

  async function takePart(running: RunningCase): Promise<void> {
    const scripted = new ScriptedBench({ whole, benchFile, running });
    try {
      await untilAborted(script(scripted), signal);
      if ((await ScriptedBench.close(scripted)) && !signal?.aborted)
        throw new InputError({ file: 'the script' }, 'it returned during a call', 'await each call');
    } catch (error) {
      await ScriptedBench.close(scripted);
      if (signal?.aborted) return;
      if (error instanceof BenchError) throw error;
      thrown = { error };
      throw new CaseEnded(findingOf(error, running.nowUs));
    }
  }

  const run = await runWith({ ...plugins(), script: takePart }, whole, { bench, out, signal });
  // What a script makes of a broken bench or device is not the cause.
  const isBenchAtFault = run.results.cases.some(({ findings }) => findings[0]?.kind === 'device-error');
  if (thrown && !isBenchAtFault) throw thrown.error;
  if (run.results.verdict !== 'pass') throw new ScriptRunError(run);
  return run;
}

function refuseUnscriptable(campaign: Campaign): void {
  const { protocol, placeOf } = campaign;
  const cases = countCases(campaign);
  if (protocol)
    throw new InputError(placeOf('protocol'), `there is no rest bus under ${protocol.name}`, 'script plain CAN');
  if (cases > 1) {
    const fix = 'remove its sweeps and repeats, and call runScript for each value';
    throw new InputError(placeOf(), `a script drives one case, but this campaign has ${cases}`, fix);
  }
}

function untilAborted(work: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const abandon = (): void => resolve();
    if (signal?.aborted) abandon();
    signal?.addEventListener('abort', abandon);
    void Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => signal?.removeEventListener('abort', abandon));
  });
}

/** A script that asks for the impossible has shown no defect. */
function findingOf(error: unknown, nowUs: number): Finding {
  const text = `the script stopped at ${formatTime(nowUs)}: ${error instanceof Error ? error.message : String(error)}`;
  return error instanceof InputError
    ? { kind: 'script-error', verdict: 'error', text }
    : { kind: 'script-failed', verdict: 'fail', text };
}
