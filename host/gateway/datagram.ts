// Version 2 of cannelloni's UDP format. Numbers are big-endian.
import { ERROR_FLAG } from '../can/error-report.js';
import { FD_SIZES, MAX_CLASSIC_SIZE, type Frame } from '../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from '../can/identifier.js';
import { EXTENDED_FLAG, linuxId, REMOTE_FLAG } from '../can/linux-id.js';

const VERSION = 2;
const DATA_OPCODE = 0;
/** Version, opcode, sequence number and a 16-bit count of frames. */
const HEADER_BYTES = 5;
/** The identifier with Linux's flags, and the length. */
const FRAME_HEADER_BYTES = 5;
/** In the length. A byte of flags then follows it. */
const FD_MARK = 0x80;
const FD_FLAG = { bitRateSwitch: 1, errorPassive: 2 };

/** What an Ethernet frame has room for behind the headers of IPv6, UDP and the datagram. */
export const CAPACITY_BYTES = 1500 - 40 - 8 - HEADER_BYTES;

export interface Datagram {
  /** 0 to 255. */
  sequence: number;
  frames: Frame[];
}

export function packedBytes({ fd, data }: Frame): number {
  return FRAME_HEADER_BYTES + (fd ? 1 : 0) + data.length;
}

export function encodeDatagram({ sequence, frames }: Datagram): Buffer {
  const bytes = Buffer.alloc(frames.reduce((sum, frame) => sum + packedBytes(frame), HEADER_BYTES));
  bytes.set([VERSION, DATA_OPCODE, sequence]);
  let at = bytes.writeUInt16BE(frames.length, 3);
  for (const { id, extended, remote, dlc, data, fd } of frames) {
    at = bytes.writeUInt32BE(linuxId({ id, extended, remote }), at);
    bytes[at++] = remote ? Math.min(dlc, MAX_CLASSIC_SIZE) : data.length | (fd ? FD_MARK : 0);
    if (fd) bytes[at++] = (fd.bitRateSwitch ? FD_FLAG.bitRateSwitch : 0) | (fd.errorPassive ? FD_FLAG.errorPassive : 0);
    bytes.set(data, at);
    at += data.length;
  }
  return bytes;
}

/** Returns the whole datagram, or what is wrong with it. Bytes after the last frame are ignored, as cannelloni does. */
export function decodeDatagram(bytes: Buffer): Datagram | string {
  if (bytes.length < HEADER_BYTES) return 'it is shorter than a header';
  if (bytes[0] !== VERSION) return `it has version ${bytes[0]}, not ${VERSION}`;
  if (bytes[1] !== DATA_OPCODE) return `it has opcode ${bytes[1]}, not ${DATA_OPCODE}`;
  const frames: Frame[] = [];
  let at = HEADER_BYTES;
  for (let left = bytes.readUInt16BE(3); left > 0; left--) {
    const frame = decodeFrame(bytes, at);
    if (typeof frame === 'string') return `its frame ${frames.length + 1} ${frame}`;
    frames.push(frame);
    at += packedBytes(frame);
  }
  return { sequence: bytes[2]!, frames };
}

function decodeFrame(bytes: Buffer, at: number): Frame | string {
  if (at + FRAME_HEADER_BYTES > bytes.length) return 'is cut short';
  const word = bytes.readUInt32BE(at);
  const id = word & MAX_EXTENDED_ID;
  const extended = (word & EXTENDED_FLAG) !== 0;
  const remote = (word & REMOTE_FLAG) !== 0;
  const isFd = (bytes[at + 4]! & FD_MARK) !== 0;
  const size = bytes[at + 4]! & ~FD_MARK;
  const dlc = FD_SIZES.indexOf(size);
  if (word & ERROR_FLAG) return 'is an error report';
  if (!extended && id > MAX_STANDARD_ID) return 'has an identifier too long for a standard frame';
  if (dlc < 0 || (!isFd && size > MAX_CLASSIC_SIZE)) return `cannot have ${size} bytes`;
  if (isFd && remote) return 'is both remote and CAN FD';
  const start = at + FRAME_HEADER_BYTES + (isFd ? 1 : 0);
  const end = remote ? start : start + size;
  if (end > bytes.length) return 'is cut short';
  const frame = { id, extended, remote, dlc, data: Uint8Array.from(bytes.subarray(start, end)) };
  if (!isFd) return frame;
  const has = (flag: number): boolean => (bytes[start - 1]! & flag) !== 0;
  return { ...frame, fd: { bitRateSwitch: has(FD_FLAG.bitRateSwitch), errorPassive: has(FD_FLAG.errorPassive) } };
}
