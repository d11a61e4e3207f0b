// Builds BLF files from the layout that Vector's header file gives.
import { deflateSync } from 'node:zlib';

export function object(type, body, timeNs = 1_000_000) {
  const head = Buffer.alloc(32);
  head.write('LOBJ');
  head.writeUInt16LE(32, 4);
  head.writeUInt16LE(1, 6);
  head.writeUInt32LE(32 + body.length, 8);
  head.writeUInt32LE(type, 12);
  head.writeUInt32LE(2, 16);
  head.writeBigUInt64LE(BigInt(timeNs), 24);
  return Buffer.concat([head, body]);
}

/** Type 1, which is 48 bytes long. */
export function classic({
  id = 0x2a0,
  data = [7],
  dlc = data.length,
  flags = 0,
  channel = 1,
  timeNs = 1_000_000,
} = {}) {
  const body = Buffer.alloc(16);
  body.set([channel, 0, flags, dlc]);
  body.writeUInt32LE(id, 4);
  body.set(data, 8);
  return object(1, body, timeNs);
}

/** Type 101. */
export function fd64({ id = 0x2a0, dlc, size, data, flags = 0x1000, direction = 0, channel = 1, timeNs = 1_000_000 }) {
  const body = Buffer.alloc(40);
  body.set([channel, dlc, size]);
  body.writeUInt32LE(id, 4);
  body.writeUInt32LE(flags, 12);
  body[34] = direction;
  return object(101, Buffer.concat([body, Buffer.from(data)]), timeNs);
}

export function container(content, packed = deflateSync(content)) {
  const head = Buffer.alloc(32);
  head.write('LOBJ');
  head.writeUInt16LE(16, 4);
  head.writeUInt32LE(32 + packed.length, 8);
  head.writeUInt32LE(10, 12);
  head.writeUInt16LE(packed === content ? 0 : 2, 16);
  head.writeUInt32LE(content.length, 24);
  return Buffer.concat([head, packed, Buffer.alloc(packed.length % 4)]);
}

/** `start` is a SYSTEMTIME's eight numbers. */
export function blf(containers, start = []) {
  const head = Buffer.alloc(144);
  head.write('LOGG');
  head.writeUInt32LE(144, 4);
  start.forEach((word, index) => head.writeUInt16LE(word, 40 + 2 * index));
  const file = Buffer.concat([head, ...containers]);
  file.writeBigUInt64LE(BigInt(file.length), 16);
  return file;
}

export function blfOf(...objects) {
  return blf([container(Buffer.concat(objects))]);
}
