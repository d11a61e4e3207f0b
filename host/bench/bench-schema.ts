// The keys of a bench file. What depends on several keys is checked after this.
import { z } from 'zod';
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import * as schema from '../input/schema.js';
import { devices, simulatedDevices } from './device-keys.js';
import { baud, simulatedBench } from './simulated-bench-file.js';
import { SLCAN_DIALECTS } from './transport/transport.js';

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

const commandFix = 'give a program and its arguments as a list, such as [st-flash, reset]; no shell reads it';
const command = z
  .array(schema.verbatim(commandFix), { error: commandFix })
  .min(1, { error: commandFix })
  .describe(commandFix);

const remedies = { reset: command.optional(), power: command.optional() };

const board = {
  port,
  baud: baud.default(DEFAULT_BAUD),
  uid: schema.verbatim("give the unique id from the board's greeting").optional(),
  ...remedies,
};

const monitor = schema.keys({
  socketcan: schema
    .scalar('give the name of a CAN interface, such as can0', (text) => INTERFACE_NAME.exec(text)?.[0])
    .optional(),
  slcan: port.optional(),
  baud: baud.optional(),
  dialect: schema.choice(SLCAN_DIALECTS).optional(),
  ...remedies,
});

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
    }),
    'give each node by name, with its port and channel',
  ),
  devices,
  power: remedies.power,
});

export const simulatedBenchSchema = schema.keys({ ...simulatedBench.shape, devices: simulatedDevices });

export type SerialBenchKeys = Omit<z.output<typeof serialBenchSchema>, 'simulated'>;
export type SerialBoard = SerialBenchKeys['injector'];
export type PortName = SerialBoard['port'];
