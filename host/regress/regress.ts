import { accessSync, constants, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runCampaign } from '../extensions/campaigns.js';
import { InputError } from '../input/input-error.js';
import { lockFolders } from '../record/folder-lock.js';
import { makeFolder } from '../record/make-folder.js';
import { readBaseline, writeBaseline, type CampaignSummary } from '../record/baseline.js';
import { readInputs } from '../record/read-run.js';
import { REGRESSION_FILE, type CampaignComparison, type Regression } from '../record/regression.js';
import { FORMAT, worstVerdict, type Finding, type RunResults } from '../record/results.js';
import { folderName, newRunPath, RUN_FILES, writeJson } from '../record/run-folder.js';
import { countCases } from '../campaign/plan.js';
import type { Progress, RunOptions } from '../run/run-options.js';
import { compare, FALSE_ALARM_CHANCE } from './compare.js';
import type { Suite, SuiteEntry } from './suite.js';
import { summarise } from './summary.js';

/** How a suite runs. `out` is the suite's folder, which gets a run folder for each campaign. */
export interface RegressOptions extends Pick<RunOptions, 'out' | 'jobs' | 'signal'> {
  /** Replaces the suite's path of the baseline. */
  baseline?: string;
  /** Writes the baseline instead of comparing with it. */
  accept?: boolean;
  /** Replaces the seed of every campaign. */
  seed?: number;
  /** Called repeatedly, with the index of the running campaign among the suite's `entries`. */
  onProgress?: (campaignIndex: number, progress: Progress) => void;
}

/** A suite that has run. */
export interface RegressionRun {
  /** The path of the suite's folder. */
  folder: string;
  /** What its regress.json holds. */
  regression: Regression;
}

interface Outcome {
  comparison: CampaignComparison;
  /** Absent where the run is not fit to be a baseline. */
  summary?: CampaignSummary;
}

/** The kinds of failure that the comparison judges, since a baseline may accept them. */
const COMPARED_KINDS = ['deadline-miss', 'lost-reception'];

/** The notes of a run that tell how far its results can be trusted. */
const SHOWN_NOTES = ['retries', 'recovered', 'no-recovery', 'fault-unfired'];

/** The findings of a comparison that mean nothing where cases are lacking. */
const NEED_EVERY_CASE = ['disappeared', 'too-few-repeats'];

/**
 * Runs a suite's campaigns, each into a run folder of its own, and compares them with the baseline.
 * @param suite As `loadSuite` returns it.
 * @param options The folder, the baseline, and whether to write that instead of comparing with it.
 */
export async function runSuite(suite: Suite, options: RegressOptions = {}): Promise<RegressionRun> {
  const baselinePath = options.baseline ?? suite.baselinePath;
  // Reading it also keeps --accept from replacing a file that is no baseline.
  const baseline = options.accept && !existsSync(baselinePath) ? [] : readOld(baselinePath, options.accept);
  if (options.accept) refuseUnwritable(baselinePath);
  const folder = options.out ?? newRunPath(suite.name);
  const unlock = lockFolders([folder], 'regress');
  try {
    return await runInto(claimFolder(folder), suite, baseline, { ...options, baseline: baselinePath });
  } finally {
    unlock();
  }
}

async function runInto(
  folder: string,
  suite: Suite,
  baseline: CampaignSummary[],
  options: RegressOptions & { baseline: string },
): Promise<RegressionRun> {
  const head = { format: FORMAT, name: suite.name, startedAt: new Date().toISOString() } as const;
  const outcomes: Outcome[] = [];
  const record = (accepted: boolean, running?: string): Regression => {
    const regression = { ...head, ...judgeSuite(suite, outcomes, options.accept ? [] : baseline), accepted };
    writeJson(join(folder, REGRESSION_FILE), { ...regression, running });
    return regression;
  };
  let regression = record(false);
  for (const index of suite.entries.keys()) {
    if (options.signal?.aborted) break;
    const run = runFolderName(suite, index);
    // Named first, so that prune finds it after a kill. A folder that is already there may be the user's.
    if (!existsSync(join(folder, run))) record(false, run);
    outcomes.push(await runEntry(suite, index, folder, baseline, options));
    regression = record(false);
  }
  if (!options.accept || regression.verdict !== 'pass') return { folder, regression };
  // A campaign in quarantine whose run is unfit for a baseline keeps its old entry.
  const kept = ({ comparison }: Outcome): CampaignSummary[] => baseline.filter(({ name }) => name === comparison.name);
  writeBaseline(
    options.baseline,
    outcomes.flatMap((outcome) => outcome.summary ?? kept(outcome)),
  );
  return { folder, regression: record(true) };
}

function readOld(path: string, accept?: boolean): CampaignSummary[] {
  try {
    return readBaseline(path).campaigns;
  } catch (error) {
    if (!accept || !(error instanceof InputError)) throw error;
    throw new InputError(error.place, error.problem, 'remove it if --accept is to replace it');
  }
}

