// How the commands that use a CAN interface name it and set it up.
import { Option, type Command } from 'commander';
import { SLCAN_DIALECTS, type SlcanDialect, type TransportAddress } from '../../bench/transport/transport.js';
import { MAX_DATA_BITRATE, parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { printable } from '../../report/table.js';
import { readBitrateFlag, readWholeNumberFlag } from './flags.js';
import type { Session } from '../session.js';

export interface TransportFlags {
  bitrate?: string;
  dataBitrate?: string;
  baud?: string;
  dialect?: SlcanDialect;
}

export interface Rates {
  bitrate?: number;
  dataBitrate?: number;
}

export function addTransportFlags(command: Command): Command {
  return command
    .option('--bitrate <rate>', 'set on an slcan adapter, checked on SocketCAN')
    .option('--data-bitrate <rate>', 'the same for the data phase of CAN FD')
    .option('--baud <n>', 'the serial rate of an slcan adapter (default: 115200)')
    .addOption(
      new Option('--dialect <name>', "an slcan adapter's firmware (default: found out)").choices(SLCAN_DIALECTS),
    );
}

export function readRates({ bitrate, dataBitrate }: TransportFlags): Rates {
  return {
    bitrate: bitrate === undefined ? undefined : readBitrateFlag('--bitrate', bitrate),
    dataBitrate:
      dataBitrate === undefined ? undefined : readBitrateFlag('--data-bitrate', dataBitrate, MAX_DATA_BITRATE),
  };
}

/** Reads `socketcan:can0` or `slcan:/dev/ttyACM0`; undefined for anything else. */
export function readAddress(text: string, flags: TransportFlags): TransportAddress | undefined {
  const [, kind, where] = /^(socketcan|slcan):(.+)$/s.exec(text) ?? [];
  if (where === undefined) return undefined;
  if (kind === 'socketcan') return { kind, name: where };
  if (flags.bitrate === undefined) {
    throw new InputError({ file: text }, 'an slcan adapter must be told the bit rate', 'add --bitrate, as in 500k');
  }
  const baud = flags.baud === undefined ? undefined : readWholeNumberFlag('--baud', flags.baud, 300, 12_000_000);
  return { kind: 'slcan', port: where, baud, dialect: flags.dialect };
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

/** A promise if the reader of standard output lags, as `less` does. Writing on regardless would fill the memory. */
export function untilDrained(session: Session): Promise<void> | undefined {
  const stdout = session.stdout as Partial<NodeJS.WriteStream>;
  return stdout.writableNeedDrain ? new Promise((resolve) => stdout.once!('drain', resolve)) : undefined;
}
