// A frame as canrig.h has it.
import { FD_SIZES, fdFrame, MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from '../../can/identifier.js';

const EXTENDED = 1;
const REMOTE = 2;
const FD = 4;
const BRS = 8;

export interface DeviceFrame {
  id: number;
  flags: number;
  /** In a remote frame, the size that it asks for. */
  size: number;
  data: Uint8Array;
}

export function toDeviceFrame({ id, extended, remote, fd, dlc, data }: Frame): DeviceFrame {
  const flags = (extended ? EXTENDED : 0) | (remote ? REMOTE : 0) | (fd ? FD : 0) | (fd?.bitRateSwitch ? BRS : 0);
  return { id, flags, size: remote ? Math.min(dlc, MAX_CLASSIC_SIZE) : data.length, data };
}

/** The frame, or why no controller could send it. */
export function fromDeviceFrame({ id, flags, size, data }: DeviceFrame): Frame | string {
  const extended = (flags & EXTENDED) !== 0;
  const remote = (flags & REMOTE) !== 0;
  const flagsFit = flags === (flags & (flags & FD ? EXTENDED | FD | BRS : EXTENDED | REMOTE));
  if (!flagsFit) return `no frame has the flags ${flags}`;
  if (!Number.isInteger(id) || id < 0 || id > MAX_EXTENDED_ID) return `${id} is no identifier`;
  if (id > MAX_STANDARD_ID && !extended) return `the id 0x${id.toString(16).toUpperCase()} needs the flag 1, extended`;
  if (!FD_SIZES.includes(size)) return `no frame has ${size} bytes`;
  if (size > MAX_CLASSIC_SIZE && !(flags & FD)) return `${size} bytes need the flag 4, CAN FD`;
  const bytes = new Uint8Array(remote ? 0 : size);
  bytes.set(data.subarray(0, bytes.length));
  if (flags & FD) return fdFrame({ id, extended }, bytes, (flags & BRS) !== 0);
  return { id, extended, remote, dlc: size, data: bytes };
}