/** Checked first, since a suite may run for hours before it writes the baseline. */
function refuseUnwritable(baselinePath: string): void {
  try {
    makeFolder(dirname(baselinePath));
    accessSync(dirname(baselinePath), constants.W_OK);
  } catch (error) {
    const problem = `cannot write a baseline here (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: baselinePath }, problem, 'name another file with --baseline');
  }
}

function claimFolder(path: string): string {
  const refuse = (problem: string): InputError =>
    new InputError({ file: path }, problem, 'name another folder with --out');
  // In a run's folder, the suite would replace that run's reports, and the history would show the run in its place.
  const taken = [REGRESSION_FILE, RUN_FILES.inputs].find((name) => existsSync(join(path, name)));
  if (taken) throw refuse(`${taken} is already there`);
  try {
    makeFolder(path);
  } catch (error) {
    throw refuse(`cannot write here (${(error as NodeJS.ErrnoException).code})`);
  }
  return path;
}

function runFolderName({ entries }: Suite, index: number): string {
  return `${String(index + 1).padStart(2, '0')}-${folderName(entries[index]!.campaign.name)}`;
}

async function runEntry(
  suite: Suite,
  index: number,
  folder: string,
  baseline: CampaignSummary[],
  options: RegressOptions,
): Promise<Outcome> {
  const { quarantine, ...entry } = suite.entries[index]!;
  const campaign = { ...entry.campaign, seed: options.seed ?? entry.campaign.seed };
  const run = runFolderName(suite, index);
  const { jobs, signal } = options;
  const onProgress = (progress: Progress): void => options.onProgress?.(index, progress);
  const { results, retried } = await runWithRetries(campaign, suite.retries, {
    out: join(folder, run),
    jobs,
    signal,
    onProgress,
  });
  const inputs = readInputs(join(folder, run));
  const boards = inputs.bench.boards ?? [];
  const realTime = inputs.campaign.devices?.some(({ hostTimed }) => hostTimed);

  const findings = [...retried, ...ownFindings(results)];
  const judged = results.cases.filter(({ verdict }) => verdict === 'pass' || verdict === 'fail');
  const summary = summarise(campaign, judged, results.bench.kind, boards, realTime);
  const sound = findings.every(({ verdict }) => verdict === 'pass');
  if (results.verdict !== 'error') {
    const before = options.accept ? summary : baseline.find(({ name }) => name === campaign.name);
    const rules = {
      tolerance: suite.tolerance,
      falseAlarmChance: FALSE_ALARM_CHANCE / suite.entries.length,
      allow: campaign.allow,
    };
    // If a case is inconclusive, the others are still compared, and it is not reported as disappeared.
    const partial = judged.length < countCases(campaign);
    findings.push(...compare(summary, before, rules).filter(({ kind }) => !partial || !NEED_EVERY_CASE.includes(kind)));
  }
  const verdict = worstVerdict(findings.map((finding) => finding.verdict));
  const bench = { ...results.bench, boards };
  return {
    comparison: { name: campaign.name, verdict, quarantine, run, bench, retries: retried.length, findings },
    summary: sound ? summary : undefined,
  };
}

/** Only an error of the bench is tried again, and only its cases. A failure never is. */
async function runWithRetries(
  campaign: SuiteEntry['campaign'],
  retries: number,
  options: RunOptions,
): Promise<{ results: RunResults; retried: Finding[] }> {
  const retried: Finding[] = [];
  for (;;) {
    const { results } = await runCampaign(campaign, { ...options, resume: retried.length > 0 });
    if (results.verdict !== 'error' || retried.length === retries || options.signal?.aborted)
      return { results, retried };
    const cause = ownFindings(results).find(({ verdict }) => verdict === 'error')!;
    retried.push({ kind: 'retried', verdict: 'pass', text: `run again after: ${cause.text}` });
  }
}

/** The findings that count whatever the baseline holds. Defects come first. Each kind is listed once a node, with a count of the others. */
function ownFindings({ findings, cases }: RunResults): Finding[] {
  const ofCases = cases.flatMap(({ name, findings }) =>
    findings.map((finding) => ({ ...finding, text: `${name}: ${finding.text}` })),
  );
  const shown = [...findings, ...ofCases].filter(
    ({ kind, verdict }) => (verdict !== 'pass' && !COMPARED_KINDS.includes(kind)) || SHOWN_NOTES.includes(kind),
  );
  const keyOf = ({ kind, node }: Finding): string => `${kind} ${node}`;
  const defects = shown.filter(({ defect }) => defect);
  return [...new Set([...defects, ...shown].map(keyOf))].map((key) => {
    const [first, ...more] = shown.filter((finding) => keyOf(finding) === key);
    return { ...first!, text: first!.text + (more.length > 0 ? ` (and ${more.length} more like it)` : '') };
  });
}

function judgeSuite(
  suite: Suite,
  outcomes: Outcome[],
  baseline: CampaignSummary[],
): Pick<Regression, 'verdict' | 'findings' | 'campaigns'> {
  const campaigns = outcomes.map(({ comparison }) => comparison);
  const findings = baseline
    .filter(({ name }) => !suite.entries.some(({ campaign }) => campaign.name === name))
    .map(({ name }): Finding => ({ kind: 'disappeared', verdict: 'fail', text: `no longer in the suite: ${name}` }));
  const unfinished = suite.entries.length - campaigns.filter((comparison) => !wasCutShort(comparison)).length;
  if (unfinished > 0) {
    findings.push({
      kind: 'unfinished',
      verdict: 'inconclusive',
      text: `${unfinished} of ${suite.entries.length} campaigns did not finish`,
    });
  }
  if (suite.entries.every(({ quarantine }) => quarantine !== undefined)) {
    findings.push({ kind: 'nothing-judged', verdict: 'inconclusive', text: 'every campaign is in quarantine' });
  }
  const counted = campaigns.filter(({ quarantine, verdict }) => quarantine === undefined || verdict === 'error');
  return { verdict: worstVerdict([...findings, ...counted].map(({ verdict }) => verdict)), findings, campaigns };
}

function wasCutShort({ findings }: CampaignComparison): boolean {
  return findings.some(({ kind }) => kind === 'interrupted' || kind === 'unfinished');
}
