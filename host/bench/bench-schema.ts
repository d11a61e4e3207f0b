// The keys of a bench file. What depends on several keys is checked after this.
import { z } from 'zod';
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import * as schema from '../input/schema.js';
import { devices, simulatedDevices } from './device-keys.js';
import { command } from './ecu-keys.js';
import { baud, resolution, simulatedBench } from './simulated-bench-file.js';
import { CHANNEL_NAME, type TransportSetting } from './transport/kind.js';
import { TRANSPORT_KINDS, TRANSPORT_SETTINGS, type RegisteredKind } from './transport/registry.js';

export const DEFAULT_BAUD = 115_200;
export const INTERFACE_NAME = /^\w[\w.-]{0,14}$/;

const portFix = 'give the path of a serial port, or { usb: SERIAL_NUMBER }';
const port = z
  .union(
    [
      schema.keys({
        usb: schema.verbatim("give the USB device's serial number"),
        interface: schema.wholeNumber(0, 255).optional(),
      }),
      schema.text(portFix),
    ],
    { error: portFix },
  )
  .describe(portFix);

const recoveryKeys = { reset: command.optional(), power: command.optional() };

const board = {
  port,
  baud: baud.default(DEFAULT_BAUD),
  uid: schema.verbatim("give the unique id from the board's greeting").optional(),
  ...recoveryKeys,
};

const interfaceName = schema.scalar(
  'give the name of a CAN interface, such as can0',
  (text) => INTERFACE_NAME.exec(text)?.[0],
);

const channel = schema.scalar(
  'give an interface and its channel, such as pcan:PCAN_USBBUS1',
  (text) => CHANNEL_NAME.exec(text)?.[0],
);

const locations = { interface: interfaceName, 'serial-port': port, channel };

/** The key of one kind of transport with its location, and that kind's settings. */
export type MonitorKeys = {
  [Kind in RegisteredKind as Kind['kind']]?: z.output<(typeof locations)[Kind['location']]>;
} & { reset?: string[]; power?: string[]; resolution?: number; allowAck?: boolean } & Record<string, unknown>;

function settingSchema(setting: TransportSetting): z.ZodType {
  return 'choices' in setting ? schema.choice(setting.choices) : schema.wholeNumber(setting.least, setting.most);
}

const transportKeys = {
  ...Object.fromEntries(TRANSPORT_KINDS.map(({ kind, location }) => [kind, locations[location].optional()])),
  ...Object.fromEntries([...TRANSPORT_SETTINGS].map(([name, setting]) => [name, settingSchema(setting).optional()])),
};

const monitor: z.ZodType<MonitorKeys> = schema.keys({
  ...transportKeys,
  resolution: resolution.optional(),
  allowAck: schema.yesOrNo.optional(),
  ...recoveryKeys,
});
const adapter: z.ZodType<MonitorKeys> = schema.keys(transportKeys);

export const serialBenchSchema = schema.keys({
  simulated: schema.yesOrNo.optional(),
  bitrate: schema.bitrate().optional(),
  injector: schema.keys(board),
  monitor: monitor.optional(),
  nodes: schema.byName(
    schema.keys({
      ...board,
      channel: schema.wholeNumber(0, ALL_CHANNELS - 1),
      gate: schema.keys(board).optional(),
      standby: schema.bitrate().optional(),
    }),
    'give each node by name, with its port and channel',
  ),
  devices,
  power: recoveryKeys.power,
});

export const adapterBenchSchema = schema.keys({
  simulated: schema.yesOrNo.optional(),
  bitrate: schema.bitrate().optional(),
  adapter,
  devices,
});

export const simulatedBenchSchema = schema.keys({ ...simulatedBench.shape, devices: simulatedDevices });

export type SerialBenchKeys = Omit<z.output<typeof serialBenchSchema>, 'simulated' | 'devices'>;
export type AdapterBenchKeys = Omit<z.output<typeof adapterBenchSchema>, 'simulated' | 'devices'>;
export type SerialBoard = SerialBenchKeys['injector'];
export type PortName = SerialBoard['port'];
