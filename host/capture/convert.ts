import { closeSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { InputError } from '../input/input-error.js';
import { OUTPUT_EXTENSIONS, OUTPUT_FORMATS, type OutputFormat } from './formats/registry.js';
import type { CaptureWriter } from './formats/writer.js';
import type { CaptureReader } from './read.js';

type WriteBytes = (bytes: Buffer) => unknown;

/**
 * Streams a capture into another log format. Resolves with notes on what that format could not hold.
 * @param reader The capture.
 * @param output A file, gzipped if it ends in `.gz`, or a function that takes each piece and is awaited.
 * @param format The default follows from the file's extension, and is `candump` for a function.
 */
export async function convertCapture(
  reader: CaptureReader,
  output: string | WriteBytes,
  format?: OutputFormat,
): Promise<string[]> {
  if (typeof output !== 'string') {
    // A writer reuses its buffer, and the caller may keep the piece.
    return copyRecords(reader, writerNamed(format ?? 'candump'), (bytes) => output(Buffer.from(bytes)));
  }
  const writer = format === undefined ? writerForFile(output) : writerNamed(format);
  if (isSameFile(reader.path, output)) {
    throw new InputError({ file: output }, 'the output would replace the capture', 'name another file');
  }
  return writeFile(reader, writer, output);
}

function writerNamed(name: string): CaptureWriter {
  const format = OUTPUT_FORMATS.find((each) => each.name === name);
  if (format) return new format.Writer();
  const fix = `use one of ${OUTPUT_FORMATS.map((each) => each.name).join(', ')}`;
  throw new InputError({ file: '--format' }, `canrig does not write "${name}"`, fix);
}

function writerForFile(path: string): CaptureWriter {
  const name = path.toLowerCase().replace(/\.gz$/, '');
  const format = OUTPUT_FORMATS.find(({ extensions }) => extensions.some((extension) => name.endsWith(extension)));
  if (format) return new format.Writer();
  const fix = `end it with ${OUTPUT_EXTENSIONS}, or give --format`;
  throw new InputError({ file: path }, 'the name shows no format that canrig writes', fix);
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [statSync(first), statSync(second)];
    return a.isFile() && a.dev === b.dev && a.ino === b.ino;
  } catch {
    // The reader and the writer each say what is wrong with their path.
    return false;
  }
}

async function copyRecords(reader: CaptureReader, writer: CaptureWriter, write: WriteBytes): Promise<string[]> {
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
async function writeFile(reader: CaptureReader, writer: CaptureWriter, path: string): Promise<string[]> {
  const { target, partial, descriptor } = openOutput(path);
  try {
    const pack = /\.gz$/i.test(path) ? gzipSync : (bytes: Buffer): Buffer => bytes;
    const notes = await copyRecords(reader, writer, (bytes) => writeFileSync(descriptor, pack(bytes)));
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
