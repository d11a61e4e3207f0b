// Diagnostic trouble codes: their names, and the requests that read and clear them.

export interface Dtc {
  /** As `U0100-87`: the code of SAE J2012, and the failure type byte. */
  name: string;
  /** The status byte. Bit 0 is "test failed", and bit 3 "confirmed". */
  status: number;
}

const READ_DTC_INFORMATION = 0x19;
const BY_STATUS_MASK = 0x02;
const CLEAR_DIAGNOSTIC_INFORMATION = 0x14;
/** The service, the sub-function and the status bits that the ECU supports. */
const HEADER_BYTES = 3;
const RECORD_BYTES = 4;
const SYSTEMS = 'PCBU';

/** "Test failed" or "confirmed". A mask of 0xFF also lists every code whose test has not run yet. */
export const FAILED_OR_CONFIRMED = 0x09;

export function readDtcsRequest(statusMask = FAILED_OR_CONFIRMED): Uint8Array {
  return Uint8Array.of(READ_DTC_INFORMATION, BY_STATUS_MASK, statusMask);
}

/** Clears every group. */
export function clearDtcsRequest(): Uint8Array {
  return Uint8Array.of(CLEAR_DIAGNOSTIC_INFORMATION, 0xff, 0xff, 0xff);
}

/** The codes in the positive response to `readDtcsRequest`; undefined if it is no such list. */
export function dtcsOf(response: Uint8Array): Dtc[] | undefined {
  const count = (response.length - HEADER_BYTES) / RECORD_BYTES;
  const isList = response[0] === READ_DTC_INFORMATION + 0x40 && response[1] === BY_STATUS_MASK;
  if (!isList || !Number.isInteger(count)) return undefined;
  const view = new DataView(response.buffer, response.byteOffset);
  return Array.from({ length: count }, (_, index) => {
    const record = view.getUint32(HEADER_BYTES + RECORD_BYTES * index);
    return { name: nameOf(record >>> 8), status: record & 0xff };
  });
}

function nameOf(code: number): string {
  const digits = (code & 0x3fffff).toString(16).toUpperCase().padStart(6, '0');
  return `${SYSTEMS[code >> 22]}${digits.slice(0, 4)}-${digits.slice(4)}`;
}

/** Reads `U0100-87`, `U010087`, the three bytes as `0xC10087`, or `U0100`, which stands for any failure type. */
export function parseDtc(text: string): string | undefined {
  const [, code, failureType] = /^([PCBU][0-3][\dA-F]{3})(?:[-: ]?([\dA-F]{2}))?$/.exec(text.toUpperCase()) ?? [];
  if (code) return failureType ? `${code}-${failureType}` : code;
  // YAML has turned 0xC10087 into a decimal number by now.
  return /^(0x[\da-f]+|\d+)$/i.test(text) && Number(text) <= 0xffffff ? nameOf(Number(text)) : undefined;
}
