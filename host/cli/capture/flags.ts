// What the commands that read a capture share.
import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { chooseRates } from '../../capture/choose-rates.js';
import { READABLE_TITLES } from '../../capture/formats/registry.js';
import type { BusRates } from '../../capture/frame-bits.js';
import type { CaptureReader } from '../../capture/read.js';
import type { IdRange } from '../../capture/senders.js';
import { InputError } from '../../input/input-error.js';
import { printable } from '../../report/table.js';
import { readRateFlags } from '../flags/flags.js';
import type { Session } from '../session.js';

export interface CaptureFlags {
  strict?: boolean;
  delta?: boolean;
  interface?: string;
}

export interface RateFlags {
  bitrate?: string;
  dataBitrate?: string;
}

export function addCaptureInput(command: Command): Command {
  return command
    .argument('<capture>', `a ${READABLE_TITLES} file, also gzipped; - for standard input`)
    .option('--interface <name>', 'read only this interface; channel 1 of a Vector or PEAK file is can0')
    .option('--strict', 'stop at the first bad line')
    .option('--delta', 'the times are gaps, as candump -t d prints them');
}

export function addRateFlags(command: Command, purpose: string): Command {
  return command
    .option('--bitrate <rate>', `the nominal bit rate, such as 500k${purpose}`)
    .option('--data-bitrate <rate>', 'the bit rate of the CAN FD data phase, such as 2M');
}

export function warn(session: Session, text: string): void {
  session.stderr.write(`warning: ${printable(text)}\n`);
}

/** Waits for the write, so that a slow reader does not make memory grow. */
export async function print({ stdout }: Session, bytes: Buffer): Promise<void> {
  if (stdout instanceof Writable) await new Promise((resolve) => stdout.write(bytes, resolve));
  else stdout.write(bytes.toString());
}

export async function openCapture(path: string, flags: CaptureFlags, session: Session): Promise<CaptureReader> {
  const { CaptureReader } = await import('../../capture/read.js');
  const { strict, delta: deltaTimes, interface: name } = flags;
  return new CaptureReader(path, { strict, deltaTimes, interface: name, warn: (text) => warn(session, text) });
}

/** The flags win over the rates that a message set states. */
export function readRates(flags: RateFlags, stated: BusRates = {}): BusRates {
  return chooseRates(readRateFlags(flags), stated);
}

/** Reads `0x100-0x1FF,0x2A0`. */
export async function readIdRanges(flag: string, text: string): Promise<IdRange[]> {
  const { ID_RANGE_FIX, parseIdRange } = await import('../../capture/senders.js');
  return text.split(',').map((part) => {
    const range = parseIdRange(part);
    if (!range) throw new InputError({ file: flag }, `"${part}" is no id`, ID_RANGE_FIX);
    return range;
  });
}
