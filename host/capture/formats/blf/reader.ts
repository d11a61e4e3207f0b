// Reads Vector's binary log: a header, then containers, whose joined contents are a second stream of objects.
import { constants, inflateSync } from 'node:zlib';
import { readBlfObject } from './objects.js';
import type { Parser } from '../lines.js';
import type { Reading } from '../../reading.js';
import { localTimeUs } from '../../time-text.js';

export const BLF_SIGNATURE = 'LOGG';
/** For one object, and for one container when unpacked. Real containers hold 128 KiB. */
const MAX_BLF_OBJECT_BYTES = 16 * 2 ** 20;

const OBJECT_SIGNATURE = Buffer.from('LOBJ');
const FILE_HEADER_BYTES = 72;
const BASE_HEADER_BYTES = 16;
const CONTAINER_HEADER_BYTES = 32;
const MAX_PADDING_BYTES = 7;
const CONTAINER = 10;
const [STORED, DEFLATED] = [0, 2];
const LIMIT = `the limit of ${MAX_BLF_OBJECT_BYTES / 2 ** 20} MiB`;

/** Cuts bytes into objects. Padding differs by type and by writer, so each object is found by its signature. */
class ObjectStream {
  private pieces: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = 0;
  private passedBytes = 0;

  constructor(
    private readonly reading: Reading,
    private readonly take: (object: Buffer) => void,
  ) {}

  push(chunk: Buffer): void {
    this.pieces.push(chunk);
    this.heldBytes += chunk.length;
    if (this.heldBytes < this.neededBytes) return;
    const bytes = Buffer.concat(this.pieces);
    this.pieces = [bytes.subarray(this.cut(bytes))];
    this.heldBytes = this.pieces[0]!.length;
  }

  /** Takes out what has not become an object; undefined if that is only padding. */
  drain(): Buffer | undefined {
    const rest = Buffer.concat(this.pieces.splice(0));
    const damaged = this.passedBytes + rest.length > MAX_PADDING_BYTES || rest.includes(OBJECT_SIGNATURE[0]!);
    this.heldBytes = this.neededBytes = this.passedBytes = 0;
    return damaged ? rest : undefined;
  }

  /** Returns where the unfinished rest begins. */
  private cut(bytes: Buffer): number {
    for (let at = 0; ;) {
      const found = bytes.indexOf(OBJECT_SIGNATURE, at);
      const start = found < 0 ? Math.max(at, bytes.length - OBJECT_SIGNATURE.length + 1) : found;
      this.passedBytes += start - at;
      this.neededBytes = BASE_HEADER_BYTES;
      if (start + BASE_HEADER_BYTES > bytes.length) return start;
      const size = bytes.readUInt32LE(start + 8);
      const isSane = size >= BASE_HEADER_BYTES && size <= MAX_BLF_OBJECT_BYTES;
      this.neededBytes = size;
      if (isSane && start + size > bytes.length) return start;
      if (this.passedBytes > MAX_PADDING_BYTES) this.reading.bad(`${this.passedBytes} bytes belong to no object`);
      this.passedBytes = 0;
      if (isSane) this.take(bytes.subarray(start, start + size));
      else this.reading.bad(`an object claims ${size} bytes, which is too few or over ${LIMIT}`);
      at = start + (isSane ? size : OBJECT_SIGNATURE.length);
    }
  }
}

export class BlfParser implements Parser {
  private header = Buffer.alloc(0);
  private bytesRead = 0;
  private startUs = 0;
  private readonly outer: ObjectStream;
  private readonly inner: ObjectStream;

  constructor(private readonly reading: Reading) {
    let objects = 0;
    const read = (object: Buffer): void => {
      reading.object = ++objects;
      readBlfObject(object, this.startUs, reading);
      reading.object = 0;
    };
    this.inner = new ObjectStream(reading, read);
    this.outer = new ObjectStream(reading, (object) => (isContainer(object) ? this.unpack(object) : read(object)));
  }

  push(chunk: Buffer): void {
    const chunkStart = this.bytesRead;
    this.bytesRead += chunk.length;
    if (chunkStart < FILE_HEADER_BYTES) {
      this.header = Buffer.concat([this.header, chunk.subarray(0, FILE_HEADER_BYTES - chunkStart)]);
      if (this.bytesRead < FILE_HEADER_BYTES) return;
      this.startUs = readSystemTimeUs(this.header.subarray(40));
    }
    const headerBytes = Math.max(this.header.readUInt32LE(4), FILE_HEADER_BYTES);
    if (this.bytesRead > headerBytes) this.outer.push(chunk.subarray(Math.max(headerBytes - chunkStart, 0)));
  }

  end(): void {
    const rest = this.outer.drain();
    if (rest && isContainer(rest)) this.unpack(rest, constants.Z_SYNC_FLUSH);
    const isShort =
      this.bytesRead < FILE_HEADER_BYTES || this.bytesRead + MAX_PADDING_BYTES < this.header.readBigUInt64LE(16);
    if (rest || this.inner.drain() || isShort) this.reading.bad(`the file is cut off after ${this.bytesRead} bytes`);
  }

  private unpack(container: Buffer, finishFlush = constants.Z_FINISH): void {
    const method = container.readUInt16LE(BASE_HEADER_BYTES);
    let content = container.subarray(CONTAINER_HEADER_BYTES);
    if (method !== STORED && method !== DEFLATED) return this.skip(`has the unknown compression method ${method}`);
    try {
      if (method === DEFLATED) content = inflateSync(content, { maxOutputLength: MAX_BLF_OBJECT_BYTES, finishFlush });
    } catch (error) {
      return this.skip(error instanceof RangeError ? `unpacks to more than ${LIMIT}` : 'is damaged');
    }
    this.inner.push(content);
  }

  /** An object that began in the container before must not be completed from the one after. */
  private skip(problem: string): void {
    this.inner.drain();
    this.reading.bad(`a container ${problem}`);
  }
}

function isContainer(object: Buffer): boolean {
  return object.length >= CONTAINER_HEADER_BYTES && object.readUInt32LE(12) === CONTAINER;
}

/** A Windows SYSTEMTIME, or 0 where the file has none. */
function readSystemTimeUs(bytes: Buffer): number {
  const word = (index: number): number => bytes.readUInt16LE(2 * index);
  const timeUs = localTimeUs(word(0), word(1), word(3), [word(4), word(5), word(6)]) + 1000 * word(7);
  return Math.max(timeUs || 0, 0);
}
