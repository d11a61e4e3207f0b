// Tables 4 to 6, 10 and 11 of Flores Pulgar et al., "Extending CAN over the air". docs/papers.md has the tolerances.
import { setImmediate } from 'node:timers/promises';
import { deriveSeed } from '../can/random.js';
import { loadCampaign, simulateCampaign } from '../extensions/campaigns.js';
import type { ReproducedRow } from '../record/reproduction.js';
import { Network } from '../sim/bridge/network.js';
import { emptyTotals } from '../sim/bridge/setup.js';
import type { Campaign } from '../campaign/campaign.js';
import type { BridgeSettings } from '../extensions/bridge/settings.js';
import { setupOf, topologyOf } from '../extensions/bridge/topology.js';
import { testbedPath } from '../campaign/testbeds.js';
import type { PaperOptions, PaperResults } from './paper.js';
import { mean } from './statistics.js';
import { CS1, CS1_GROUPED, CS2, PAPER } from './wireless-bridge/published.js';

/** Counted seconds a cell. CS2 bridges a million frames in 417 s. */
const EFFORT = {
  full: { cs1S: 600, cs2S: 417, growthRuns: 4, growthS: 32 },
  quick: { cs1S: 200, cs2S: 12, growthRuns: 1, growthS: 8 },
};
type Effort = typeof EFFORT.full;

/** Packets a second of one wireless flow, which is the paper's unit of load. */
const FLOW_PACKETS_PER_S = 500;
/** A stable queue stays under some dozens of packets, however long the run. */
const DIVERGING_PER_S = 20;

type Metrics = Record<string, number>;

function row(figure: string, published: number, value: number, agrees: boolean, unit?: string): ReproducedRow {
  const computed = Number(value.toPrecision(4));
  return { paper: PAPER, figure, published, computed, unit, verdict: agrees ? 'reproduces' : 'differs' };
}

function near(figure: string, published: number, value: number, tolerance: number, unit?: string): ReproducedRow {
  return row(figure, published, value, Math.abs(value - published) <= tolerance, unit);
}

function withinFactor(published: number, value: number, factor: number): boolean {
  return value >= published / factor && value <= published * factor;
}

/** A strategy of Table 3 or 9. */
function strategyKeys(name: string, { set }: Campaign): Partial<BridgeSettings> {
  const level = Number(name.slice(1));
  if (name === 'B') return { strategy: 'basic' };
  if (name[0] === 'G') return { strategy: 'grouped', groups: [{ from: 'can1', to: 'can2', size: level + 1 }] };
  if (name !== 'T5') return { strategy: 'timed', wait: 1000 * level };
  const hybrid = set.messages.filter((message) => message.name!.startsWith('fH'));
  const waits = hybrid.map(({ id, name: flow }) => [String(id), 4100 - 100 * Number(flow!.slice(2))] as const);
  return { strategy: 'timed', waits: new Map(waits) };
}

function cellOf(testbed: Campaign, strategy: string, flows: number): Campaign & { protocol: BridgeSettings } {
  const base = testbed.protocol as BridgeSettings;
  const background = [{ ...base.background[0]!, flows }];
  return { ...testbed, protocol: { ...base, wait: undefined, background, ...strategyKeys(strategy, testbed) } };
}

async function measure(cell: Campaign, seconds: number): Promise<Metrics> {
  const [result] = await simulateCampaign({ ...cell, durationUs: seconds * 1e6 });
  return result!.metrics;
}

async function caseStudy1({ cs1S }: Effort): Promise<ReproducedRow[]> {
  const testbed = loadCampaign(testbedPath('bridge-cs1'));
  const rows: ReproducedRow[] = [];
  for (const { name, load, loadTolerance, collisions, delayUs } of CS1) {
    const metrics = await measure(cellOf(testbed, name, 3), cs1S);
    rows.push(
      near(`Table 4, ${name}: load`, load, metrics.gatewayPacketsPerS! / FLOW_PACKETS_PER_S, loadTolerance),
      near(`Table 5, ${name}: collisions`, collisions, 100 * metrics.collisionRatio!, 0.11, '%'),
      near(`Table 6, ${name}: delay`, delayUs, metrics.backgroundDelayUs!, 0.07 * delayUs, 'µs'),
      near(`Section 4.1, ${name}: misses`, 0, 100 * metrics.missRatio!, 0, '%'),
    );
  }
  for (const { name, misses } of CS1_GROUPED) {
    const percent = 100 * (await measure(cellOf(testbed, name, 3), cs1S)).missRatio!;
    rows.push(row(`Section 4.1, ${name}: misses`, misses, percent, withinFactor(misses, percent, 2.5), '%'));
  }
  return rows;
}

