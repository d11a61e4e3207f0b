// An FTT-CAN design as text.
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { formatBitrate, formatPercent, formatTime } from '../../can/units.js';
import { listNames } from '../../messages/wording.js';
import { nameOf } from '../../judge/findings.js';
import type { BaselineFigures, FttAnalysis } from './analysis.js';

const NUMBERS = ['frame µs', 'period µs', 'deadline µs', 'WCRT cycles', 'WCRT µs'];

function tableOf({ messages }: FttAnalysis): ProtocolAnalysis['table'] {
  return {
    columns: [
      { title: 'id', align: 'right' },
      { title: 'node' },
      ...NUMBERS.map((title) => ({ title, align: 'right' as const })),
      { title: '' },
    ],
    rows: messages.map((message) => {
      const { node, frameUs, periodUs, deadlineUs, wcrtCycles, wcrtUs, schedulable } = message;
      const numbers = [frameUs, periodUs, deadlineUs, wcrtCycles, wcrtUs].map((value) =>
        value === null ? 'none' : String(Math.ceil(value)),
      );
      return [nameOf(message), node, ...numbers, schedulable ? '' : 'LATE'];
    }),
  };
}

function smallPercent(fraction: number): string {
  return `${Number((100 * fraction).toPrecision(3))}%`;
}

function designLines(analysis: FttAnalysis): [label: string, text: string][] {
  const { cycleUs, repLevel, server, baselines } = analysis;
  const window = (timeUs: number | null): string =>
    timeUs === null ? 'none' : `${timeUs} µs (${formatPercent(timeUs / cycleUs)})`;
  const baseline = (figures: BaselineFigures | null): string =>
    figures ? `window ${window(figures.minWindowUs)}, bandwidth ${smallPercent(figures.bandwidth)}` : 'not schedulable';
  const overhead = `trigger and TM_Ret ${analysis.triggerUs} µs, guard ${analysis.guardUs} µs, error frames ${analysis.marginUs} µs`;
  return [
    [
      'Cycle',
      `${formatTime(cycleUs)} at ${formatBitrate(analysis.bitrate)}, ${analysis.scheduler} scheduler, load ${formatPercent(analysis.utilization)}`,
    ],
    ['Shortest window', `${window(analysis.minWindowUs)}; without errors ${window(analysis.errorFreeWindowUs)}`],
    ['Longest window', `${window(analysis.maxWindowUs)}, after ${overhead}`],
    ['Window in use', window(analysis.windowUs)],
    [
      'Replicas',
      server
        ? `${repLevel.join('-')} for 1 to ${repLevel.length} errors in a cycle, and ${analysis.maxCycles} errors in a scenario`
        : 'none',
    ],
    [
      'Server',
      server
        ? `${server.capacityUs} µs every ${formatTime(server.periodUs)}, bandwidth ${smallPercent(server.bandwidth)}`
        : 'none',
    ],
    ['Automatic retransmission', baseline(baselines.automatic)],
    [`Static, ${baselines.staticCopies} of each`, baseline(baselines.static)],
  ];
}

export function describeAnalysis(analysis: FttAnalysis): Pick<ProtocolAnalysis, 'table' | 'text'> {
  const { messages, leftOut, obstacles, cycleUs, maxCycles } = analysis;
  const tooShortForRecovery = messages.filter(
    ({ periodUs, deadlineUs }) => maxCycles > 0 && Math.min(periodUs, deadlineUs) < 2 * cycleUs,
  );
  const late = messages.filter(({ schedulable }) => !schedulable).length;
  const lines = [
    ...designLines(analysis).map(([label, text]) => `${label.padEnd(26)}${text}`),
    '',
    ...[...new Set(leftOut.map(({ reason }) => reason))].map(
      (reason) =>
        `Left out (${reason}): ${listNames(leftOut.filter((message) => message.reason === reason).map(nameOf))}`,
    ),
    ...obstacles.map((obstacle) => `It cannot run on a bench: ${obstacle}`),
    ...(tooShortForRecovery.length > 0
      ? [
          `No window will do for ${listNames(tooShortForRecovery.map(nameOf))}: recovery needs a deadline of two cycles. Shorten the cycle.`,
        ]
      : []),
    late === 0
      ? `Schedulable: every deadline${leftOut.length > 0 ? ' in the table' : ''} holds in every error scenario.`
      : `Not schedulable: ${late} of ${messages.length} messages can be late.`,
  ];
  return { table: tableOf(analysis), text: lines.map((line) => `${line}\n`).join('') };
}
