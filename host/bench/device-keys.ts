// The keys that declare third-party devices: ECUs on the bus that do not speak the firmware protocol.
import { z } from 'zod';
import { MAX_CLASSIC_SIZE } from '../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID, type Identifier } from '../can/identifier.js';
import { parseFraction } from '../can/units.js';
import * as schema from '../input/schema.js';
import { physicalEcu, simulatedEcu, type Ecu } from './ecu-keys.js';

const HOUR_US = 3600e6;
export const DEFAULT_TOLERANCE = 0.01;

/** One message of a device as declared, with its timing as seen on the bus. */
export interface DeviceMessage extends Identifier {
  size: number;
  periodUs: number;
  /** The most by which two frames may be nearer or further apart than their periods say. */
  jitterUs: number;
  /** How far the period may be off, as a fraction. */
  tolerance: number;
  /** On the simulated bench only: what the device really does. */
  actual?: { period?: number; jitter?: number; until?: number };
  /** Present if the device is in a node's place, so that the message set declares this. */
  fromSet?: {
    name?: string;
    fd: boolean;
    bitRateSwitch: boolean;
    /** It need not come. Its period is a minimum gap, or 0 if the set gives none. */
    sporadic: boolean;
    tickUs?: number;
    hostTimed?: boolean;
  };
}

export type Devices = Map<string, DeviceMessage[]>;

const period = schema.timeUs(100, HOUR_US);
const jitter = schema.timeUs(0, HOUR_US);

const declared = {
  id: schema.wholeNumber(0, MAX_EXTENDED_ID),
  extended: schema.yesOrNo.optional(),
  size: schema.wholeNumber(0, MAX_CLASSIC_SIZE).default(MAX_CLASSIC_SIZE),
  period,
  jitter: jitter.optional(),
  tolerance: schema
    .scalar('give a share such as 1%, of at most 50%', (text) =>
      text.endsWith('%') ? schema.within(parseFraction(text), 0, 0.5) : undefined,
    )
    .default(DEFAULT_TOLERANCE),
};

const actual = schema.keys({
  period: period.optional(),
  jitter: jitter.optional(),
  until: schema.timeUs(0, 168 * HOUR_US).optional(),
});

type MessageKeys = z.output<z.ZodObject<typeof declared>> & Pick<DeviceMessage, 'actual'>;

/** Each device is a list of its messages, or the keys of one that takes a node's place. */
export type DeviceEntries = Map<string, DeviceMessage[] | Ecu>;

function devicesOf(message: z.ZodType<MessageKeys>, ecu: z.ZodType<Ecu>): z.ZodType<DeviceEntries> {
  const read = message.transform(({ period, jitter = Math.floor(period / 2), extended, ...rest }) => ({
    ...rest,
    extended: extended ?? rest.id > MAX_STANDARD_ID,
    periodUs: period,
    jitterUs: jitter,
  }));
  const error = 'give a list of messages, each with its id and period';
  const entry = z.union([z.array(read, { error }).min(1, { error }), ecu], {
    error: `${error}, or the keys of a device`,
  });
  return schema.byName(entry, 'give each device by name').default(new Map());
}

export const devices = devicesOf(schema.keys(declared), physicalEcu);
export const simulatedDevices = devicesOf(schema.keys({ ...declared, actual: actual.optional() }), simulatedEcu);

/** `ecus` is absent if there is none, so that the fingerprint of such a file stays as it was. */
export function splitDevices(entries: DeviceEntries): { devices: Devices; ecus?: Map<string, Ecu> } {
  const devices: Devices = new Map();
  const ecus = new Map<string, Ecu>();
  for (const [name, entry] of entries) {
    if (Array.isArray(entry)) devices.set(name, entry);
    else ecus.set(name, entry);
  }
  return ecus.size > 0 ? { devices, ecus } : { devices };
}
