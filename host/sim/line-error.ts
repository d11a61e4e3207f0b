// What a listen-only controller makes of a frame that broke, in the terms of linux/can/error.h.
import type { FrameDecoder } from '../can/decoder.js';
import { VIOLATION } from '../can/error-report.js';
import { DOMINANT, fieldAt, type Field } from '../can/fields.js';

export interface LineError {
  /** Bits of `VIOLATION`. A CRC error has none, and is known by its location. */
  violation: number;
  location: number;
}

type Locations = readonly (readonly [fromBit: number, location: number])[];

const CRC_SEQUENCE = 0x08;
const LENGTH_CODE = 0x0b;
// prettier-ignore
const ARBITRATION: Locations = [[0, 0x02], [8, 0x06], [11, 0x04], [12, 0x05], [13, 0x07], [18, 0x0f], [26, 0x0e], [31, 0x0c]];
// prettier-ignore
const STANDARD_CONTROL: Locations = [[0, 0x05], [1, 0x09], [2, LENGTH_CODE]];
// prettier-ignore
const EXTENDED_CONTROL: Locations = [[0, 0x0d], [1, 0x09], [2, LENGTH_CODE]];
const OTHER_FIELDS: Partial<Record<Field, number>> = {
  sof: 0x03,
  data: 0x0a,
  crc: CRC_SEQUENCE,
  'crc-delimiter': 0x18,
  ack: 0x19,
  'ack-delimiter': 0x1b,
  eof: 0x1a,
};

/** `level` is that of the bit at which the decoder gave up. */
export function lineErrorOf(decoder: FrameDecoder, level: number): LineError {
  const location = locationOf(decoder);
  // The fixed stuff bits of CAN FD belong to the frame's form.
  if (decoder.stuffNext)
    return { violation: decoder.fd && location === CRC_SEQUENCE ? VIOLATION.form : VIOLATION.stuff, location };
  return level === DOMINANT || !isAfterAck(location)
    ? { violation: VIOLATION.form, location }
    : { violation: 0, location: CRC_SEQUENCE };
}

function isAfterAck(location: number): boolean {
  return location === OTHER_FIELDS['ack-delimiter'] || location === OTHER_FIELDS.eof;
}

function locationOf(decoder: FrameDecoder): number {
  const { field, bit } = fieldAt(decoder.position - 1, decoder) ?? { field: 'eof', bit: 0 };
  if (field !== 'id' && field !== 'control') return OTHER_FIELDS[field] ?? 0;
  const control = decoder.extended ? EXTENDED_CONTROL : STANDARD_CONTROL;
  return (field === 'id' ? ARBITRATION : control).findLast(([fromBit]) => fromBit <= bit)?.[1] ?? 0;
}
