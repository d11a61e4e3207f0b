// One SG_ line.
import type { Signal } from '../../signals/signal.js';
import type { Statement } from './statements.js';

export interface SignalLine {
  signal: Signal;
  isMultiplexer: boolean;
  /** The multiplexer value that selects the signal. */
  selectedBy?: number;
  receivers: string[];
}

const MAX_LINE_LENGTH = 1 << 14;
const NAME = /^([^\s:"]+)(?: (M|m\d*M?))? ?: ?/;
const BITS = /(\d{1,9}) ?\| ?(\d{1,9}) ?@ ?([01]) ?([+-]) ?/;
const SCALING = /\(([^,()]+),([^,()]+)\) ?/;
const RANGE = /\[([^|\]]*)\|([^|\]]*)\] ?/;
const UNIT_AND_RECEIVERS = /"(.*?)"([^"/]*)(?:\/\/.*)?$/;
const SIGNAL = new RegExp([NAME, BITS, SCALING, RANGE, UNIT_AND_RECEIVERS].map(({ source }) => source).join(''));

/** Undefined if the line does not have the form `SG_ Name m1 : 0|8@1+ (1,0) [0|255] "unit" A,B`. */
export function parseSignalLine({ body, line }: Statement): SignalLine | undefined {
  const match = body.length <= MAX_LINE_LENGTH && SIGNAL.exec(body.trim().replace(/\s+/g, ' '));
  if (!match) return undefined;
  const [, name = '', role = '', start, length, order, sign, scale, offset, min, max, unit, receivers = ''] = match;
  const signal: Signal = {
    name,
    startBit: Number(start),
    lengthBits: Number(length),
    byteOrder: order === '1' ? 'little-endian' : 'big-endian',
    type: sign === '-' ? 'signed' : 'unsigned',
    scale: Number(scale),
    offset: Number(offset),
    // Editors write [0|0] for no range.
    range:
      Number(min) < Number(max) || (Number(min) === Number(max) && Number(min) !== 0)
        ? [Number(min), Number(max)]
        : undefined,
    unit: unit?.replaceAll('\\"', '"') || undefined,
    line,
  };
  const digits = /\d+/.exec(role)?.[0];
  return {
    signal,
    // Some files mark the multiplexer with a bare m.
    isMultiplexer: role.endsWith('M') || role === 'm',
    selectedBy: digits === undefined ? undefined : Number(digits),
    receivers: receivers.match(/[^\s,;]+/g) ?? [],
  };
}
