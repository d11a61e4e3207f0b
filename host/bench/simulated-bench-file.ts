// The keys of a bench file with `simulated: true`.
import type { z } from 'zod';
import { parseTimeUs } from '../can/units.js';
import * as schema from '../input/schema.js';
import type { YamlFile } from '../input/yaml-file.js';

const MAX_DRIFT_PPM = 20_000;
const MAX_LATENCY_US = 1e6;
const MAX_OFFSET_US = 1e12;
const MAX_MAILBOXES = 64;
const MAX_ONE_IN = 1e6;
const MAX_PERIOD_ERROR_PPM = 1e5;

export const baud = schema.wholeNumber(300, 12_000_000);

const firmware = schema.text('give twin, c or the path of a .wasm file');

const limits = {
  firmware: firmware.optional(),
  baud: baud.optional(),
  maxBitrate: schema.bitrate().optional(),
  slots: schema.wholeNumber(1, 0xffff).optional(),
};

const drift = schema.scalar(`give a drift such as -100ppm, of at most ${MAX_DRIFT_PPM}`, (text) => {
  const match = /^([+-]?\d+(?:\.\d+)?) ?(ppm)?$/i.exec(text);
  return match ? schema.within(Number(match[1]), -MAX_DRIFT_PPM, MAX_DRIFT_PPM) : undefined;
});

const periodError = schema.scalar('give an error such as 0.1% or -500ppm, of at most 10%', (text) => {
  const match = /^([+-]?\d+(?:\.\d+)?) ?(ppm|%)$/i.exec(text);
  const ppm = match ? Number(match[1]) * (match[2] === '%' ? 1e4 : 1) : undefined;
  return schema.within(ppm, -MAX_PERIOD_ERROR_PPM, MAX_PERIOD_ERROR_PPM);
});

const rareLateRelease = schema
  .keys({ by: schema.timeUs(1, MAX_LATENCY_US), every: schema.wholeNumber(1, MAX_ONE_IN).default(1000) })
  .transform(({ by, every }) => ({ byUs: by, every }));

const defects = {
  fifoQueue: schema.yesOrNo.optional(),
  mailboxes: schema.wholeNumber(1, MAX_MAILBOXES).optional(),
  lowestMailboxFirst: schema.yesOrNo.optional(),
  lateRelease: schema.timeUs(0, MAX_LATENCY_US).optional(),
  rareLateRelease: rareLateRelease.optional(),
  queueTick: schema.timeUs(1, MAX_LATENCY_US).optional(),
  frameGap: schema.timeUs(0, MAX_LATENCY_US).optional(),
  noRetransmission: schema.yesOrNo.optional(),
  sendTwiceEvery: schema.wholeNumber(2, MAX_ONE_IN).optional(),
  overwrite: schema.yesOrNo.optional(),
  periodError: periodError.optional(),
  slowRecovery: schema.timeUs(0, MAX_LATENCY_US).optional(),
};

/** The key in the file of each defect of a virtual node. */
export const DEFECT_KEYS = {
  fifoQueue: 'fifoQueue',
  mailboxes: 'mailboxes',
  lowestMailboxFirst: 'lowestMailboxFirst',
  lateReleaseUs: 'lateRelease',
  rareLateRelease: 'rareLateRelease',
  queueTickUs: 'queueTick',
  frameGapUs: 'frameGap',
  noRetransmission: 'noRetransmission',
  sendTwiceEvery: 'sendTwiceEvery',
  overwrite: 'overwrite',
  periodErrorPpm: 'periodError',
  slowRecoveryUs: 'slowRecovery',
} satisfies Record<string, keyof typeof defects>;

const simulatedNode = schema
  .keys({
    ...limits,
    drift: drift.optional(),
    latency: schema.timeUs(0, MAX_LATENCY_US).optional(),
    ...defects,
    gate: schema.keys(limits).optional(),
  })
  .transform(({ drift, latency, lateRelease, queueTick, frameGap, periodError, slowRecovery, ...rest }) => ({
    ...rest,
    driftPpm: drift,
    latencyUs: latency,
    lateReleaseUs: lateRelease,
    queueTickUs: queueTick,
    frameGapUs: frameGap,
    periodErrorPpm: periodError,
    slowRecoveryUs: slowRecovery,
  }));

/** How far a monitor's stamps may be off. With `none`, only the order of its frames is trusted. */
export const resolution = schema.scalar('give a time from 1us to 1s, or none', (text) =>
  text.toLowerCase() === 'none' ? Infinity : schema.within(parseTimeUs(text), 1, 1e6),
);

const simulatedMonitor = schema
  .keys({
    offset: schema.timeUs(0, MAX_OFFSET_US).default(0),
    drift: drift.default(0),
    resolution: resolution.default(1),
  })
  .transform(({ offset, drift, resolution }) => ({ offsetUs: offset, driftPpm: drift, resolutionUs: resolution }));

export type MonitorTraits = z.output<typeof simulatedMonitor>;

export const simulatedBench = schema.keys({
  simulated: schema.yesOrNo,
  /** For every board that names none. */
  firmware: firmware.optional(),
  injector: schema.keys(limits).default({}),
  monitor: simulatedMonitor.optional(),
  nodes: schema.byName(simulatedNode, 'give each node by name').default(new Map()),
});

/** Virtual boards in this process. A node that the file does not name is ideal. */
export type SimulatedBenchFile = { kind: 'simulated'; source: YamlFile } & Omit<
  z.output<typeof simulatedBench>,
  'simulated'
>;

/** A higher-layer protocol drives the controller itself, so these defects would be planted in vain. */
const PLAIN_CAN_DEFECTS = ['frameGapUs', 'noRetransmission', 'sendTwiceEvery', 'overwrite', 'slowRecoveryUs'] as const;

export function refusePlainCanDefects({ nodes, source }: SimulatedBenchFile, protocol: string): void {
  for (const [name, traits] of nodes) {
    const planted = PLAIN_CAN_DEFECTS.find((defect) => traits[defect]);
    if (!planted) continue;
    const key = DEFECT_KEYS[planted];
    throw source.error(['nodes', name, key], `${key} has no effect under ${protocol}`, 'remove it, or run plain CAN');
  }
}
