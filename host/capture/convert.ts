import { closeSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { InputError } from '../input/input-error.js';
import { AscWriter } from './formats/asc/writer.js';
import { CandumpWriter } from './formats/candump/writer.js';
import { PcapngWriter } from './formats/pcapng/writer.js';
import type { CaptureReader } from './read.js';

const WRITERS = { candump: CandumpWriter, asc: AscWriter, pcapng: PcapngWriter };

export type OutputFormat = keyof typeof WRITERS;

const FORMAT_OF_ENDING: [RegExp, OutputFormat][] = [
  [/^-$|\.(log|candump|txt)(\.gz)?$/i, 'candump'],
  [/\.asc(\.gz)?$/i, 'asc'],
  [/\.pcapng(\.gz)?$/i, 'pcapng'],
];

export function outputFormatOf(path: string): OutputFormat {
  const [, format] = FORMAT_OF_ENDING.find(([ending]) => ending.test(path)) ?? [];
  if (format) return format;
  const fix = 'end it with .log, .asc or .pcapng, or give --format';
  throw new InputError({ file: path }, 'the name shows no format that canrig writes', fix);
}

/** Streams a capture into another format. Returns what that format could not hold. */
export async function convertCapture(
  reader: CaptureReader,
  format: OutputFormat,
  write: (bytes: Buffer) => unknown,
): Promise<string[]> {
  const writer = new WRITERS[format]();
  const flush = async (): Promise<void> => {
    const bytes = writer.take();
    if (bytes.length > 0) await write(bytes);
  };
  const { timed } = await reader.scan(writer, flush);
  writer.end?.();
  await flush();
  return [...(timed ? [] : ['the capture has no times, so every record is at 0']), ...writer.notes];
}

/** The file takes its name only when it is whole, so a failure leaves an older one as it was. `.gz` packs it. */
export async function convertToFile(reader: CaptureReader, format: OutputFormat, path: string): Promise<string[]> {
  const { target, partial, descriptor } = openOutput(path);
  try {
    const pack = /\.gz$/i.test(path) ? gzipSync : (bytes: Buffer): Buffer => bytes;
    const notes = await convertCapture(reader, format, (bytes) => writeFileSync(descriptor, pack(bytes)));
    if (partial) renameSync(partial, target);
    return notes;
  } finally {
    closeSync(descriptor);
    if (partial) rmSync(partial, { force: true });
  }
}

/** A device or a pipe is written in place. */
function openOutput(path: string): { target: string; partial?: string; descriptor: number } {
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old && !old.isFile()) return { target: path, descriptor: openSync(path, 'w') };
    const target = old ? realpathSync(path) : path;
    const partial = `${target}.${process.pid}.part`;
    return { target, partial, descriptor: openSync(partial, 'wx') };
  } catch (error) {
    const problem = `cannot write a file here (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: path }, problem, 'check the folder and the permissions');
  }
}
