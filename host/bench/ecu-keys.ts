// The keys of a device that takes a node's place. They say how it gets onto the bus; its messages come from the set.
import { z } from 'zod';
import { ALL_CHANNELS } from '../../firmware-protocol/commands.js';
import * as schema from '../input/schema.js';

const DEFAULT_TICK_US = 1000;
/** As bxCAN has. */
const DEFAULT_MAILBOXES = 3;
const START_WAIT_US = 10e6;
const ATTACH_WAIT_US = 60e6;

/** A WebAssembly or JavaScript module, in virtual time. */
export interface FirmwareEcu {
  kind: 'firmware';
  /** As the file gives it. */
  firmware: string;
  tickUs: number;
  mailboxes: number;
  env: Record<string, string>;
}

/** A program on an slcan adapter over TCP, in real time. Without a `command` it attaches to `port` by itself. */
export interface ProgramEcu {
  kind: 'program';
  command?: string[];
  port?: number;
  env: Record<string, string>;
  /** Whether its adapter leaves bus-off by itself. */
  recovers: boolean;
  /** How long it may take to open its channel. */
  waitUs: number;
}

export interface PhysicalEcu {
  kind: 'physical';
  /** The injector's multiplexer on its receive path, if it has one. */
  channel?: number;
}

export type Ecu = FirmwareEcu | ProgramEcu | PhysicalEcu;

const commandFix = 'give a program and its arguments as a list, such as [st-flash, reset]; no shell reads it';
export const command = z
  .array(schema.verbatim(commandFix), { error: commandFix })
  .min(1, { error: commandFix })
  .describe(commandFix);

const envFix = 'give each variable by name, such as { LOG: 1 }';

const simulatedKeys = schema.keys({
  firmware: schema
    .scalar('give the path of a .wasm or .js file', (text) => (/\.(wasm|[cm]?js)$/i.test(text) ? text : undefined))
    .optional(),
  command: command.optional(),
  port: schema.wholeNumber(1, 0xffff).optional(),
  tick: schema.timeUs(10, 1e6).optional(),
  mailboxes: schema.wholeNumber(1, 64).optional(),
  env: z.record(z.string(), schema.verbatim(envFix), { error: envFix }).optional(),
  recover: schema.yesOrNo.optional(),
  wait: schema.timeUs(1e5, 3600e6).optional(),
});

type SimulatedKeys = z.output<typeof simulatedKeys>;
type Key = keyof SimulatedKeys;

/** The key that marks each way in, with the other keys that it takes. */
const WAYS: [marker: Key, others: Key[]][] = [
  ['firmware', ['tick', 'mailboxes', 'env']],
  ['command', ['env', 'recover', 'wait']],
  ['port', ['recover', 'wait']],
];

function misfit(keys: SimulatedKeys): { path: Key[]; input: unknown; message: string } | undefined {
  const way = WAYS.find(([marker]) => keys[marker] !== undefined);
  if (!way) return { path: ['firmware'], input: undefined, message: 'give the device firmware, a command or a port' };
  const [marker, others] = way;
  const stray = (Object.keys(keys) as Key[]).find((key) => key !== marker && !others.includes(key));
  if (stray)
    return { path: [stray], input: keys[stray], message: `with ${marker}, a device takes only ${others.join(', ')}` };
  if (keys.env && /\.wasm$/i.test(keys.firmware ?? '')) {
    return { path: ['env'], input: keys.env, message: 'remove it, since WebAssembly has no environment' };
  }
  return undefined;
}

export const simulatedEcu = simulatedKeys.transform((keys, context): Ecu => {
  const issue = misfit(keys);
  if (issue) context.issues.push({ code: 'custom', ...issue });
  const { firmware, tick = DEFAULT_TICK_US, mailboxes = DEFAULT_MAILBOXES, env = {} } = keys;
  if (firmware !== undefined) return { kind: 'firmware', firmware, tickUs: tick, mailboxes, env };
  const { command, port, recover = true, wait = command ? START_WAIT_US : ATTACH_WAIT_US } = keys;
  return { kind: 'program', command, port, env, recovers: recover, waitUs: wait };
});

export const physicalEcu = schema
  .keys({ channel: schema.wholeNumber(0, ALL_CHANNELS - 1).optional() })
  .transform(({ channel }): Ecu => ({ kind: 'physical', channel }));
