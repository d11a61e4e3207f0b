// Tables 3 to 5 of Pinho and Vasques, and the figures in their text. docs/atomic-broadcast.md explains those that differ.
import { loadMessageSet } from '../messages/load.js';
import {
  BroadcastModel,
  PAPER_CONSTANTS,
  type Assumptions,
  type BroadcastStream,
  type StreamTiming,
} from '../model/broadcast.js';
import type { DetailTable, ReproducedRow } from '../record/reproduction.js';
import { testbedPath } from '../campaign/testbeds.js';
import type { PaperResults } from './paper.js';
import { comparisonFor, type Printed } from './rule.js';

const PAPER = 'atomic-broadcast';
const compare = comparisonFor(PAPER);

/** Section IV. */
const ASSUMPTIONS: Assumptions = {
  bitrate: 1e6,
  errors: { count: 2, intervalUs: 10_000 },
  duplicates: 1,
  nodeDelayUs: 100,
  receivers: 3,
};

/** For M1 to M5, in milliseconds. Null stands for a dash. */
type Column = [title: string, key: keyof StreamTiming, published: (Printed | null)[]];

const WITHOUT_PROTOCOLS: Column[] = [
  ['Table 3, C', 'frameUs', ['0.089', '0.127', '0.108', '0.108', '0.108']],
  ['Table 3, R without protocols', 'responseUs', ['0.519', '0.630', '0.741', '0.852', '0.852']],
];
const WITH_PROTOCOLS: Column[] = [
  ['Table 4, δconfirm', 'confirmUs', ['0.350', null, '0.901', '1.065', '1.229']],
  ['Table 4, δdeliver', 'deliverUs', ['0.969', '0.848', '2.013', '2.341', '2.558']],
  ['Table 4, δdeliver_after_error', 'afterErrorUs', ['0.389', null, null, null, null]],
  ['Table 5, R with protocols', 'responseUs', ['0.519', '0.959', '1.070', '1.234', '1.287']],
  ['Table 5, W', 'worstUs', ['3.394', '2.655', '3.984', '4.640', '5.074']],
  ['Table 5, B', 'bestUs', ['1.058', '0.975', '2.121', '2.449', '2.666']],
];
const RATIOS = ['6.54', '2.77', '3.72', '3.76', '3.94'];

function cells(columns: Column[], timings: StreamTiming[]): ReproducedRow[] {
  return columns.flatMap(([title, key, published]) =>
    published.flatMap((cell, index) =>
      cell === null ? [] : compare(`${title}, M${index + 1}`, cell, timings[index]![key] / 1000, 'ms'),
    ),
  );
}

function textRows(plain: BroadcastStream[]): ReproducedRow[] {
  const quiet = { ...ASSUMPTIONS, errors: { ...ASSUMPTIONS.errors, count: 0 } };
  const [first] = new BroadcastModel(plain, quiet, PAPER_CONSTANTS).timings();
  const bits = (size: number): number => PAPER_CONSTANTS.longestFrame({ extended: false, size });
  const percent = (100 * bits(0)) / bits(8);
  return [
    compare('Section IV, R without errors, M1', '0.219', first!.responseUs / 1000, 'ms'),
    compare('Section V, overhead of 2M', '40', percent, '%'),
    compare('Section V, overhead of TOTCAN', '150', (1 + ASSUMPTIONS.receivers) * percent, '%'),
  ];
}

function correctedTable(streams: BroadcastStream[]): DetailTable {
  const keys = ['frameUs', 'responseUs', 'confirmUs', 'deliverUs', 'afterErrorUs', 'worstUs', 'bestUs'] as const;
  return {
    paper: PAPER,
    title: 'the same streams with the corrected constants, which verdicts use, in µs',
    columns: ['stream', 'C', 'R', 'δconfirm', 'δdeliver', 'δafter_error', 'W', 'B'],
    rows: new BroadcastModel(streams, ASSUMPTIONS)
      .timings()
      .map((timing, index) => [`M${index + 1}`, ...keys.map((key) => timing[key] || '-')]),
  };
}

export async function reproduceAtomicBroadcast(): Promise<PaperResults> {
  const { messages } = loadMessageSet(testbedPath(PAPER, 'messages.csv'));
  const streams = messages.map((message) => ({ ...message, protocol: message.broadcast }) as BroadcastStream);
  const plain = streams.map((stream): BroadcastStream => ({ ...stream, protocol: 'unreliable' }));
  const before = new BroadcastModel(plain, ASSUMPTIONS, PAPER_CONSTANTS);
  const after = new BroadcastModel(streams, ASSUMPTIONS, PAPER_CONSTANTS);
  const timings = after.timings();
  const percent = (model: BroadcastModel): number => 100 * (model.utilization + model.errorUtilization);
  return {
    rows: [
      ...cells(WITHOUT_PROTOCOLS, before.timings()),
      ...cells(WITH_PROTOCOLS, timings),
      ...timings.map(({ worstUs, responseUs }, index) =>
        compare(`Table 5, W/R, M${index + 1}`, RATIOS[index]!, worstUs / responseUs),
      ),
      compare('Table 3, U', '6.59', percent(before), '%'),
      compare('Table 5, U', '9.09', percent(after), '%'),
      ...textRows(plain),
    ],
    tables: [correctedTable(streams)],
    notes: [
      `${PAPER}: both published loads are those of the frames plus 0.3 points, where the errors take ` +
        `${(100 * after.errorUtilization).toFixed(1)}. The paper gives the overheads as round figures.`,
    ],
  };
}
