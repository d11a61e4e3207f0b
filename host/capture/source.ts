// The bytes of a capture: from a file, a pipe or standard input, unpacked, and in UTF-8 if they were wider.
import { closeSync, createReadStream, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { createGunzip, gunzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { InputError, type Place } from '../input/input-error.js';

type Decoder = ReturnType<typeof iconv.getDecoder>;

export type Chunks = AsyncIterable<Buffer>;

/** Thrown where a source is cut off or damaged. The bytes before that are valid. */
export class DamagedSource extends Error {}

/** A gzipped file that could not be unpacked, so that nothing is known of its content. */
export class GzipError extends InputError {}

const CHUNK_BYTES = 1 << 18;
const HEAD_BYTES = 16;
const MAX_UNPACKED_BYTES = 256 * 2 ** 20;
/** Deflate packs at most about 1000 to 1, so a step unpacks to no more than 16 MiB. */
const PACKED_STEP_BYTES = 1 << 14;

const WIDE_ENCODINGS: [start: RegExp, encoding: string][] = [
  [/^(fffe0000|(..000000){2})/, 'utf-32le'],
  [/^(0000feff|(000000(?!00)..){2})/, 'utf-32be'],
  [/^(fffe|((?!00)..00){4})/, 'utf-16le'],
  [/^(feff|(00(?!00)..){4})/, 'utf-16be'],
];

function pathError(path: string, namedAt: Place | undefined, problem: string, fix: string): InputError {
  return new InputError(namedAt ?? { file: path }, `${namedAt ? path : 'this path'} ${problem}`, fix);
}

function explain(error: unknown, path: string, namedAt?: Place): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) return error;
  if (code === 'ENOENT' || code === 'ENOTDIR')
    return pathError(path, namedAt, 'does not exist', 'check the name and the folder');
  return pathError(path, namedAt, `cannot be read (${code})`, 'check the file and its permissions');
}

export async function* fileChunks(path: string, namedAt?: Place): Chunks {
  if (path === '/dev/stdin') return yield* process.stdin;
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw pathError(path, namedAt, 'is a folder', 'name a file');
    if (!stats.isFile() && !stats.isFIFO()) throw pathError(path, namedAt, 'is a device or a socket', 'name a file');
    yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
  } catch (error) {
    throw explain(error, path, namedAt);
  }
}

/** The unwrapped bytes of a plain file, for a caller that cannot wait. Only here is gzip unpacked all at once. */
export function* fileChunksSync(path: string, namedAt?: Place): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    if (!statSync(path).isFile()) throw pathError(path, namedAt, 'is no plain file', 'name a file');
    descriptor = openSync(path, 'r');
    let decoder: Decoder | null | undefined;
    for (const chunk of unpackedSync(descriptor, path, namedAt)) {
      if (decoder === undefined) decoder = decoderFor(chunk);
      yield decoder ? Buffer.from(decoder.write(chunk)) : chunk;
    }
  } catch (error) {
    throw explain(error, path, namedAt);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function* unpackedSync(descriptor: number, path: string, namedAt?: Place): Generator<Buffer> {
  const readAt = (position: number): Buffer => {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    return chunk.subarray(0, readSync(descriptor, chunk, 0, CHUNK_BYTES, position));
  };
  let chunkAt = readAt;
  if (isGzip(readAt(0))) {
    try {
      const bytes = gunzipSync(readFileSync(descriptor), { maxOutputLength: MAX_UNPACKED_BYTES });
      chunkAt = (position) => bytes.subarray(position, position + CHUNK_BYTES);
    } catch (error) {
      throw gzipError(error as NodeJS.ErrnoException, path, namedAt);
    }
  }
  for (let position = 0, chunk; (chunk = chunkAt(position)).length > 0; position += chunk.length) yield chunk;
}

function gzipError({ code, message }: NodeJS.ErrnoException, path: string, namedAt?: Place): GzipError {
  const [place, file] = [namedAt ?? { file: path }, namedAt ? path : 'this file'];
  if (code !== 'ERR_BUFFER_TOO_LARGE' && code !== 'ERR_FS_FILE_TOO_LARGE') {
    return new GzipError(place, `${file} is gzip data that is cut off or damaged (${message})`, 'copy the file again');
  }
  const problem = `${file} unpacks to over the limit of ${MAX_UNPACKED_BYTES / 2 ** 20} MiB for a gzipped capture`;
  return new GzipError(place, problem, 'unpack it first, since a plain capture may have any size');
}

function isGzip(head: Buffer): boolean {
  return head.toString('hex', 0, 2) === '1f8b';
}

/** Null for text that is not UTF-16 or UTF-32. */
function decoderFor(head: Buffer): Decoder | null {
  const wide = WIDE_ENCODINGS.find(([start]) => start.test(head.toString('hex', 0, 8)));
  return wide ? iconv.getDecoder(wide[1]) : null;
}

/** The first bytes, and all the bytes. It waits for only a few, since a live pipe may be slow. */
async function peek(source: Chunks): Promise<{ head: Buffer; chunks: Chunks }> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, chunks: all() };
}

/** Not a pipe of streams, which on an error would throw away the valid output that it still holds. */
async function* gunzip(source: Chunks): Chunks {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  const output: Buffer[] = [];
  let resume: () => void;
  stream.on('data', (chunk: Buffer) => output.push(chunk));
  // `close` follows, and `errored` then holds the cause.
  stream.on('error', () => undefined).on('close', () => resume());
  async function* step(begin: () => void): Chunks {
    if (!stream.closed) await new Promise<void>((resolve) => ((resume = resolve), begin()));
    yield* output.splice(0);
    if (stream.errored) throw new DamagedSource(`the gzip data is cut off or damaged (${stream.errored.message})`);
  }
  try {
    for await (const chunk of source) {
      for (let start = 0; start < chunk.length; start += PACKED_STEP_BYTES) {
        yield* step(() => stream.write(chunk.subarray(start, start + PACKED_STEP_BYTES), () => resume()));
      }
    }
    yield* step(() => stream.end());
  } finally {
    stream.removeAllListeners('close').destroy();
  }
}

async function* narrow(source: Chunks, decoder: Decoder): Chunks {
  for await (const chunk of source) yield Buffer.from(decoder.write(chunk));
}

/** The first chunk holds at least the file's signature. */
export async function unwrap(source: Chunks): Promise<Chunks> {
  let bytes = await peek(source);
  if (isGzip(bytes.head)) bytes = await peek(gunzip(bytes.chunks));
  const decoder = decoderFor(bytes.head);
  return decoder ? narrow(bytes.chunks, decoder) : bytes.chunks;
}
