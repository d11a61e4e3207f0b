// The keys of a campaign file that belong to the rest bus, and the range of each.
import { z } from 'zod';
import { MAX_FD_SIZE } from '../../can/frame.js';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import { byName, choice, keys, oneOrMore, scalar, text, timeUs, wholeNumber, within } from '../../input/schema.js';
import { parseMessageKey, type MessageKey } from '../../messages/find-message.js';
import { DATA_ID_MODES, MAX_COUNTER_BITS, PROFILE_2_DATA_IDS } from '../../protocols/e2e/rule.js';

const HOUR_US = 3600e6;
const WEEK_US = 7 * 24 * HOUR_US;
const MAX_CHANGES = 4096;

export const messageKey = scalar<MessageKey>(
  `give a message's name, or a whole number from 0 to ${MAX_EXTENDED_ID}`,
  (value) => {
    const key = parseMessageKey(value);
    if (typeof key === 'number') return within(key, 0, MAX_EXTENDED_ID);
    return Number.isNaN(Number(key)) ? key : undefined;
  },
);

/** With `size`, which babbling has too. */
export const REST_BUS_FAULT_KEYS = {
  drop: messageKey.optional(),
  late: messageKey.optional(),
  wrongLength: messageKey.optional(),
  wrongChecksum: messageKey.optional(),
  freezeCounter: messageKey.optional(),
  jumpCounter: messageKey.optional(),
  for: oneOrMore(timeUs(1, WEEK_US)).optional(),
  by: oneOrMore(timeUs(1, HOUR_US)).optional(),
  step: oneOrMore(wholeNumber(2, 2 ** MAX_COUNTER_BITS - 1)).optional(),
};

const VALUE_FIX = 'give a number, or a name from the value table';
const value = z.union([z.number(), z.string(), z.boolean()], { error: VALUE_FIX });
const instant = timeUs(0, WEEK_US);
const change = keys({
  at: instant.default(0),
  value: value.optional(),
  until: instant.optional(),
  from: value.optional(),
  to: value.optional(),
});

export const signalsKeys = byName(
  z.union(
    [
      z
        .array(change)
        .min(1, { error: 'give a step or a ramp' })
        .max(MAX_CHANGES, { error: `give at most ${MAX_CHANGES}` }),
      change.transform((one) => [one]),
      value.transform((constant): z.output<typeof change>[] => [{ at: 0, value: constant }]),
    ],
    { error: `${VALUE_FIX}, or a list of steps and ramps` },
  ),
  'give each signal by name, as in Command.Speed: 84',
);

const byte = wholeNumber(0, 0xff);
const signalName = text("give a signal's name");
const checksumPlace = keys({ byte: wholeNumber(0, MAX_FD_SIZE - 1) });
const counterPlace = keys({ bit: wholeNumber(0, 8 * MAX_FD_SIZE - 1), length: wholeNumber(1, MAX_COUNTER_BITS) });
const dataIdsFix = `give a list of ${PROFILE_2_DATA_IDS} bytes, one for each value of the counter`;

const rule = keys({
  profile: choice(['1', '2', '5', '11', 'sum', 'xor']).optional() as z.ZodOptional<
    z.ZodType<'1' | '2' | '5' | '11' | 'sum' | 'xor', 1 | 2 | 5 | 11 | 'sum' | 'xor'>
  >,
  checksum: z.union([checksumPlace, signalName], { error: "give a signal's name, or { byte: 7 }" }).optional(),
  counter: z.union([counterPlace, signalName], { error: "give a signal's name, or { bit: 8, length: 4 }" }).optional(),
  counterMax: wholeNumber(1, 2 ** MAX_COUNTER_BITS - 1).optional(),
  dataId: wholeNumber(0, 0xffff).optional(),
  dataIdMode: choice(DATA_ID_MODES).optional(),
  dataIds: z.array(byte, { error: dataIdsFix }).length(PROFILE_2_DATA_IDS, { error: dataIdsFix }).optional(),
  start: byte.optional(),
  include: oneOrMore(choice(['id', 'length'])).optional(),
});

export const protectKeys = byName(
  rule,
  'give each message by name or id, as in Command: { profile: 1, dataId: 0x123 }',
);

export type ChangeKeys = z.output<typeof change>;
export type RuleKeys = z.output<typeof rule>;
