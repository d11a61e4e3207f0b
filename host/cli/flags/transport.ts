// How the commands that use a CAN interface name it and set it up.
import { Option, type Command } from 'commander';
import type { SettingValues, TransportSetting } from '../../bench/transport/kind.js';
import type { TransportRates } from '../../bench/transport/rates.js';
import { splitAddress, TRANSPORT_SETTINGS, type TransportAddress } from '../../bench/transport/registry.js';
import { MAX_DATA_BITRATE, parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { printable } from '../../report/table.js';
import { readBitrateFlag, readWholeNumberFlag } from './flags.js';
import type { Session } from '../session.js';

/** The settings in the registry of transports are flags too, and `readAddress` reads them. */
export interface TransportFlags {
  bitrate?: string;
  dataBitrate?: string;
}

function optionOf(name: string, setting: TransportSetting): Option {
  if ('choices' in setting) return new Option(`--${name} <name>`, setting.help).choices(setting.choices);
  return new Option(`--${name} <n>`, setting.help);
}

export function addTransportFlags(command: Command): Command {
  command
    .option('--bitrate <rate>', 'set on an adapter, checked on SocketCAN')
    .option('--data-bitrate <rate>', 'the same for the data phase of CAN FD');
  for (const [name, setting] of TRANSPORT_SETTINGS) command.addOption(optionOf(name, setting));
  return command;
}

export function readRates({ bitrate, dataBitrate }: TransportFlags): TransportRates {
  return {
    bitrate: bitrate === undefined ? undefined : readBitrateFlag('--bitrate', bitrate),
    dataBitrate:
      dataBitrate === undefined ? undefined : readBitrateFlag('--data-bitrate', dataBitrate, MAX_DATA_BITRATE),
  };
}

/** Reads `socketcan:can0` or `slcan:/dev/ttyACM0`; undefined for anything else. */
export function readAddress(text: string, flags: TransportFlags): TransportAddress | undefined {
  const named = splitAddress(text);
  if (!named) return undefined;
  const { kind, location } = named;
  if (kind.setsBitrate && flags.bitrate === undefined) {
    const problem = `${kind.withArticle} adapter must be told the bit rate`;
    throw new InputError({ file: text }, problem, 'add --bitrate, as in 500k');
  }
  const values: SettingValues = {};
  for (const [name, setting] of Object.entries(kind.settings)) {
    const given = (flags as Record<string, string | undefined>)[name];
    if (given === undefined) continue;
    values[name] = 'choices' in setting ? given : readWholeNumberFlag(`--${name}`, given, setting.least, setting.most);
  }
  return kind.address(location, values);
}

/** A bare number is in seconds, as it is for candump and canplayer. */
export function readSecondsFlagUs(flag: string, text: string | undefined): number | undefined {
  const timeUs = text === undefined ? undefined : parseTimeUs(text, 's');
  if (text === undefined || timeUs !== undefined) return timeUs;
  throw new InputError({ file: flag }, `"${text}" is no time`, 'write it like 2, 1.5s, 250ms or 10min');
}

export function readCountFlag(text: string | undefined): number | undefined {
  return text === undefined ? undefined : readWholeNumberFlag('--count', text, 1, Number.MAX_SAFE_INTEGER);
}

export function warnTo(session: Session): (text: string) => void {
  return (text) => void session.stderr.write(`warning: ${printable(text)}\n`);
}

/** Aborts on Ctrl-C, and when the reader of standard output has gone, as `head` does. */
export function catchInterruptOrClosedOutput(session: Session): AbortController {
  const stop = new AbortController();
  const interrupt = session.catchInterrupt();
  if (interrupt.aborted) stop.abort();
  interrupt.addEventListener('abort', () => stop.abort());
  (session.stdout as Partial<NodeJS.WriteStream>).once?.('error', () => stop.abort());
  return stop;
}

/**
 * Writes to standard output, and returns a promise while its reader lags, as `less` does. Writing on regardless would
 * fill the memory.
 */
export function writerWithBackpressure(session: Session): (text: string) => Promise<void> | undefined {
  const stdout = session.stdout as Partial<NodeJS.WriteStream>;
  let drained: Promise<void> | undefined;
  return (text) => {
    session.stdout.write(text);
    if (!stdout.writableNeedDrain) return undefined;
    return (drained ??= new Promise<void>((resolve) => stdout.once?.('drain', () => resolve((drained = undefined)))));
  };
}
