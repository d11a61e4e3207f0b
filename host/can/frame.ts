import { formatIdentifier, type Identifier } from './identifier.js';

/** A data or remote frame. */
export interface Frame extends Identifier {
  remote: boolean;
  /** The length code, 0 to 15. In a classic frame, codes above 8 mean 8 bytes. A remote frame has no data. */
  dlc: number;
  data: Uint8Array;
  /** Present on a CAN FD frame: its BRS and ESI bits. */
  fd?: { bitRateSwitch: boolean; errorPassive: boolean };
}

export const MAX_CLASSIC_SIZE = 8;
export const MAX_FD_SIZE = 64;

/** The payload sizes that a CAN FD frame can have, by length code. */
export const FD_SIZES: readonly number[] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

export function dataFrame({ id, extended }: Identifier, data: Uint8Array): Frame {
  return { id, extended, remote: false, dlc: data.length, data };
}

/** The data must have one of `FD_SIZES`. */
export function fdFrame(identifier: Identifier, data: Uint8Array, bitRateSwitch: boolean, errorPassive = false): Frame {
  return { ...dataFrame(identifier, data), dlc: FD_SIZES.indexOf(data.length), fd: { bitRateSwitch, errorPassive } };
}

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).toUpperCase().padStart(2, '0'));

export function formatBytes(data: Uint8Array): string {
  let text = '';
  for (const byte of data) text += HEX_BYTES[byte];
  return text;
}

/** Reads pairs of hex digits; undefined for anything else. */
export function parseBytes(text: string): Uint8Array | undefined {
  return /^([0-9a-f]{2})*$/i.test(text) ? Uint8Array.from(Buffer.from(text, 'hex')) : undefined;
}

/**
 * The notation of candump logs and cansend: `123#DEADBEEF`, `123#R3`, `123#1122334455667788_C`, `123##5AABB`.
 * @param frame A classic or CAN FD frame.
 */
export function formatFrame(frame: Frame): string {
  if (frame.fd) {
    const flags = 4 + Number(frame.fd.bitRateSwitch) + 2 * Number(frame.fd.errorPassive);
    return `${formatIdentifier(frame)}##${flags}${formatBytes(frame.data)}`;
  }
  const body = frame.remote ? `R${Math.min(frame.dlc, MAX_CLASSIC_SIZE) || ''}` : formatBytes(frame.data);
  const longCode = frame.dlc > MAX_CLASSIC_SIZE ? `_${frame.dlc.toString(16).toUpperCase()}` : '';
  return `${formatIdentifier(frame)}#${body}${longCode}`;
}

/** Whether a frame of the format can have this many bytes. */
export function isLegalSize(size: number, fd = false): boolean {
  return fd ? FD_SIZES.includes(size) : size <= MAX_CLASSIC_SIZE;
}