/** By how many packets a second the radio's queues grow in long runs. */
async function backlogGrowth(cell: ReturnType<typeof cellOf>, { growthRuns, growthS }: Effort): Promise<number> {
  const setup = setupOf(cell, cell.protocol, topologyOf(cell, cell.protocol));
  const window = { fromUs: 0, untilUs: growthS * 1e6, originUs: 0 };
  await setImmediate();
  const backlogs = Array.from({ length: growthRuns }, (_, run) => {
    const network = new Network(setup, window, deriveSeed(cell.seed, 'growth', run), emptyTotals(setup));
    network.runUntil(window.untilUs);
    return network.radio.backlog;
  });
  return mean(backlogs) / growthS;
}

function missesAgree(flows: number, published: number, perMillion: number): boolean {
  if (flows <= 5) return perMillion <= (flows <= 3 ? 5 : 30);
  return withinFactor(published, perMillion, 5);
}

async function caseStudy2(effort: Effort, { quick, onProgress }: PaperOptions): Promise<Omit<PaperResults, 'notes'>> {
  const testbed = loadCampaign(testbedPath('bridge-cs2'));
  const rows: ReproducedRow[] = [];
  const blank: (string | number)[][] = [];
  const noteBlank = async (name: string, flows: number): Promise<number> => {
    const cell = cellOf(testbed, name, flows);
    const growth = await backlogGrowth(cell, effort);
    const metrics = growth > DIVERGING_PER_S ? undefined : await measure(cell, effort.cs2S);
    const figures = metrics && [metrics.backgroundDelayUs!, 1e6 * metrics.missRatio!].map(Math.round);
    blank.push([`${name}, ${flows} fW`, growth.toFixed(1), ...(figures ?? ['-', '-'])]);
    return growth;
  };
  for (const [column, { name, load, collisions, delayUs, misses }] of CS2.entries()) {
    for (let flows = 1; flows <= 7; flows++) {
      onProgress?.((7 * column + flows) / (7 * CS2.length));
      const cell = `${name}, ${flows} fW`;
      const [percent, delay, missed] = [collisions[flows - 1], delayUs[flows - 1]!, misses[flows - 1]!];
      if (percent === undefined) {
        const diverges = (await noteBlank(name, flows)) > DIVERGING_PER_S;
        rows.push(row(`Table 10, ${cell}: diverges`, 1, Number(diverges), diverges, '1 = yes'));
        continue;
      }
      const metrics = await measure(cellOf(testbed, name, flows), effort.cs2S);
      const perMillion = 1e6 * metrics.missRatio!;
      if (flows === 1)
        rows.push(near(`Table 10, ${name}: load`, load, metrics.gatewayPacketsPerS! / FLOW_PACKETS_PER_S, 0.1));
      rows.push(
        near(`Table 10, ${cell}: collisions`, percent, 100 * metrics.collisionRatio!, 0.1 + 0.2 * percent, '%'),
        near(`Table 10, ${cell}: delay`, delay, metrics.backgroundDelayUs!, (flows <= 5 ? 0.1 : 0.15) * delay, 'µs'),
      );
      if (quick) continue;
      rows.push(
        row(`Table 11, ${cell}: misses`, missed, perMillion, missesAgree(flows, missed, perMillion), 'per 10⁶'),
      );
    }
  }
  await noteBlank('B', 8);
  const title = 'the cells that Table 10 leaves blank as diverging, and a clear overload beyond it';
  const columns = ['cell', 'queue growth, packets/s', 'delay µs', 'misses per 10⁶'];
  return { rows, tables: [{ paper: PAPER, title, columns, rows: blank }] };
}

export async function reproduceWirelessBridge(options: PaperOptions): Promise<PaperResults> {
  const effort = options.quick ? EFFORT.quick : EFFORT.full;
  const first = await caseStudy1(effort);
  const { rows, tables } = await caseStudy2(effort, options);
  const tableOf = ({ figure }: ReproducedRow): number => Number(/^Table (\d+)/.exec(figure)?.[1] ?? 0);
  const stable = rows.filter(({ figure, verdict }) => figure.endsWith('diverges') && verdict === 'differs');
  const notes = [
    'a figure reproduces if it is within the tolerance that docs/papers.md gives; for Table 11 that is only its magnitude.',
    `${stable.length} of the cells that the paper reports as diverging kept stable queues for ${effort.growthS} s.`,
    ...(options.quick
      ? [
          `shortened to ${effort.cs1S} s a cell of CS1 and ${effort.cs2S} s a cell of CS2, where chance can pass a tolerance. ` +
            'Table 11 needs a million frames a cell, and is left out.',
        ]
      : []),
  ];
  return {
    rows: [...first, ...rows].sort((a, b) => tableOf(a) - tableOf(b)),
    tables,
    notes: notes.map((note) => `${PAPER}: ${note}`),
  };
}
