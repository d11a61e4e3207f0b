// The keys of `expect` and `diagnostics`. What depends on several keys, or on the database, is checked after this.
import { z } from 'zod';
import { FD_SIZES, MAX_CLASSIC_SIZE, parseBytes } from '../../can/frame.js';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import { parseFraction } from '../../can/units.js';
import { byName, keys, oneOrMore, scalar, text, timeUs, wholeNumber, within, yesOrNo } from '../../input/schema.js';
import { MAX_TIME_US } from '../../messages/limits.js';
import { MAX_ST_MIN_US } from '../../protocols/isotp/frames.js';
import { parseDtc } from '../../protocols/uds/dtc.js';
import type { ExpectedResponse, Limits } from './expectation.js';

const MAX_EXPECTATIONS = 1000;
const MAX_REQUEST_BYTES = 4095;

const time = timeUs(0, 7 * MAX_TIME_US);
const timeout = timeUs(1000, 600e6);

function pairOf<Input>(item: z.ZodType<number, Input>, error: string): z.ZodType<Limits, [Input, Input]> {
  return z.tuple([item, item], { error }).refine(([least, most]) => least <= most, { error });
}

const timesFix = 'give the longest time, such as 150ms, or [shortest, longest]';
const timeLimits = z.union([pairOf(time, timesFix), time.transform((mostUs): Limits => [0, mostUs])], {
  error: timesFix,
});

const cycleFix = "give a tolerance of the message's period, such as 10%, or [shortest, longest], such as [9ms, 11ms]";
const tolerance = scalar(cycleFix, (value) => (value.endsWith('%') ? within(parseFraction(value), 0, 1) : undefined));

const number = scalar('give a number', (value) => (value && Number.isFinite(+value) ? Number(value) : undefined));
const size = scalar(`give a size in bytes: one of ${FD_SIZES.join(', ')}`, (value) =>
  FD_SIZES.find((each) => String(each) === value),
);

/** YAML would read 1003 or 3E00 as a number, and lose its digits. */
function hexText<T>(example: string, convert: (digits: string) => T | undefined): z.ZodType<T, string> {
  const fix = `give bytes in hex and in quotes, such as ${example}`;
  const withoutSpaces = (value: string): T | undefined => convert(value.replace(/\b0x|\s/gi, ''));
  return z.string({ error: fix }).pipe(scalar(fix, withoutSpaces) as z.ZodType<T, string>);
}

export const requestBytes = hexText('"22 F1 90"', (digits) => {
  const bytes = parseBytes(digits);
  return bytes && within(bytes.length, 1, MAX_REQUEST_BYTES) ? [...bytes] : undefined;
});

const response = hexText(
  '"62 F1 90 ?? *", where ?? is any byte and * any rest',
  (digits): ExpectedResponse | undefined => {
    if (!/^([\da-f]{2}|\?\?)+\*?$/i.test(digits)) return undefined;
    const pattern = (digits.match(/../g) ?? []).map((byte) => (byte === '??' ? null : parseInt(byte, 16)));
    return { kind: 'bytes', pattern, open: digits.endsWith('*') };
  },
);

const entry = keys({
  name: text('give a name').optional(),
  message: text("give a message's name or id").optional(),
  cycle: z.union([pairOf(time, cycleFix), tolerance], { error: cycleFix }).optional(),
  length: size.optional(),
  signal: text('give a signal as Message.Signal').optional(),
  equals: z
    .union([z.number(), z.string(), z.boolean().transform(Number)], { error: 'give a number, or a name of a value' })
    .optional(),
  range: pairOf(number, 'give [least, most]').optional(),
  within: timeLimits.optional(),
  errorFrames: wholeNumber(0, 0xffffffff).optional(),
  device: text("give a node's name").optional(),
  busOffRecovery: timeLimits.optional(),
  fastRetries: wholeNumber(1, 0xffff).optional(),
  slowRecovery: timeLimits.optional(),
  request: requestBytes.optional(),
  response: response.optional(),
  dtcs: oneOrMore(scalar('give a code such as U0100, U0100-87 or 0xC10087', parseDtc), 0).optional(),
  statusMask: wholeNumber(1, 0xff).optional(),
  clearDtcs: yesOrNo.optional(),
  at: time.optional(),
  until: time.optional(),
});

const padding = scalar('give a byte such as 0xCC, or none', (value) =>
  value.toLowerCase() === 'none' ? null : /^\d+$/.test(value) ? within(Number(value), 0, 0xff) : undefined,
);

const address = keys({
  request: wholeNumber(0, MAX_EXTENDED_ID),
  response: wholeNumber(0, MAX_EXTENDED_ID),
  extended: yesOrNo.optional(),
  fd: yesOrNo.optional(),
  frameSize: size.refine((bytes) => bytes >= MAX_CLASSIC_SIZE, { error: 'give 8 bytes or more' }).optional(),
  padding: padding.optional(),
  blockSize: wholeNumber(0, 0xff).optional(),
  stMin: timeUs(0, MAX_ST_MIN_US).optional(),
  timeout: timeout.optional(),
  p2: timeout.optional(),
  p2Star: timeout.optional(),
});

export const EXPECT_KEYS = {
  diagnostics: byName(address, 'give each device by name').nullish(),
  expect: z
    .array(entry, { error: 'give a list, with a dash before each expectation' })
    .max(MAX_EXPECTATIONS, { error: `give at most ${MAX_EXPECTATIONS} expectations` })
    .nullish(),
};

export type ExpectKeys = z.output<typeof entry>;
export type AddressKeys = z.output<typeof address>;
