import { z } from 'zod';
import { parseFraction } from '../../can/units.js';
import { byName, choice, keys, oneOrMore, scalar, text, timeUs, wholeNumber, within } from '../../input/schema.js';
import { MAX_GROUP_SIZE, MAX_WAIT_US, STRATEGIES } from '../../protocols/bridge/strategy.js';
import { MAX_PAYLOAD_BYTES } from '../../sim/bridge/radio.js';

const HOUR_US = 3600e6;
const MAX_BACKGROUND_FLOWS = 64;
const MAX_BACKGROUND_ENTRIES = 16;
const MAX_ATTEMPTS = 255;
/** 802.11's default for dot11ShortRetryLimit, which counts the first attempt too. */
const STANDARD_ATTEMPTS = 7;

const busName = text("give a bus's name");
const groupSize = wholeNumber(1, MAX_GROUP_SIZE);
const wait = timeUs(0, MAX_WAIT_US);

const background = keys({
  flows: wholeNumber(0, MAX_BACKGROUND_FLOWS).default(1),
  gap: timeUs(100, HOUR_US),
  size: wholeNumber(0, MAX_PAYLOAD_BYTES),
});

const attempts = scalar<number | 'unlimited'>(`give 1 to ${MAX_ATTEMPTS}, or unlimited`, (value) => {
  if (value.toLowerCase() === 'unlimited') return 'unlimited';
  return /^\d+$/.test(value) ? within(Number(value), 1, MAX_ATTEMPTS) : undefined;
});

export const bridgeKeys = keys({
  name: z.literal('bridge'),
  buses: byName(oneOrMore(text("give a node's name")), 'give each bus by name with its nodes, as in front: [N1, N2]'),
  strategy: choice(STRATEGIES).optional(),
  group: groupSize.optional(),
  groups: oneOrMore(keys({ from: busName, to: busName, size: groupSize })).optional(),
  wait: wait.optional(),
  waits: byName(wait, 'give each id with its waiting time, as in 0x123: 2ms').optional(),
  background: oneOrMore(background, 0)
    .refine(({ length }) => length <= MAX_BACKGROUND_ENTRIES, { error: `give at most ${MAX_BACKGROUND_ENTRIES}` })
    .default([]),
  loss: scalar('give a probability such as 5% or 0.05', (value) => within(parseFraction(value), 0, 1)).default(0),
  attempts: attempts.default(STANDARD_ATTEMPTS),
  redraw: timeUs(1000, HOUR_US).optional(),
  warmUp: timeUs(0, 60e6).default(0),
});

export type BridgeSettings = z.output<typeof bridgeKeys>;
