import { z } from 'zod';
import { parseTimeUs } from '../../can/units.js';
import { keys, scalar, timeUs, wholeNumber, within } from '../../input/schema.js';
import type { ErrorRate } from '../../model/analyze.js';
import { MAX_ATTEMPTS } from '../../model/broadcast.js';

const MAX_ERRORS = MAX_ATTEMPTS - 1;
const MAX_INTERVAL_US = 3600e6;

const errors = scalar(`give from 1 to ${MAX_ERRORS} errors and their interval, such as 2/10ms`, (text) => {
  const match = /^(\d+) *\/ *(.+)$/.exec(text);
  const count = within(Number(match?.[1]), 1, MAX_ERRORS);
  const intervalUs = within(parseTimeUs(match?.[2] ?? ''), 1, MAX_INTERVAL_US);
  return count && intervalUs ? ({ count, intervalUs } satisfies ErrorRate) : undefined;
});

/** The failure assumptions, from which the delays follow. The defaults are those of the paper's example. */
export const broadcastKeys = keys({
  name: z.literal('broadcast'),
  errors: errors.prefault('2/10ms'),
  duplicates: wholeNumber(0, MAX_ERRORS).default(1),
  nodeDelay: timeUs(0, 1e6).default(100),
});

export type BroadcastSettings = z.output<typeof broadcastKeys>;
