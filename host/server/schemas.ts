// What the API takes and gives. Validation, OpenAPI and the dashboard's types all come from here.
import { z } from 'zod';
import { VERDICTS } from '../record/results.js';

const verdict = z.enum(VERDICTS);
const benchKind = z.enum(['simulated', 'physical', 'unknown']).describe("As the boards' greetings said.");
const time = z.string().describe('ISO 8601, in UTC.');
const name = z.string().max(300);

export const jobRequest = z.strictObject({
  campaign: name.describe('An id from /api/campaigns.'),
  bench: name.describe('A name from /api/benches.'),
  seed: z.int().min(0).max(0xffffffff).optional().describe("Replaces the campaign's seed."),
});

export const job = z.object({
  id: z.string(),
  ...jobRequest.shape,
  state: z.enum(['queued', 'running', 'cancelling', 'done', 'cancelled', 'interrupted', 'failed']),
  queuedAt: time,
  endedAt: time.optional(),
  progress: z
    .object({ caseName: z.string(), caseIndex: z.int(), cases: z.int(), fraction: z.number().describe('Of the job.') })
    .optional(),
  run: z.string().optional().describe('The id of its run, once that has begun.'),
  verdict: verdict.optional(),
  benchKind: benchKind.optional(),
  problem: z.string().optional().describe('Why it gave no run, or the first reason for a verdict other than pass.'),
});

export const bench = z.object({
  name: z.string(),
  kind: z.enum(['simulated', 'serial', 'adapter']).describe('Boards on serial ports may be physical or virtual.'),
  nodes: z.array(z.string()),
  state: z.enum(['idle', 'running']),
  queued: z.int(),
});

export const campaign = z.object({ id: z.string() });

export const runSummary = z.object({
  id: z.string(),
  kind: z.enum(['run', 'suite']).describe('A suite is what canrig regress wrote.'),
  folder: z.string().describe('Relative to the served runs.'),
  suite: z.string().optional().describe('The id of the suite that this run is part of.'),
  name: z.string(),
  startedAt: time,
  changedAt: time.describe('When its results were last written, which is when it ended.'),
  verdict,
  bench: benchKind,
  damaged: z.boolean().describe('The folder cannot be read. Its verdict is then error.'),
  parts: z.string().describe('The verdicts of its cases or campaigns, such as "1 fail, 3 pass".'),
  worstShare: z.number().nullable().describe('The longest response, as a fraction of its deadline.'),
  expectations: z.int().optional().describe('How many were judged, in all its cases. Absent if none.'),
  reasons: z.array(z.object({ verdict, text: z.string(), case: z.string().optional(), run: z.string().optional() })),
});

export const runQuery = z.strictObject({
  name: name.optional(),
  verdict: z.enum([...VERDICTS, 'not-pass']).optional(),
  since: z.iso.datetime().optional().describe('Those that started then or later.'),
  changedSince: z.iso.datetime().optional().describe('Those that ended then or later.'),
  offset: z.int().min(0).default(0),
  limit: z.int().min(1).max(1000).default(50),
});

export const runList = z.object({
  total: z.int().describe('How many match.'),
  names: z.array(z.string()).describe('Of all runs and suites.'),
  runs: z.array(runSummary).describe('The newest first.'),
});

export const runDetail = z.object({
  ...runSummary.shape,
  files: z.array(z.object({ path: z.string(), bytes: z.int() })).describe('The first 1,000.'),
});

export const trendQuery = z.strictObject({
  name: name.optional().describe('A campaign. The default is that of the newest run.'),
  bench: benchKind.optional().describe('The default is that of its newest run. Kinds are never mixed.'),
  settings: name.optional().describe('One of allSettings. The default is the first.'),
  limit: z.int().min(1).max(365).default(60).describe('How many of the newest runs.'),
});

const perRun = z.array(z.number().nullable());

export const trend = z.object({
  name: z.string(),
  bench: benchKind,
  settings: z.string(),
  allNames: z.array(z.string()),
  allBenches: z.array(benchKind),
  allSettings: z.array(z.string()),
  runs: z.array(z.object({ id: z.string(), startedAt: time, verdict })).describe('The oldest first.'),
  messages: z.array(
    z.object({
      id: z.int(),
      extended: z.boolean(),
      name: z.string().optional(),
      measuredUs: perRun.describe('For each run. Of several repeats, all three times are those of the slowest.'),
      boundUs: perRun,
      deadlineUs: perRun,
    }),
  ),
  expectations: z.array(
    z.object({
      name: z.string(),
      unit: z.enum(['us', 'frames']),
      measured: perRun.describe('For each run. Of several repeats, the largest.'),
      limit: perRun,
      verdict: z.array(verdict.nullable()).describe('For each run. Of several repeats, the worst.'),
    }),
  ),
});

export const problem = z.object({ message: z.string() });

export type JobRequest = z.infer<typeof jobRequest>;
export type Job = z.infer<typeof job>;
export type BenchState = z.infer<typeof bench>;
export type RunSummary = z.infer<typeof runSummary>;
export type RunQuery = z.infer<typeof runQuery>;
export type RunList = z.infer<typeof runList>;
export type RunDetail = z.infer<typeof runDetail>;
export type TrendQuery = z.infer<typeof trendQuery>;
export type Trend = z.infer<typeof trend>;

/** The event `state`. */
export interface LiveState {
  benches: BenchState[];
  jobs: Job[];
}

/** The event `frames`. */
export interface LiveFrames {
  job: string;
  case: string;
  /** The newest lines of frames.log. */
  lines: string[];
  /** Lines were left out before these. */
  skipped: boolean;
}

/** The form that Fastify takes. */
export function jsonSchema(schema: z.ZodType, description?: string): object {
  return { ...z.toJSONSchema(schema, { target: 'draft-7', io: 'input' }), $schema: undefined, description };
}

/** A route's answers: the given one, and a refusal. */
export function answers(status: number, schema: z.ZodType, description: string): object {
  return { [status]: jsonSchema(schema, description), '4xx': jsonSchema(problem, 'Refused.') };
}

export const idParams = jsonSchema(z.object({ id: z.string() }));
