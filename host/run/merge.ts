// Puts the shards of one campaign together into the run that an unsplit one would have written.
import { appendFileSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { InputError } from '../input/input-error.js';
import { joinDriverChecks } from '../record/driver-check.js';
import { driverFrameFiles, isSameDefect } from '../record/driver-findings.js';
import { lockFolders } from '../record/folder-lock.js';
import type { RunInputs } from '../record/inputs.js';
import { readCaseResult, readInputs, readResults } from '../record/read-run.js';
import { worstVerdict, type RunResults } from '../record/results.js';
import { RUN_FILES, RunFolder } from '../record/run-folder.js';
import { mismatch } from './run-inputs.js';
import type { Run } from './run-options.js';
import { casesOfShard } from './shard.js';

interface Part {
  path: string;
  inputs: RunInputs;
  results: RunResults;
  index: number;
  count: number;
}

/**
 * Joins the shards of one campaign into one run. Throws an `InputError` if a shard is missing, doubled, unfinished or
 * of another campaign.
 * @param paths The run folder of each shard, in any order.
 * @param out The folder of the joined run. It must not hold a run yet.
 */
export function mergeRuns(paths: string[], out: string): Run {
  // The shards are locked too, so that none is resumed or pruned while it is copied.
  const unlock = lockFolders([...paths, out], 'merge');
  try {
    return joinShards(paths, out);
  } finally {
    unlock();
  }
}

function joinShards(paths: string[], out: string): Run {
  const parts = paths.map(readPart).sort((a, b) => a.index - b.index);
  refuseIncomplete(parts);
  refuseInside(out, parts);
  const first = parts[0]!;
  const byName = new Map(parts.flatMap(({ results }) => results.cases.map((result) => [result.name, result])));
  const cases = first.inputs.cases.map(({ name }) => byName.get(name)!);
  const noted = parts.flatMap(({ results }) => results.findings).filter(({ kind }) => kind !== 'shard');
  const findings = noted.filter(
    (finding, index) =>
      !noted.slice(0, index).some((other) => other.text === finding.text || isSameDefect(other, finding)),
  );
  const verdict = worstVerdict([...findings, ...cases].map((judged) => judged.verdict));
  const driverCheck = joinDriverChecks(parts.flatMap(({ results }) => results.driverCheck ?? []));
  const results = { ...first.results, verdict, findings, ...(driverCheck && { driverCheck }), cases };

  const folder = new RunFolder(out);
  for (const { path, results } of parts) {
    // Only the shard's own cases are copied, so that a stray folder cannot replace another shard's case.
    for (const { name } of results.cases)
      cpSync(join(path, RUN_FILES.cases, name), join(out, RUN_FILES.cases, name), { recursive: true });
    for (const name of driverFrameFiles(results.findings.filter((finding) => findings.includes(finding))))
      if (existsSync(join(path, name))) cpSync(join(path, name), join(out, name));
    const log = join(path, RUN_FILES.log);
    if (existsSync(log)) appendFileSync(folder.logPath, readFileSync(log));
  }
  const shards = parts.map(({ inputs: { shard, startedAt, bench } }) => ({
    ...shard,
    startedAt,
    boards: bench.boards,
  }));
  const startedAt = shards.map((shard) => shard.startedAt).sort()[0]!;
  folder.writeInputs({ ...first.inputs, startedAt, shard: undefined, mergedFrom: shards });
  folder.writeResults(results);
  return { folder: out, results };
}

function readPart(path: string): Part {
  const [inputs, results] = [readInputs(path), readResults(path)];
  const { index, count } = inputs.shard ?? { index: 1, count: 1 };
  const ended = new Set(
    results.cases
      .filter(({ findings }) => !findings.some(({ kind }) => kind === 'interrupted'))
      .map(({ name }) => name),
  );
  const absent = casesOfShard(inputs.cases, { index, count }).find(
    ({ name }) => !ended.has(name) || typeof readCaseResult(path, name) === 'string',
  );
  if (absent)
    throw new InputError({ file: path }, `case ${absent.name} did not finish`, 'run this shard again with --resume');
  return { path, inputs, results, index, count };
}

function refuseInside(out: string, parts: Part[]): void {
  const outer = parts.find(({ path }) => (resolve(out) + sep).startsWith(resolve(path) + sep));
  if (outer)
    throw new InputError({ file: out }, `this lies in the shard ${outer.path}`, 'name another folder with --out');
}

function refuseIncomplete(parts: Part[]): void {
  const [first] = parts;
  if (!first) throw new InputError({ file: 'merge' }, 'no run is named', 'name the folder of each shard');
  for (const [position, { path, inputs, index, count }] of parts.entries()) {
    const cause =
      mismatch(inputs, first.inputs) ?? (count === first.count ? undefined : `${count} shards, not ${first.count}`);
    if (cause)
      throw new InputError(
        { file: path },
        `unlike ${first.path}, this was run with ${cause}`,
        'merge the shards of one campaign',
      );
    const previous = parts[position - 1];
    if (previous?.index === index)
      throw new InputError(
        { file: path },
        `shard ${index}/${count} is also in ${previous.path}`,
        'name each shard once',
      );
  }
  const missing = Array.from({ length: first.count }, (_, position) => position + 1).find(
    (index) => parts[index - 1]?.index !== index,
  );
  if (missing)
    throw new InputError(
      { file: first.path },
      `shard ${missing}/${first.count} is missing`,
      'name the folder of each shard',
    );
}
