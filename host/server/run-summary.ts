// Summarises a run or a suite as one row of the history.
import { createHash } from 'node:crypto';
import { basename, join, posix } from 'node:path';
import { z } from 'zod';
import { InputError } from '../input/input-error.js';
import { readStored } from '../record/read-run.js';
import { REGRESSION_FILE } from '../record/regression.js';
import { VERDICTS, type RunResults } from '../record/results.js';
import { RUN_FILES } from '../record/run-folder.js';
import { readRunSoFar } from '../record/run-so-far.js';
import { byVerdict, deadlineShare, mostOf, reasonsOf, sumOf, tallyOf } from '../report/wording.js';
import type { RunSummary } from './schemas.js';

const MOST_REASONS = 5;

/** A request names a run by this, and so never by a path. */
export function idOf(folder: string): string {
  return createHash('sha256').update(folder).digest('hex').slice(0, 16);
}

export interface Found {
  kind: RunSummary['kind'];
  /** Relative to the served runs, with forward slashes. */
  folder: string;
  suite?: string;
  changedMs: number;
}

type Content = Omit<RunSummary, 'id' | 'kind' | 'folder' | 'suite' | 'changedAt' | 'damaged'>;

const judged = {
  verdict: z.enum(VERDICTS),
  findings: z.array(z.object({ kind: z.string(), verdict: z.enum(VERDICTS), text: z.string() })),
};
const bench = z.object({ kind: z.enum(['simulated', 'physical', 'unknown']) });

// Only what a line of the history shows is checked here. To check all of a run takes twice as long as to parse it.
const times = z.object({ measuredUs: z.number().nullable(), deadlineUs: z.number() });
const shownResults = z.object({
  name: z.string(),
  bench,
  ...judged,
  cases: z.array(
    z.object({ name: z.string(), ...judged, messages: z.array(times), expectations: z.array(z.unknown()).optional() }),
  ),
});
const shownInputs = z.object({ startedAt: z.iso.datetime() });

function readShown(path: string): ReturnType<typeof readRunSoFar> {
  const results = readStored<RunResults>(join(path, RUN_FILES.results), shownResults);
  if (results.findings.some(({ kind }) => kind === 'unfinished')) return readRunSoFar(path);
  return { results, inputs: readStored(join(path, RUN_FILES.inputs), shownInputs) };
}

function ofRun(path: string): Content {
  const { results, inputs } = readShown(path);
  return {
    name: results.name,
    startedAt: inputs.startedAt,
    verdict: results.verdict,
    bench: results.bench.kind,
    parts: tallyOf(results.cases),
    worstShare: mostOf(results.cases, ({ messages }) => mostOf(messages, deadlineShare)) || null,
    expectations: sumOf(results.cases, ({ expectations = [] }) => expectations.length) || undefined,
    reasons: reasonsOf(results).map(({ verdict, text, caseName }) => ({ verdict, text, case: caseName })),
  };
}

const suiteFile = z.object({
  name: z.string(),
  startedAt: z.iso.datetime(),
  ...judged,
  campaigns: z.array(
    z.object({
      name: z.string(),
      run: z.string(),
      quarantine: z.string().optional(),
      bench,
      ...judged,
    }),
  ),
});

function ofSuite(path: string, folder: string): Content {
  const { name, startedAt, verdict, findings, campaigns } = readStored<z.infer<typeof suiteFile>>(
    join(path, REGRESSION_FILE),
    suiteFile,
  );
  const ofCampaigns = campaigns.flatMap((campaign) =>
    campaign.findings.map((finding) => ({
      verdict: finding.verdict,
      text: `${campaign.name}${campaign.quarantine ? ' (in quarantine)' : ''}: ${finding.text}`,
      run: idOf(posix.join(folder, campaign.run)),
    })),
  );
  const kinds = new Set(campaigns.map(({ bench }) => bench.kind));
  const reasons = [...findings.map(({ verdict, text }) => ({ verdict, text })), ...ofCampaigns];
  return {
    name,
    startedAt,
    verdict,
    bench: kinds.size === 1 ? [...kinds][0]! : 'unknown',
    parts: tallyOf(campaigns),
    worstShare: null,
    reasons: reasons.filter((reason) => reason.verdict !== 'pass').sort(byVerdict),
  };
}

/** A folder that cannot be read is listed as an error, never left out. */
export function summarize(runsFolder: string, { kind, folder, suite, changedMs }: Found): RunSummary {
  const path = join(runsFolder, folder);
  const head = { id: idOf(folder), kind, folder, suite, changedAt: new Date(changedMs).toISOString() };
  try {
    const content = kind === 'run' ? ofRun(path) : ofSuite(path, folder);
    return { ...head, ...content, damaged: false, reasons: content.reasons.slice(0, MOST_REASONS) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const reasons = [{ verdict: 'error' as const, text: `${basename(error.place.file)}: ${error.problem}` }];
    const unknown = { bench: 'unknown' as const, parts: '', worstShare: null };
    const startedAt = head.changedAt;
    return { ...head, ...unknown, name: basename(path), startedAt, verdict: 'error', damaged: true, reasons };
  }
}
