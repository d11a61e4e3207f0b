import { RECESSIVE } from './fields.js';

/** A controller joins a bus after this many recessive bits, and so may a decoder. */
const IDLE_BITS = 11;

const HEADER = [
  '$timescale 1 ns $end',
  '$scope module can $end',
  '$var wire 1 ! rx $end',
  '$upscope $end',
  '$enddefinitions $end',
];

/** Where in a bit the rate changes, as a share of the bit. */
const SAMPLE_POINT = 0.75;

/** The bits of a CAN FD frame that follow BRS, up to and with the CRC delimiter. */
export interface DataPhase {
  /** The index of the first of them. */
  start: number;
  lengthBits: number;
  /** In bit/s. */
  bitrate: number;
}

/**
 * A Value Change Dump of one wire, `rx`, that holds each level for one bit, with an idle bus before and after.
 * @param levels The bits: 0 for dominant, 1 for recessive.
 * @param bitrate The nominal bit rate, in bit/s.
 * @param dataPhase The bits of a CAN FD frame that have the data bit rate.
 */
export function formatVcd(levels: Iterable<number>, bitrate: number, dataPhase?: DataPhase): string {
  const lines = [...HEADER];
  let bit = 0;
  let lastLevel: number | undefined;
  // Each time comes from the bit's number, so rounding never adds up.
  const timestamp = (): string => `#${Math.round(startNs(bit, bitrate, dataPhase))}`;
  const hold = (level: number, lengthBits: number): void => {
    if (level !== lastLevel) lines.push(timestamp(), `${level}!`);
    lastLevel = level;
    bit += lengthBits;
  };
  hold(RECESSIVE, IDLE_BITS);
  for (const level of levels) hold(level, 1);
  hold(RECESSIVE, IDLE_BITS);
  lines.push(timestamp(), '');
  return lines.join('\n');
}

/** The data phase runs from the sample point of BRS to that of the CRC delimiter. */
function startNs(bit: number, bitrate: number, dataPhase: DataPhase | undefined): number {
  if (!dataPhase) return (bit * 1e9) / bitrate;
  const switchBit = IDLE_BITS + dataPhase.start - 1 + SAMPLE_POINT;
  const fastBits = Math.min(Math.max(0, bit - switchBit), dataPhase.lengthBits);
  return ((bit - fastBits) * 1e9) / bitrate + (fastBits * 1e9) / dataPhase.bitrate;
}
