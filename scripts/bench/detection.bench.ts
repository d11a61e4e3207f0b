// How many ordinary runs fail a node with a planted defect. docs/detection.md has the method and the results.
import type { Finding, RunResults } from '../../host/record/results.js';
import { formatTable } from '../../host/report/table.js';
import { DEFECTS, MONITORS, runWithDefect, SETTINGS, type Setting } from './detection-runs.js';
import type { Figure } from './measure.js';

interface Outcome {
  setting: Setting;
  /** A failing finding names the defective node. */
  byAny: boolean;
  byTrace: boolean;
  /** A finding about bounds, deadlines or receptions fails the run. Those name no node. */
  byTotals: boolean;
  againstSoundNodes: Finding[];
}

function failing(findings: Finding[]): Finding[] {
  return findings.filter(({ verdict }) => verdict === 'fail');
}

function outcomeOf(setting: Setting, results: RunResults): Outcome {
  const ofCases = failing(results.cases.flatMap(({ findings }) => findings));
  const all = [...failing(results.findings), ...ofCases];
  return {
    setting,
    byAny: all.some(({ node }) => node === setting.node),
    byTrace: ofCases.some(({ node }) => node === setting.node),
    byTotals: ofCases.some(({ node }) => node === undefined),
    againstSoundNodes: all.filter(({ node }) => node !== undefined && node !== setting.node),
  };
}

function percent(outcomes: Outcome[], check: 'byAny' | 'byTrace' | 'byTotals'): number {
  return (100 * outcomes.filter((outcome) => outcome[check]).length) / outcomes.length;
}

function rowOf(defect: string, outcomes: Outcome[]): string[] {
  const halves = [false, true].map((faults) => outcomes.filter(({ setting }) => setting.faults === faults));
  const checks = ['byAny', 'byTrace', 'byTotals'] as const;
  return [defect, ...checks.map((check) => halves.map((half) => Math.round(percent(half, check))).join(' / '))];
}

function describe({ load, seed, faults, node }: Setting): string {
  return `${node} in set ${seed} at ${Math.round(100 * load)} % load${faults ? ' with faults' : ''}`;
}

async function figuresOn(monitor: string, traits: object | undefined): Promise<Figure[]> {
  const print = (text: string): unknown => process.stdout.write(`${text}\n`);
  const rows: string[][] = [];
  const figures: Figure[] = [];
  let [falseAlarms, wrongBlames] = [0, 0];
  for (const setting of SETTINGS) {
    const { verdict } = await runWithDefect(setting, {}, traits);
    if (verdict === 'pass') continue;
    falseAlarms++;
    print(`${monitor}, sound ${describe(setting)}: ${verdict}`);
  }
  for (const [defect, keys] of Object.entries(DEFECTS)) {
    const outcomes: Outcome[] = [];
    for (const setting of SETTINGS) outcomes.push(outcomeOf(setting, await runWithDefect(setting, keys, traits)));
    for (const { setting, againstSoundNodes: findings } of outcomes) {
      if (findings[0]) print(`${monitor}, ${defect}, ${describe(setting)}, blames a sound node: ${findings[0].text}`);
      wrongBlames += Number(findings.length > 0);
    }
    rows.push(rowOf(defect, outcomes));
    figures.push({ what: `${monitor}: ${defect}`, value: percent(outcomes, 'byAny'), unit: '%', atLeast: 100 });
  }
  const columns = [monitor, 'all checks', 'trace check', 'totals'].map((title) => ({ title }));
  print(`\nPercent of ${SETTINGS.length / 2} runs that fail, without / with faults\n${formatTable(columns, rows)}`);
  return [
    ...figures,
    { what: `${monitor}: sound runs that do not pass`, value: falseAlarms, unit: 'runs', atMost: 0 },
    { what: `${monitor}: runs that blame a sound node`, value: wrongBlames, unit: 'runs', atMost: 0 },
  ];
}

export default async function run(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [monitor, traits] of Object.entries(MONITORS)) figures.push(...(await figuresOn(monitor, traits)));
  return figures;
}
