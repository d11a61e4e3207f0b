// The payload that gives a frame the most stuff bits. The CRC depends on all of it, so a fixed pattern will not do.
import { crc15Step } from '../can/crc.js';
import { fieldLengthBits, fieldStart, STUFF_RUN_BITS } from '../can/fields.js';
import { dataFrame } from '../can/frame.js';
import type { Identifier } from '../can/identifier.js';
import { WireFrame } from '../can/wire-frame.js';

/** A frame so far: the equal bits that were sent last, the stuff bits and the CRC register. */
interface Prefix {
  level: number;
  runBits: number;
  stuffBits: number;
  crc: number;
}

function extend(prefix: Prefix, level: number): Prefix {
  const runBits = level === prefix.level ? prefix.runBits + 1 : 1;
  const crc = crc15Step(prefix.crc, level);
  if (runBits < STUFF_RUN_BITS) return { level, runBits, stuffBits: prefix.stuffBits, crc };
  return { level: level ^ 1, runBits: 1, stuffBits: prefix.stuffBits + 1, crc };
}

/**
 * Exact: asks for the most that any bits could give, then for one less, and follows only prefixes that can reach it.
 */
export function longestPayload(identifier: Identifier, size: number): Uint8Array {
  const data = new Uint8Array(size);
  const shape = { extended: identifier.extended, size };
  const { levels, stuffed } = new WireFrame().load(dataFrame(identifier, data));
  const header = levels.filter((_, index) => stuffed[index] === 0).subarray(0, fieldStart('data', shape));
  const start = header.reduce(extend, { level: 0, runBits: 0, stuffBits: 0, crc: 0 });
  const crcBits = fieldLengthBits('crc', shape);
  const endIndex = 8 * size + crcBits;
  // A stuff bit starts the next run, so each takes four more bits.
  const mostFrom = ({ stuffBits, runBits }: Prefix, index: number): number =>
    stuffBits + Math.floor((runBits - 1 + endIndex - index) / (STUFF_RUN_BITS - 1));
  const reaches = (goal: number, prefix: Prefix, index: number): boolean => {
    if (mostFrom(prefix, index) < goal) return false;
    if (index === endIndex) return true;
    // Fed its own top bit, the register shifts out the CRC sequence.
    if (index >= 8 * size) return reaches(goal, extend(prefix, (prefix.crc >> (crcBits - 1)) & 1), index + 1);
    for (const level of [prefix.level, prefix.level ^ 1]) {
      if (!reaches(goal, extend(prefix, level), index + 1)) continue;
      data[index >> 3]! |= level << (7 - (index % 8));
      return true;
    }
    return false;
  };
  for (let goal = mostFrom(start, 0); ; goal--) if (reaches(goal, start, 0)) return data;
}
