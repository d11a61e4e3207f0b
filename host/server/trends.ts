// Each message's response time and each expectation's figure, across the runs of one campaign.
import type { Entry, History } from './history.js';
import type { Reader } from './reader.js';
import { Refusal } from './refusal.js';
import { noFigures, type Figure, type RunTimes } from './run-times.js';
import type { Trend, TrendQuery } from './schemas.js';

const CACHED_RUNS = 400;

function distinct<Item>(items: Item[]): Item[] {
  return [...new Set(items)];
}

function expectationRows(columns: Map<string, Figure>[]): Trend['expectations'] {
  const newest = new Map(columns.flatMap((column) => [...column]));
  return [...newest.values()].map(({ name, unit }) => {
    const row = <Key extends keyof Figure>(key: Key): (Figure[Key] | null)[] =>
      columns.map((column) => column.get(name)?.[key] ?? null);
    return { name, unit, measured: row('measured'), limit: row('limit'), verdict: row('verdict') };
  });
}

export class Trends {
  private readonly cache = new Map<string, RunTimes>();

  constructor(
    private readonly history: History,
    private readonly reader: Reader,
  ) {}

  async of(query: TrendQuery): Promise<Trend> {
    const all = (await this.history.all()).filter(
      ({ summary }) => summary.kind === 'run' && (summary.worstShare !== null || summary.expectations),
    );
    const name = query.name ?? all[0]?.summary.name;
    const named = all.filter(({ summary }) => summary.name === name);
    const bench = query.bench ?? named[0]?.summary.bench;
    const entries = named.filter(({ summary }) => summary.bench === bench).slice(0, query.limit);
    if (name === undefined || !bench || entries.length === 0)
      throw new Refusal(404, 'no such run has measured anything');
    const runs = await Promise.all(entries.map((entry) => this.timesOf(entry)));
    const allSettings = distinct(runs.flatMap((times) => [...times.keys()]));
    const settings = query.settings ?? allSettings[0] ?? '';
    if (!allSettings.includes(settings)) throw new Refusal(404, 'no case of these runs has those settings');
    const figures = runs.map((times) => times.get(settings) ?? noFigures()).reverse();
    const columns = figures.map(({ messages }) => messages);
    const newest = new Map(columns.flatMap((column) => [...column]));
    return {
      name,
      bench,
      settings,
      allNames: distinct(all.map(({ summary }) => summary.name)).sort(),
      allBenches: distinct(named.map(({ summary }) => summary.bench)),
      allSettings,
      runs: entries.map(({ summary: { id, startedAt, verdict } }) => ({ id, startedAt, verdict })).reverse(),
      messages: [...newest].map(([key, message]) => {
        const row = (time: 'measuredUs' | 'boundUs' | 'deadlineUs'): (number | null)[] =>
          columns.map((column) => column.get(key)?.[time] ?? null);
        return { ...message, measuredUs: row('measuredUs'), boundUs: row('boundUs'), deadlineUs: row('deadlineUs') };
      }),
      expectations: expectationRows(figures.map(({ expectations }) => expectations)),
    };
  }

  private async timesOf({ stamp, summary }: Entry): Promise<RunTimes> {
    const key = `${summary.id} ${stamp}`;
    if (this.cache.has(key)) return this.cache.get(key)!;
    const times = await this.reader.times(this.history.pathOf(summary));
    // A run that cannot be read leaves a gap.
    if (!times) return new Map();
    if (this.cache.size >= CACHED_RUNS) this.cache.delete(this.cache.keys().next().value!);
    this.cache.set(key, times);
    return times;
  }
}
