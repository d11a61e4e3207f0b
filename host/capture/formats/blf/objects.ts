// The objects of a BLF file that concern CAN. All numbers are little-endian.
import { FD_SIZES } from '../../../can/frame.js';
import { VECTOR_FLAG } from '../asc/frame.js';
import { busError, sja1000Error, stateOfCounters, statusReport } from '../foreign-errors.js';
import type { Reading } from '../../reading.js';
import { channelName, type FrameSlot } from '../../record.js';

const HEADER_BYTES = 32;
const TEN_MICROSECONDS = 1;
const EXTENDED = 0x80000000;
const CAN_BUS_TYPE = 1;
const FD_64_DATA_OFFSET = 40;

interface ObjectType {
  /** The least that the body must hold. */
  bytes: number;
  read(body: Buffer, reading: Reading, headerBytes: number): void;
}

function setId(slot: FrameSlot, word: number): void {
  slot.extended = word >= EXTENDED;
  slot.id = word % EXTENDED;
}

function setData(slot: FrameSlot, stored: Buffer): void {
  slot.data.fill(0, stored.copy(slot.data, 0, 0, Math.max(slot.size, 0)));
}

/** Hands on a frame, unless it is only the request to send one. */
function finishFrame(reading: Reading, direction: number): void {
  reading.slot.sent = direction === 1;
  if (direction === 2 && !reading.slot.problem()) reading.unsupported('transmit request');
  else reading.frame();
}

/** Types 1, 86 and 100 begin alike: channel, flags, length code, identifier. */
function readFrameStart(body: Buffer, slot: FrameSlot): void {
  slot.interface = channelName(body.readUInt16LE(0));
  slot.setClassic(body[3]!, Boolean(body[2]! & 0x80));
  setId(slot, body.readUInt32LE(4));
}

function readClassic(body: Buffer, reading: Reading): void {
  readFrameStart(body, reading.slot);
  setData(reading.slot, body.subarray(8));
  finishFrame(reading, body[2]! & 3);
}

function readFd(body: Buffer, reading: Reading): void {
  const { slot } = reading;
  const flags = body[13]!;
  readFrameStart(body, slot);
  if (flags & 1 && slot.dlc < FD_SIZES.length) slot.setFd(FD_SIZES[slot.dlc]!, Boolean(flags & 2), Boolean(flags & 4));
  setData(slot, body.subarray(20, 20 + body[14]!));
  finishFrame(reading, body[2]! & 3);
}

/** Some writers store fewer bytes than they declare. The rest are zeros, as CANoe shows them. */
function readFd64(body: Buffer, reading: Reading, headerBytes: number): void {
  const { slot } = reading;
  const flags = body.readUInt32LE(12);
  slot.interface = channelName(body[0]!);
  slot.setClassic(body[1]!, Boolean(flags & VECTOR_FLAG.remote));
  if (flags & VECTOR_FLAG.fd && slot.dlc < FD_SIZES.length) {
    const [brs, esi] = [flags & VECTOR_FLAG.bitRateSwitch, flags & VECTOR_FLAG.errorPassive];
    slot.setFd(FD_SIZES[slot.dlc]!, Boolean(brs), Boolean(esi));
  }
  setId(slot, body.readUInt32LE(4));
  const extensionAt = body[35] ? Math.max(body[35] - headerBytes, 0) : body.length;
  setData(slot, body.subarray(FD_64_DATA_OFFSET, Math.min(FD_64_DATA_OFFSET + body[2]!, extensionAt)));
  finishFrame(reading, body[34]!);
}

function readError(channel: number, reading: Reading, report = busError()): void {
  reading.slot.interface = channelName(channel);
  reading.error(report);
}

/** Flag 1 says that the code is an SJA1000's. */
function readExtendedError(body: Buffer, reading: Reading): void {
  readError(body.readUInt16LE(0), reading, body[4]! & 1 ? sja1000Error(body[8]!) : undefined);
}

function readCounters(body: Buffer, reading: Reading): void {
  const counters = { transmitErrorCounter: body[2], receiveErrorCounter: body[3] };
  readError(body.readUInt16LE(0), reading, statusReport(stateOfCounters(counters), counters));
}

function readOverrun(body: Buffer, reading: Reading): void {
  if (body.readUInt32LE(0) !== CAN_BUS_TYPE) return reading.unsupported('overrun of another bus');
  reading.slot.interface = channelName(body.readUInt16LE(4));
  reading.loss("the driver's receive queue overran");
}

/** The object names no channel, so any may have lost frames. */
function readDataLost(_: Buffer, reading: Reading): void {
  const { interfaces } = reading.summary;
  for (const name of interfaces.length > 0 ? interfaces : [reading.options.interface ?? channelName(1)]) {
    reading.slot.interface = name;
    reading.loss("the logger's queue overflowed");
  }
}

const OBJECT_TYPES = new Map<number, ObjectType>([
  [1, { bytes: 16, read: readClassic }],
  [86, { bytes: 16, read: readClassic }],
  [100, { bytes: 20, read: readFd }],
  [101, { bytes: FD_64_DATA_OFFSET, read: readFd64 }],
  [2, { bytes: 2, read: (body, reading) => readError(body.readUInt16LE(0), reading) }],
  [73, { bytes: 9, read: readExtendedError }],
  [104, { bytes: 1, read: (body, reading) => readError(body[0]!, reading) }],
  [31, { bytes: 4, read: readCounters }],
  [91, { bytes: 6, read: readOverrun }],
  [125, { bytes: 0, read: readDataLost }],
]);

/** `object` is one whole object. Its time counts from `startUs`. */
export function readBlfObject(object: Buffer, startUs: number, reading: Reading): void {
  const [headerBytes, typeNumber] = [object.readUInt16LE(4), object.readUInt32LE(12)];
  const type = OBJECT_TYPES.get(typeNumber);
  if (!type) return reading.unsupported(`object of type ${typeNumber}`);
  if (headerBytes < HEADER_BYTES || object.length < headerBytes + type.bytes) {
    return reading.bad(`an object of type ${typeNumber} is too short`);
  }
  const ticks = object.readBigUInt64LE(24);
  reading.slot.timeUs = startUs + Number(object.readUInt32LE(16) === TEN_MICROSECONDS ? ticks * 10n : ticks / 1000n);
  type.read(object.subarray(headerBytes), reading, headerBytes);
}
