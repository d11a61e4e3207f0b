import { isUtf8 } from 'node:buffer';
import { closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import iconv from 'iconv-lite';
import { InputError, type Place } from './input-error.js';

export interface TextFileOptions {
  maxBytes: number;
  /** A name that iconv-lite knows, such as `gbk`. A byte-order mark overrules it. */
  encoding?: string;
  /** Where the user named the file. A file that cannot be opened is reported there. */
  namedAt?: Place;
}

export interface TextFile {
  /** Every line end is LF. */
  text: string;
  warnings: string[];
}

const CHUNK_BYTES = 1 << 16;
const SNIFF_LENGTH = 4096;
const REPLACEMENT_CHARACTER = 0xfffd;
const PIPE_TIMEOUT_MS = 3000;
const PIPE_POLL_MS = 5;

/** UTF-32 comes first: its little-endian mark begins with that of UTF-16. */
const BYTE_ORDER_MARKS = [
  { start: 'fffe0000', encoding: 'utf-32le' },
  { start: '0000feff', encoding: 'utf-32be' },
  { start: 'fffe', encoding: 'utf-16le' },
  { start: 'feff', encoding: 'utf-16be' },
  { start: 'efbbbf', encoding: 'utf-8' },
];

const BINARY_FORMATS = [
  { start: '504b0304', kind: 'a workbook or a zip archive', fix: 'save the sheet as CSV, or unpack the archive' },
  { start: 'd0cf11e0', kind: 'an Office document', fix: 'save the sheet as CSV' },
  { start: '1f8b', kind: 'compressed with gzip', fix: 'unpack it first' },
  { start: '255044462d', kind: 'a PDF document', fix: 'name a text file' },
];

/** Reads and decodes a user's text file. Throws an InputError for anything that is not one. */
export function readTextFile(path: string, options: TextFileOptions): TextFile {
  if (options.encoding !== undefined && !iconv.encodingExists(options.encoding)) {
    const place = options.namedAt ?? { file: path };
    throw new InputError(place, `unknown encoding "${options.encoding}"`, 'use a name such as utf-8, cp1252 or gbk');
  }
  const { text, warnings } = decode(readBytes(path, options), path, options.encoding);
  if (looksBinary(text)) {
    throw new InputError({ file: path }, 'this is binary data, with NUL or control bytes', 'name a plain text file');
  }
  // DOS tools end a file with Ctrl-Z.
  const end = text.indexOf('\x1a', text.length - 3);
  const body = end >= 0 && text.slice(end + 1).trim() === '' ? text.slice(0, end) : text;
  return { text: body.replace(/^\ufeff+/, '').replace(/\r\r\n|\r\n?/g, '\n'), warnings };
}

function readBytes(path: string, { maxBytes, namedAt }: TextFileOptions): Buffer {
  const refuse = (problem: string, fix: string): InputError =>
    new InputError(namedAt ?? { file: path }, `${namedAt ? path : 'this path'} ${problem}`, fix);
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw refuse('is a folder', 'name a file');
    if (!stats.isFile() && !stats.isFIFO()) throw refuse('is a device or a socket', 'name a file');
    if (stats.size > maxBytes) throw tooLarge(path, maxBytes);
    // Without O_NONBLOCK, opening a pipe that has no writer would never return.
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return readToEnd(descriptor, path, maxBytes, stats.isFIFO() ? PIPE_TIMEOUT_MS : Infinity);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') throw refuse('does not exist', 'check the name and the folder');
    throw refuse(`cannot be read (${code})`, 'check the name and the permissions');
  }
}

function readToEnd(descriptor: number, path: string, maxBytes: number, timeoutMs: number): Buffer {
  const giveUpMs = performance.now() + timeoutMs;
  const chunk = Buffer.alloc(CHUNK_BYTES);
  const chunks: Buffer[] = [];
  let total = 0;
  while (performance.now() < giveUpMs) {
    const count = readOrWait(descriptor, chunk);
    if (count === undefined) continue;
    if (count === 0) return Buffer.concat(chunks);
    total += count;
    if (total > maxBytes) throw tooLarge(path, maxBytes);
    chunks.push(Buffer.from(chunk.subarray(0, count)));
  }
  throw new InputError({ file: path }, `this pipe did not end in ${timeoutMs / 1000} s`, 'save its text to a file');
}

/** Undefined, after a short sleep, if a pipe has nothing yet. */
function readOrWait(descriptor: number, chunk: Buffer): number | undefined {
  try {
    return readSync(descriptor, chunk);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PIPE_POLL_MS);
    return undefined;
  }
}

function tooLarge(file: string, maxBytes: number): InputError {
  const [unit, unitBytes] =
    maxBytes >= 2 ** 20 ? ['MiB', 2 ** 20] : maxBytes >= 2 ** 10 ? ['KiB', 2 ** 10] : ['bytes', 1];
  const limit = `${maxBytes / unitBytes} ${unit}`;
  return new InputError(
    { file },
    `the file is over the limit of ${limit}`,
    'check that it is the right one, or trim it',
  );
}

function decode(bytes: Buffer, file: string, chosenEncoding?: string): TextFile {
  const head = bytes.toString('hex', 0, 8);
  const binary = BINARY_FORMATS.find(({ start }) => head.startsWith(start));
  if (binary) throw new InputError({ file }, `this is ${binary.kind}, not text`, binary.fix);

  const mark = BYTE_ORDER_MARKS.find(({ start }) => head.startsWith(start));
  const body = bytes.subarray(mark ? mark.start.length / 2 : 0);
  const encoding = mark?.encoding ?? chosenEncoding ?? unmarkedUtf16(body) ?? 'utf-8';
  if (!/^utf-?8$/i.test(encoding)) return { text: iconv.decode(body, encoding), warnings: [] };
  return isUtf8(body) ? { text: body.toString(), warnings: [] } : decodeNonUtf8(body, file);
}

/** A stray byte must not garble all the rest of a UTF-8 file. Legacy code pages seldom form valid sequences. */
function decodeNonUtf8(bytes: Buffer, file: string): TextFile {
  const text = bytes.toString();
  let validSurplus = 0;
  for (let index = 0; index < text.length; index += 1) {
    const code = text.charCodeAt(index);
    if (code >= 0x80) validSurplus += code === REPLACEMENT_CHARACTER ? -1 : 1;
  }
  if (validSurplus > 0) {
    return { text, warnings: [`${file}: some bytes are not UTF-8 and were replaced; check the names`] };
  }
  return {
    text: iconv.decode(bytes, 'windows-1252'),
    warnings: [`${file}: not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8`],
  };
}

/** Text that is mostly ASCII has, in UTF-16, a zero in every other byte. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, SNIFF_LENGTH);
  const zerosAt = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const surplus = zerosAt(1) - zerosAt(0);
  if (Math.abs(surplus) <= head.length / 8) return undefined;
  return surplus > 0 ? 'utf-16le' : 'utf-16be';
}

/** A few control characters are let through, since real comments hold them. */
function looksBinary(text: string): boolean {
  const head = [...text.slice(0, SNIFF_LENGTH)];
  const controls = head.filter((character) => character < ' ' && !'\t\n\r\f\x1a'.includes(character));
  return text.includes('\0') || controls.length > head.length / 16;
}
