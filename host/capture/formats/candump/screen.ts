// What candump prints on a terminal, with any of its options.
import { ERROR_FLAG } from '../../../can/error-report.js';
import { MAX_CLASSIC_SIZE, parseBytes } from '../../../can/frame.js';
import { readErrorFrame, XL_KIND } from './log.js';
import type { Reading } from '../../reading.js';
import { MAX_FD_SIZE } from '../../record.js';
import { localTimeUs, parseStampUs } from '../../time-text.js';

const STAMP = String.raw`(?:\((?<stamp>[-\d.,: ]+)\)\s+)?`;
const EXTRA = String.raw`(?:(?<direction>RX|TX)\s+(?<first>[-BS])\s+(?<second>[-ER])\s+)?`;
const LENGTH = String.raw`(?:\[(?<length>\d{1,4})\]|\{(?<code>[0-9A-F])\})(?<rest>.*)$`;
const SCREEN_LINE = new RegExp(String.raw`^${STAMP}(?<name>\S+)\s+${EXTRA}(?<id>[0-9A-F]{1,8})\s+${LENGTH}`, 'i');
/** The candump of Pengutronix's canutils, which names its interface once, in a banner. */
const ANGLE_LINE = new RegExp(String.raw`^<0x(?<id>[0-9A-F]{1,8})>\s+${LENGTH}`, 'i');
export const BANNER = /^interface = ([^\s,]+), family/;

export type ScreenLine = Partial<
  Record<'stamp' | 'name' | 'direction' | 'first' | 'second' | 'length' | 'code', string>
> &
  Record<'id' | 'rest', string>;

export function matchScreenLine(text: string): ScreenLine | undefined {
  return (SCREEN_LINE.exec(text) ?? ANGLE_LINE.exec(text))?.groups as ScreenLine | undefined;
}

/** Reads the date and time of `-t A`; undefined for a stamp of another form. */
export function parseDateStampUs(stamp: string): number | undefined {
  const [, year, month, day, hour, minute, seconds] = /^(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d):(.+)$/.exec(stamp) ?? [];
  if (seconds === undefined) return undefined;
  return (
    localTimeUs(Number(year), Number(month), Number(day), [Number(hour), Number(minute), 0]) + parseStampUs(seconds)
  );
}

/** Fills the reading's slot and returns true, or deals with what is no frame. */
export function readScreenFrame(line: ScreenLine, reading: Reading): boolean {
  const { slot } = reading;
  if (line.length?.length === 4) {
    reading.unsupported(XL_KIND);
    return false;
  }
  const count = line.code === undefined ? Number(line.length) : parseInt(line.code, 16);
  slot.id = parseInt(line.id, 16);
  slot.extended = line.id.length > 3;
  // Two digits in the brackets are the only sign of CAN FD.
  if (line.length?.length === 2) slot.setFd(count, line.first === 'B', line.second === 'E');
  else slot.setClassic(count, /^\s*remote request$/i.test(line.rest));
  if (slot.remote) return true;

  const data = parseScreenData(line.rest, slot.size);
  if (data?.length !== slot.size || (line.length?.length === 1 && count > MAX_CLASSIC_SIZE)) {
    reading.bad(`the data is not the ${count} bytes that the line announces`);
    return false;
  }
  if (slot.id >>> 29 === ERROR_FLAG >>> 29) {
    readErrorFrame(slot.id, data, reading);
    return false;
  }
  slot.data.set(data.subarray(0, MAX_FD_SIZE));
  return true;
}

/** `-S` reverses the bytes and joins them with backticks, and `-i` prints bits. The text of `-a` follows in quotes, a character a byte. */
function parseScreenData(rest: string, size: number): Uint8Array | undefined {
  const trailer = /(?:^|\s)(?:(['`])(.*)\1|ERRORFRAME)$/i.exec(rest);
  if ((trailer?.[2]?.length ?? 0) > size) return undefined;
  const body = rest.slice(0, trailer?.index).trim();
  const words = body === '' ? [] : body.split(/[\s`]+/);
  if (body.includes('`')) words.reverse();
  if (words.every((word) => /^[01]{8}$/.test(word))) return Uint8Array.from(words, (word) => parseInt(word, 2));
  return words.every((word) => word.length === 2) ? parseBytes(words.join('')) : undefined;
}
