// The four kinds of frame of ISO 15765-2, with normal addressing.
import { FD_SIZES, MAX_CLASSIC_SIZE } from '../../can/frame.js';

export type FlowStatus = 'continue' | 'wait' | 'overflow' | 'invalid';

export type IsoTpFrame =
  | { kind: 'single'; data: Uint8Array }
  | { kind: 'first'; size: number; data: Uint8Array }
  | { kind: 'consecutive'; sequence: number; data: Uint8Array }
  | { kind: 'flow-control'; status: FlowStatus; blockSize: number; stMinUs: number };

export interface IsoTpSettings {
  /** The payload of a full frame that is sent: 8, or a size of CAN FD. */
  frameSize: number;
  /** The byte that fills a frame up to 8. With null, frames are as short as they can be. */
  padding: number | null;
  /** What our flow control asks of the other side. A block size of 0 means no further flow control. */
  blockSize: number;
  stMinUs: number;
  /** N_As, N_Ar, N_Bs and N_Cr alike. */
  timeoutUs: number;
}

export const ISOTP_DEFAULTS: IsoTpSettings = {
  frameSize: MAX_CLASSIC_SIZE,
  padding: 0xcc,
  blockSize: 0,
  stMinUs: 0,
  timeoutUs: 1e6,
};

/** `unsent` is our own side's failure: the frame never got onto the bus. */
export interface TransferFailure {
  kind: 'unsent' | 'broken';
  reason: string;
}

export const SEQUENCE_MODULUS = 16;
export const MAX_ST_MIN_US = 127_000;
/** Above this, a first frame gives the size in 32 bits. */
const MAX_SHORT_SIZE = 0xfff;
const FLOW_STATUSES: FlowStatus[] = ['continue', 'wait', 'overflow'];
/** CAN FD has gaps between its sizes, so such a frame is padded whatever the settings say. */
const FD_PADDING = 0xcc;

/** The longest message that needs no flow control. Above 7 bytes the size takes a byte of its own. */
export function singleFrameCapacity(frameSize: number): number {
  return frameSize > MAX_CLASSIC_SIZE ? frameSize - 2 : frameSize - 1;
}

export function firstFrameCapacity(frameSize: number, messageSize: number): number {
  return frameSize - (messageSize > MAX_SHORT_SIZE ? 6 : 2);
}

export function encodeIsoTp(frame: IsoTpFrame, padding: number | null): Uint8Array {
  const bytes = [...headerOf(frame), ...('data' in frame ? frame.data : [])];
  const leastSize = Math.max(bytes.length, padding === null ? 0 : MAX_CLASSIC_SIZE);
  const payload = new Uint8Array(FD_SIZES.find((size) => size >= leastSize) ?? leastSize).fill(padding ?? FD_PADDING);
  payload.set(bytes);
  return payload;
}

function headerOf(frame: IsoTpFrame): number[] {
  switch (frame.kind) {
    case 'single':
      return frame.data.length < MAX_CLASSIC_SIZE ? [frame.data.length] : [0, frame.data.length];
    case 'first':
      if (frame.size <= MAX_SHORT_SIZE) return [0x10 | (frame.size >> 8), frame.size & 0xff];
      return [0x10, 0, ...[24, 16, 8, 0].map((shift) => (frame.size >>> shift) & 0xff)];
    case 'consecutive':
      return [0x20 | frame.sequence];
    case 'flow-control':
      return [0x30 | (FLOW_STATUSES.indexOf(frame.status) & 0xf), frame.blockSize, stMinCode(frame.stMinUs)];
  }
}

/** Undefined for a payload that the standard tells a receiver to ignore. */
export function decodeIsoTp(payload: Uint8Array): IsoTpFrame | undefined {
  const [first = 0xff, blockSize = 0, stMin] = payload;
  const [type, low] = [first >> 4, first & 0xf];
  if (type === 0) return decodeSingle(payload, low);
  if (type === 1) return decodeFirst(payload);
  if (type === 2) return { kind: 'consecutive', sequence: low, data: payload.subarray(1) };
  if (type !== 3 || stMin === undefined) return undefined;
  return { kind: 'flow-control', status: FLOW_STATUSES[low] ?? 'invalid', blockSize, stMinUs: stMinUsOf(stMin) };
}

function decodeSingle(payload: Uint8Array, shortSize: number): IsoTpFrame | undefined {
  const isLong = payload.length > MAX_CLASSIC_SIZE;
  const [start, size = 0] = isLong ? [2, payload[1]] : [1, shortSize];
  if (size === 0 || start + size > payload.length || (isLong && shortSize !== 0)) return undefined;
  return { kind: 'single', data: payload.subarray(start, start + size) };
}

function decodeFirst(payload: Uint8Array): IsoTpFrame | undefined {
  if (payload.length < MAX_CLASSIC_SIZE) return undefined;
  const view = new DataView(payload.buffer, payload.byteOffset);
  const shortSize = view.getUint16(0) & MAX_SHORT_SIZE;
  const [start, size] = shortSize === 0 ? [6, view.getUint32(2)] : [2, shortSize];
  const leastSize = 1 + (shortSize === 0 ? MAX_SHORT_SIZE : singleFrameCapacity(payload.length));
  return size < leastSize ? undefined : { kind: 'first', size, data: payload.subarray(start) };
}

/** 0x00 to 0x7F are milliseconds, and 0xF1 to 0xF9 hundreds of microseconds. A time between two is rounded up. */
function stMinCode(stMinUs: number): number {
  return stMinUs > 0 && stMinUs <= 900 ? 0xf0 + Math.ceil(stMinUs / 100) : Math.ceil(stMinUs / 1000);
}

/** A reserved code counts as the longest time. */
function stMinUsOf(code: number): number {
  return code >= 0xf1 && code <= 0xf9 ? 100 * (code - 0xf0) : Math.min(1000 * code, MAX_ST_MIN_US);
}
