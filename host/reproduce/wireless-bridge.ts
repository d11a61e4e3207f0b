// Tables 4 to 6, 10 and 11 of Flores Pulgar et al., "Extending CAN over the air".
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
import { atMost, comparisonFor } from './rule.js';
import { estimate, estimateRareShare, mean, scaled, type Estimate } from './statistics.js';
import { CS1, CS1_GROUPED, CS2, PAPER } from './wireless-bridge/published.js';

/** Counted seconds a cell, over all repeats. CS2 bridges a million frames in 417 s. */
const EFFORT = {
  full: { cs1S: 600, cs2S: 417, growthRuns: 4, growthS: 32 },
  quick: { cs1S: 200, cs2S: 12, growthRuns: 1, growthS: 8 },
};
type Effort = typeof EFFORT.full;
const REPEATS = 10;

/** Packets a second of one wireless flow, which is the paper's unit of load. */
const FLOW_PACKETS_PER_S = 500;
/** A stable queue stays under some dozens of packets, however long the run. */
const DIVERGING_PER_S = 20;

const compare = comparisonFor(PAPER);

interface Measured {
  /** In wireless flows. */
  load: Estimate;
  collisionPercent: Estimate;
  delayUs: Estimate;
  missedShare: Estimate;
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

async function measure(cell: Campaign, seconds: number): Promise<Measured> {
  const cases = await simulateCampaign({ ...cell, repeats: REPEATS, durationUs: (seconds * 1e6) / REPEATS });
  const metric = (name: string): Estimate => estimate(cases.map(({ metrics }) => metrics[name]!));
  return {
    load: scaled(metric('gatewayPacketsPerS'), 1 / FLOW_PACKETS_PER_S),
    collisionPercent: scaled(metric('collisionRatio'), 100),
    delayUs: metric('backgroundDelayUs'),
    missedShare: estimateRareShare(
      cases.map(({ metrics }) => ({ count: metrics.missedFrames!, trials: metrics.bridgedFrames! })),
    ),
  };
}

async function caseStudy1({ cs1S }: Effort): Promise<ReproducedRow[]> {
  const testbed = loadCampaign(testbedPath('bridge-cs1'));
  const rows: ReproducedRow[] = [];
  for (const { name, load, collisions, delayUs } of CS1) {
    const ours = await measure(cellOf(testbed, name, 3), cs1S);
    rows.push(
      compare(`Table 4, ${name}: load`, load, ours.load),
      compare(`Table 5, ${name}: collisions`, collisions, ours.collisionPercent, '%'),
      compare(`Table 6, ${name}: delay`, delayUs, ours.delayUs, 'µs'),
      compare(`Section 4.1, ${name}: misses`, atMost('0'), 100 * ours.missedShare.mean, '%'),
    );
  }
  for (const { name, misses } of CS1_GROUPED) {
    const { missedShare } = await measure(cellOf(testbed, name, 3), cs1S);
    rows.push(compare(`Section 4.1, ${name}: misses`, misses, scaled(missedShare, 100), '%'));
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

/** Table 10 holds several quantities, and each is summarised apart. */
function table10Row(
  cell: string,
  quantity: string,
  printed: string,
  ours: number | Estimate,
  unit?: string,
): ReproducedRow {
  return { ...compare(`Table 10, ${cell}: ${quantity}`, printed, ours, unit), table: `Table 10, ${quantity}` };
}

async function caseStudy2(effort: Effort, { quick, onProgress }: PaperOptions): Promise<Omit<PaperResults, 'notes'>> {
  const testbed = loadCampaign(testbedPath('bridge-cs2'));
  const rows: ReproducedRow[] = [];
  const blank: (string | number)[][] = [];
  const measureBlankCell = async (name: string, flows: number): Promise<number> => {
    const cell = cellOf(testbed, name, flows);
    const growth = await backlogGrowth(cell, effort);
    const ours = growth > DIVERGING_PER_S ? undefined : await measure(cell, effort.cs2S);
    const figures = ours && [ours.delayUs.mean, 1e6 * ours.missedShare.mean].map(Math.round);
    blank.push([`${name}, ${flows} fW`, growth.toFixed(1), ...(figures ?? ['-', '-'])]);
    return growth;
  };
  for (const [column, { name, load, collisions, delayUs, misses }] of CS2.entries()) {
    for (let flows = 1; flows <= 7; flows++) {
      onProgress?.((7 * column + flows) / (7 * CS2.length));
      const cell = `${name}, ${flows} fW`;
      const [percent, delay, missed] = [collisions[flows - 1], delayUs[flows - 1]!, misses[flows - 1]!];
      if (percent === undefined) {
        const diverges = (await measureBlankCell(name, flows)) > DIVERGING_PER_S;
        rows.push(table10Row(cell, 'diverges', '1', Number(diverges), '1 = yes'));
        continue;
      }
      const ours = await measure(cellOf(testbed, name, flows), effort.cs2S);
      if (flows === 1) rows.push(table10Row(name, 'load', load, ours.load));
      rows.push(
        table10Row(cell, 'collisions', percent, ours.collisionPercent, '%'),
        table10Row(cell, 'delay', delay, ours.delayUs, 'µs'),
      );
      if (!quick) rows.push(compare(`Table 11, ${cell}: misses`, missed, scaled(ours.missedShare, 1e6), 'per 10⁶'));
    }
  }
  await measureBlankCell('B', 8);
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
    `each figure is the mean of ${REPEATS} repeats.`,
    `${stable.length} of the cells that the paper reports as diverging kept stable queues for ${effort.growthS} s.`,
    ...(options.quick
      ? [
          `shortened to ${effort.cs1S} s a cell of CS1 and ${effort.cs2S} s a cell of CS2. ` +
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
