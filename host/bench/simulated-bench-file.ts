// The keys of a bench file with `simulated: true`.
import type { z } from 'zod';
import { parseTimeUs } from '../can/units.js';
import * as schema from '../input/schema.js';
import type { YamlFile } from '../input/yaml-file.js';

const MAX_DRIFT_PPM = 20_000;
const MAX_LATENCY_US = 1e6;
const MAX_OFFSET_US = 1e12;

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

const simulatedNode = schema
  .keys({
    ...limits,
    drift: drift.optional(),
    latency: schema.timeUs(0, MAX_LATENCY_US).optional(),
    fifoQueue: schema.yesOrNo.optional(),
    lateRelease: schema.timeUs(0, MAX_LATENCY_US).optional(),
    gate: schema.keys(limits).optional(),
  })
  .transform(({ drift, latency, lateRelease, ...rest }) => ({
    ...rest,
    driftPpm: drift,
    latencyUs: latency,
    lateReleaseUs: lateRelease,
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
