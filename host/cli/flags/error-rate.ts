import { parseTimeUs } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import type { ErrorRate } from '../../model/analyze.js';

/** Reads `2/10ms`, and `20/s` as 20 in each second. */
export function readErrorRateFlag(flag: string, text: string): ErrorRate {
  const [, count, interval = ''] = /^\s*(\d{1,9})\s*\/\s*(.+)$/.exec(text) ?? [];
  const intervalUs = parseTimeUs(/^[\d.]/.test(interval) ? interval : `1 ${interval}`);
  if (count === undefined || intervalUs === undefined || intervalUs < 1) {
    const fix = 'write a whole number, a slash and a time of 1us or more, such as 2/10ms';
    throw new InputError({ file: flag }, `"${text}" is no error rate`, fix);
  }
  return { count: Number(count), intervalUs };
}
