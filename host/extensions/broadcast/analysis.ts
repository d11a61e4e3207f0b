// What `canrig analyze` says of a broadcast campaign.
import type { Traffic } from '../../campaign/campaign.js';
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { formatIdentifier } from '../../can/identifier.js';
import { formatBitrate, formatPercent, formatTime } from '../../can/units.js';
import type { ErrorRate } from '../../model/analyze.js';
import { nameOf } from '../../judge/findings.js';
import { designOf, whyProtocolCannotRun, type DesignedStream } from './design.js';
import type { BroadcastSettings } from './settings.js';

const TIMES = {
  frameUs: 'frame',
  wcrtUs: 'response',
  confirmUs: 'δconfirm',
  deliverUs: 'δdeliver',
  afterErrorUs: 'δafter_error',
  bestDeliveryUs: 'best',
  worstDeliveryUs: 'worst',
  deadlineUs: 'deadline',
} as const;

type Time = keyof typeof TIMES;

/** Null for a delay that the protocol does not use, and for a time with no bound. */
function timesOf(stream: DesignedStream): Record<Time, number | null> {
  const figure = (timeUs: number): number | null => (timeUs > 0 && timeUs < Infinity ? Math.ceil(timeUs) : null);
  return {
    frameUs: stream.frameUs,
    wcrtUs: figure(stream.responseUs),
    confirmUs: figure(stream.confirmUs),
    deliverUs: figure(stream.deliverUs),
    afterErrorUs: figure(stream.afterErrorUs),
    bestDeliveryUs: figure(Math.floor(stream.bestUs)),
    worstDeliveryUs: figure(stream.worstUs),
    deadlineUs: stream.message.deadlineUs,
  };
}

function reasonOf(stream: DesignedStream): string | undefined {
  return (
    whyProtocolCannotRun(stream) ??
    (stream.worstUs <= stream.message.deadlineUs ? undefined : 'it may miss its deadline')
  );
}

export function analyzeBroadcast(
  { set, bitrate }: Traffic,
  settings: BroadcastSettings,
  errors: ErrorRate = settings.errors,
): ProtocolAnalysis {
  const { duplicates, nodeDelay } = settings;
  const { streams, utilization } = designOf(set, bitrate, { ...settings, errors });
  const messages = streams.map((stream) => {
    const { id, extended, name, node, fd, size, periodUs } = stream.message;
    const reason = reasonOf(stream);
    const identity = { id, extended, name, node, fd, size, periodUs, wireId: formatIdentifier(stream.wire) };
    return { ...identity, broadcast: stream.protocol, ...timesOf(stream), schedulable: !reason, reason };
  });
  const schedulable = messages.every((message) => message.schedulable);
  const times = Object.keys(TIMES) as Time[];
  const lines = [
    `Times in µs at ${formatBitrate(bitrate)}; best and worst run from the release to the delivery.`,
    `Load ${formatPercent(utilization)} with the confirmations. Assumed: errors ${errors.count}/` +
      `${formatTime(errors.intervalUs)}, duplicates ${duplicates}, node delay ${formatTime(nodeDelay)}.`,
    ...(set.leftOut.length > 0 ? [`Messages left out for want of a period: ${set.leftOut.length}.`] : []),
    ...messages.flatMap((message) => (message.reason ? `${nameOf(message)}: ${message.reason}.` : [])),
    schedulable ? 'Schedulable.' : 'Not schedulable.',
  ];
  return {
    schedulable,
    json: { bitrate, errors, duplicates, nodeDelayUs: nodeDelay, utilization, schedulable, messages },
    table: {
      columns: [
        { title: 'id', align: 'right' },
        { title: 'on the wire' },
        { title: 'protocol' },
        ...times.map((key) => ({ title: TIMES[key], align: 'right' as const })),
      ],
      rows: messages.map((message) => [
        nameOf(message),
        `0x${message.wireId}`,
        message.broadcast,
        ...times.map((key) => String(message[key] ?? '-')),
      ]),
    },
    text: `${lines.join('\n')}\n`,
  };
}
