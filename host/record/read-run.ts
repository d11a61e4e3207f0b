// Reads a run folder back. Keys that a later release adds are kept, and a later format is refused.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../input/input-error.js';
import type { RunInputs } from './inputs.js';
import { FORMAT, VERDICTS, type CaseResult, type RunResults } from './results.js';
import { RUN_FILES } from './run-folder.js';

const DAMAGED = 'this is damaged';

const numbers = <Key extends string>(...keys: Key[]): Record<Key, z.ZodNumber> =>
  Object.fromEntries(keys.map((key) => [key, z.number()])) as Record<Key, z.ZodNumber>;

const verdict = z.enum(VERDICTS);
const identifier = { id: z.number(), extended: z.boolean() };
const counts = z.record(z.string(), z.number());
const moment = z.object({
  ...identifier,
  ...numbers('timeUs', 'releaseUs'),
  frame: z.object(numbers('startUs', 'monitorStartUs')).optional(),
  overtakenBy: z.object(identifier).optional(),
});
const findings = z.array(
  z.object({ kind: z.string(), verdict, text: z.string(), node: z.string().optional(), moment: moment.optional() }),
);
const texts = z.array(z.string());
const params = z.object({ policy: z.string() }).catchall(z.union([z.string(), z.number()]));
// A case's name is also a folder's, so it must hold no path.
const caseName = z.string().regex(/^\w[\w+-]*$/);

const message = z.object({
  ...identifier,
  node: z.string(),
  ...numbers('periodUs', 'deadlineUs', 'released', 'sent', 'retransmissions', 'dropped', 'wiped', 'waiting', 'missed'),
  measuredUs: z.number().nullable(),
  worstReleaseUs: z.number().nullable(),
  boundUs: z.number().nullable(),
  received: counts,
  duplicates: counts,
  lost: counts,
  criticality: z.record(z.string(), z.string()),
  histogram: z.array(z.object(numbers('fromUs', 'count'))),
});

const expectation = z.object({
  name: z.string(),
  verdict,
  observed: z.string(),
  measured: z.number().nullable(),
  limit: z.number(),
  unit: z.string(),
});

const caseResult = z.object({
  name: caseName,
  params,
  verdict,
  findings,
  ...numbers('frames', 'faults'),
  metrics: z.record(z.string(), z.number()),
  messages: z.array(message),
  trace: z.object({ instances: z.number(), visibleLatenessUs: z.number().nullable(), limits: texts }).optional(),
  expectations: z.array(expectation).optional(),
  nodes: z.array(z.object({ name: z.string(), state: z.string(), ...numbers('tec', 'rec', 'maxTec', 'maxRec') })),
});

const driverCheck = z.object({
  nodes: z.array(z.object({ name: z.string(), probes: z.array(z.string()), busTimeUs: z.number() })),
  limits: z.array(z.string()),
});

const results = z.object({
  name: z.string(),
  verdict,
  bench: z.object({ kind: z.enum(['simulated', 'physical', 'unknown']) }),
  ...numbers('seed', 'bitrate', 'durationUs', 'utilization'),
  dataBitrate: z.number().optional(),
  findings,
  driverCheck: driverCheck.optional(),
  leftOut: z.array(z.object({ ...identifier, reason: z.string() })),
  cases: z.array(caseResult),
});

const inputs = z.object({
  startedAt: z.iso.datetime(),
  versions: z.object({ canrig: z.string() }),
  fingerprints: z.object({ campaign: z.string(), messages: z.string(), bench: z.string().optional() }),
  shard: z.object(numbers('index', 'count')).optional(),
  campaign: z.object({ name: z.string(), ...numbers('bitrate', 'durationUs', 'seed') }),
  messageSet: z.object({ nodes: z.array(z.string()), messages: z.array(z.object(identifier)) }),
  bench: z.object({ boards: z.array(z.object({ label: z.string(), uid: z.string(), fw: z.string() })).optional() }),
  cases: z.array(z.object({ name: caseName, params })),
});

/** The JSON of a file that canrig stored, checked against the schema and otherwise as it stands. */
export function readStored<T>(
  path: string,
  schema: z.ZodType,
  { hasFormat = true, fix = 'name the folder of a run' } = {},
): T {
  const value = readJson(path, fix);
  const format = hasFormat ? (value as { format?: unknown } | null)?.format : FORMAT;
  if (typeof format === 'number' && format > FORMAT) {
    throw new InputError({ file: path }, `this has format ${format}, and this canrig reads ${FORMAT}`, 'update canrig');
  }
  const issue = schema.safeParse(value).error?.issues[0];
  if (format === FORMAT && !issue) return value as T;
  const what = issue ? `${issue.path.join('.') || 'the content'} is not as canrig writes it` : 'it states no format';
  throw new InputError({ file: path }, `${DAMAGED}: ${what}`, fix);
}

function readJson(path: string, fix: string): unknown {
  try {
    // An editor may have added a byte-order mark.
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const problem =
      code === 'ENOENT' ? 'there is no such file' : code ? `cannot read this (${code})` : `${DAMAGED}: ${message}`;
    throw new InputError({ file: path }, problem, fix);
  }
}

/**
 * Reads a run's results.json. Throws an `InputError` if it is missing, damaged or of a later format.
 * @param folder The run folder.
 */
export function readResults(folder: string): RunResults {
  return readStored(join(folder, RUN_FILES.results), results);
}

/** Undefined if results.json is missing or damaged, as after a kill or a power cut. */
export function readResultsIfWhole(folder: string): RunResults | undefined {
  try {
    return existsSync(join(folder, RUN_FILES.results)) ? readResults(folder) : undefined;
  } catch (error) {
    if (error instanceof InputError && error.problem.startsWith(DAMAGED)) return undefined;
    throw error;
  }
}

export function readInputs(folder: string): RunInputs {
  return readStored(join(folder, RUN_FILES.inputs), inputs);
}

/** A case's result, or why there is none: it never ended, or its file is empty or damaged, as after a power cut. */
export function readCaseResult(folder: string, name: string): CaseResult | 'absent' | 'damaged' {
  const path = join(folder, RUN_FILES.cases, name, RUN_FILES.caseResult);
  if (!existsSync(path)) return 'absent';
  try {
    return readStored(path, caseResult.extend({ name: z.literal(name) }), { hasFormat: false });
  } catch (error) {
    // A file that cannot be opened may well be whole, so it must not be replaced.
    if (error instanceof InputError && error.problem.startsWith(DAMAGED)) return 'damaged';
    throw error;
  }
}
