import { InputError, type Place } from '../input/input-error.js';
import { formatCount } from './wording.js';

export const MAX_DBC_BYTES = 64 * 2 ** 20;
export const MAX_CSV_BYTES = 8 * 2 ** 20;
export const MAX_NAME_LENGTH = 128;
export const MIN_PERIOD_US = 1;
export const MAX_TIME_US = 24 * 3600e6;
/** The most messages that one analysis or run can time. */
export const MAX_MESSAGES = 10_000;

const MAX_COUNTS = {
  'periodic messages': MAX_MESSAGES,
  'message definitions': 50_000,
  nodes: 1_000,
  columns: 2_000,
  lines: 100_000,
};

export function checkCount(what: keyof typeof MAX_COUNTS, count: number, place: Place): void {
  if (count <= MAX_COUNTS[what]) return;
  throw new InputError(
    place,
    `over the limit of ${formatCount(MAX_COUNTS[what])} ${what}`,
    'keep only what one bus carries',
  );
}
