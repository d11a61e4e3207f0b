// The campaign's `protocol` key for FTT-CAN. docs/ftt-can.md explains each.
import { z } from 'zod';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import { choice, keys, oneOrMore, scalar, text, timeUs, wholeNumber, within, yesOrNo } from '../../input/schema.js';
import { ERROR_RECOVERY_BITS } from '../../model/analyze.js';
import { SCHEDULERS } from '../../protocols/ftt/setup.js';

const MAX_CYCLE_US = 10e6;
const DAY_US = 86_400e6;
/** The aggressive environment of Ferreira et al. (2004), which Marques et al. design for. */
const DEFAULT_BER = 2.6e-7;

function probability(least: number, example: string): z.ZodType<number, string | number> {
  return scalar(`give a probability such as ${example}, from ${least} to 0.5`, (value) =>
    /^[\d.]+(e-?\d+)?$/i.test(value) ? within(Number(value), least, 0.5) : undefined,
  );
}

export const fttKeys = keys({
  name: z.literal('ftt'),
  cycle: timeUs(100, MAX_CYCLE_US),
  ber: probability(0, '2.6e-7').default(DEFAULT_BER),
  unreliability: probability(1e-30, '1e-9').default(1e-9),
  errorFrameBits: wholeNumber(0, 1000).default(ERROR_RECOVERY_BITS),
  window: timeUs(1, MAX_CYCLE_US).optional(),
  guard: timeUs(0, MAX_CYCLE_US).default(50),
  scheduler: choice(SCHEDULERS).default('fixed'),
  admission: yesOrNo.default(false),
  master: text("give a node's name").optional(),
  asynchronous: oneOrMore(wholeNumber(0, MAX_EXTENDED_ID), 0).default([]),
  server: keys({ errors: wholeNumber(1, 10_000).optional(), period: timeUs(100, DAY_US).optional() }).optional(),
  patterns: wholeNumber(0, 100).default(0),
});

export type FttSettings = z.output<typeof fttKeys>;
