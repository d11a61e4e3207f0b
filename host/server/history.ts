// The runs under the served folder, whoever wrote them. The index is only a cache of the folders.
import { readdirSync, statSync, type Stats } from 'node:fs';
import { join, posix } from 'node:path';
import { setImmediate as yieldTurn } from 'node:timers/promises';
import { z } from 'zod';
import { readStored } from '../record/read-run.js';
import { REGRESSION_FILE } from '../record/regression.js';
import { FORMAT } from '../record/results.js';
import { RUN_FILES, writeWhole } from '../record/run-folder.js';
import { VERSION } from '../record/version.js';
import type { Reader } from './reader.js';
import { Refusal } from './refusal.js';
import { idOf, type Found } from './run-summary.js';
import { runSummary, type RunList, type RunQuery, type RunSummary } from './schemas.js';

const INDEX_FILE = '.canrig-history.json';
const MAX_DEPTH = 4;
/** How long a scan may keep other requests waiting. */
const TURN_MS = 20;

const entry = z.object({ stamp: z.string(), summary: runSummary });
export type Entry = z.infer<typeof entry>;

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Links are not followed, since they may lead out of the served folder. */
function subfolders(path: string): string[] {
  try {
    const entries = readdirSync(path, { withFileTypes: true });
    return entries.filter((inner) => inner.isDirectory() && !inner.name.startsWith('.')).map(({ name }) => name);
  } catch {
    return [];
  }
}

/** The folder settles a tie, so that pages do not depend on which runs were known. */
function newestFirst({ summary: a }: Entry, { summary: b }: Entry): number {
  return Date.parse(b.startedAt) - Date.parse(a.startedAt) || (a.folder < b.folder ? -1 : 1);
}

export class History {
  private entries = new Map<string, Entry>();
  private scanning: Promise<unknown> = Promise.resolve();
  private nextScan: Promise<Entry[]> | undefined;

  constructor(
    readonly runsFolder: string,
    private readonly reader: Reader,
  ) {
    try {
      const schema = z.object({ version: z.literal(VERSION), entries: z.array(entry) });
      this.remember(readStored<z.infer<typeof schema>>(join(runsFolder, INDEX_FILE), schema).entries);
    } catch {
      // Without an index, every run is read.
    }
  }

  /** The newest first, from a scan that began after the call. Callers who come during a scan share the next. */
  all(): Promise<Entry[]> {
    this.nextScan ??= this.scanning.then(() => {
      this.nextScan = undefined;
      const scan = this.scan();
      this.scanning = scan.catch(() => {});
      return scan;
    });
    return this.nextScan;
  }

  async list({ name, verdict, since = '', changedSince = '', offset, limit }: RunQuery): Promise<RunList> {
    const all = (await this.all()).map(({ summary }) => summary);
    const fits = (run: RunSummary): boolean =>
      (name === undefined || run.name === name) &&
      (verdict === undefined || (verdict === 'not-pass' ? run.verdict !== 'pass' : run.verdict === verdict)) &&
      !(Date.parse(run.startedAt) < Date.parse(since)) &&
      !(Date.parse(run.changedAt) < Date.parse(changedSince));
    const runs = all.filter(fits);
    const names = [...new Set(all.filter(({ damaged }) => !damaged).map((run) => run.name))].sort();
    return { total: runs.length, names, runs: runs.slice(offset, offset + limit) };
  }

  async find(id: string): Promise<RunSummary> {
    await this.all();
    const found = this.entries.get(id);
    if (!found) throw new Refusal(404, 'there is no such run');
    return found.summary;
  }

  pathOf({ folder }: RunSummary): string {
    return join(this.runsFolder, folder);
  }

  private remember(entries: Entry[]): void {
    this.entries = new Map(entries.map((one) => [one.summary.id, one]));
  }

  private *walk(folder: string, depth: number, suite?: string): Generator<Found & { stamp: string }> {
    const path = join(this.runsFolder, folder);
    const results = statOf(join(path, RUN_FILES.results)) ?? statOf(join(path, RUN_FILES.inputs));
    const file = results ?? statOf(join(path, REGRESSION_FILE));
    if (file) {
      // The folder of cases changes when a case begins, which means that the one before has ended.
      const stamp = [file.ctimeMs, file.size, statOf(join(path, RUN_FILES.cases))?.mtimeMs, suite].join();
      yield { kind: results ? 'run' : 'suite', folder, suite, changedMs: file.mtimeMs, stamp };
    }
    if (results || depth === MAX_DEPTH) return;
    for (const name of subfolders(path))
      yield* this.walk(posix.join(folder, name), depth + 1, file ? idOf(folder) : suite);
  }

  private async scan(): Promise<Entry[]> {
    const entries: Entry[] = [];
    const unread: (Found & { stamp: string })[] = [];
    let changed = false;
    let turnEndsMs = performance.now() + TURN_MS;
    for (const found of this.walk('.', 0)) {
      const known = this.entries.get(idOf(found.folder));
      if (known?.stamp === found.stamp && !known.summary.damaged) entries.push(known);
      else unread.push(found);
      changed ||= known?.stamp !== found.stamp;
      if (performance.now() < turnEndsMs) continue;
      await yieldTurn();
      turnEndsMs = performance.now() + TURN_MS;
    }
    const summaries = await this.reader.summaries(this.runsFolder, unread);
    summaries.forEach((summary, index) => entries.push({ stamp: unread[index]!.stamp, summary }));
    entries.sort(newestFirst);
    if (changed || entries.length !== this.entries.size) this.store(entries);
    this.remember(entries);
    return entries;
  }

  private store(entries: Entry[]): void {
    try {
      writeWhole(join(this.runsFolder, INDEX_FILE), JSON.stringify({ format: FORMAT, version: VERSION, entries }));
    } catch {
      // Without the index, the next start is slower but loses nothing.
    }
  }
}
