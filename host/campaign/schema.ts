// The keys of a campaign file and the range of each. What depends on several keys is checked after this.
import { z } from 'zod';
import { LEVELS, MAX_FAULT_BITS } from '../../firmware-protocol/commands.js';
import { FIELDS } from '../can/fields.js';
import { MAX_FD_SIZE } from '../can/frame.js';
import { MAX_BITRATE, MAX_DATA_BITRATE, parseRatePerS, parseTimeUs } from '../can/units.js';
import {
  bitrate,
  byName,
  choice,
  keys,
  oneOrMore,
  scalar,
  text,
  timeUs,
  wholeNumber,
  within,
  yesOrNo,
} from '../input/schema.js';
import { LAYOUT_NAMES } from '../protocols/rid.js';
import { ALLOWANCES, type ProtocolSettings } from './campaign.js';
import { CAPTURE_KEYS } from './capture-traffic.js';
import { EXPECT_KEYS } from './expect/schema.js';
import { POLICY_NAMES } from './policies.js';
import type { CampaignProtocols } from './protocol.js';
import { messageKey, protectKeys, REST_BUS_FAULT_KEYS, signalsKeys } from './rest-bus/keys.js';

const HOUR_US = 3600e6;
export const MAX_DURATION_US = 7 * 24 * HOUR_US;
export const MAX_SEED = 0xffffffff;
export const MAX_CASES = 10_000;
const MAX_FAULTS = 256;

const instant = timeUs(0, MAX_DURATION_US);
const nodeName = text("give a node's name");
const isBare = (value: string): boolean => !Number.isNaN(Number(value));

// A bare duration is as likely to mean seconds as milliseconds.
const duration = scalar('give a time with its unit, such as 10s, from 1ms to 168h', (value) => {
  const durationUs = isBare(value) ? undefined : within(parseTimeUs(value), 1000, MAX_DURATION_US);
  return durationUs && Math.round(durationUs);
});

const rate = scalar(`give a rate such as 20/s, of at most ${MAX_BITRATE}/s`, (value) =>
  within(parseRatePerS(isBare(value) ? `${value}/s` : value), 0, MAX_BITRATE),
);

const ber = scalar('give a probability such as 2.6e-7, from 0 to 0.5', (value) =>
  within(value === '' ? undefined : Number(value), 0, 0.5),
);

const faultBits = wholeNumber(1, MAX_FAULT_BITS);
const lengthFix = 'give a number of bits, or [least, most]';
const length = z.union(
  [
    z
      .tuple([faultBits, faultBits], { error: lengthFix })
      .refine(([least, most]) => least <= most, { error: lengthFix }),
    faultBits.transform((bits): [number, number] => [bits, bits]),
  ],
  { error: lengthFix },
);

const babble = scalar('give flood, or a period such as 1ms', (value) => {
  const periodUs = value.toLowerCase() === 'flood' ? 0 : within(parseTimeUs(value), 1, HOUR_US);
  return periodUs && Math.round(periodUs);
});

export const faultKeys = keys({
  node: nodeName.optional(),
  drive: yesOrNo.optional(),
  id: messageKey.optional(),
  extended: yesOrNo.optional(),
  field: choice(FIELDS).optional(),
  bit: wholeNumber(0, 0xffff).optional(),
  wireBit: wholeNumber(0, 0xffff).optional(),
  level: choice(LEVELS).optional(),
  length: length.optional(),
  repeat: wholeNumber(1, 0xffffffff).optional(),
  holdoff: instant.optional(),
  at: instant.optional(),
  until: instant.optional(),
  rate: oneOrMore(rate).optional(),
  ber: oneOrMore(ber).optional(),
  every: timeUs(1, HOUR_US).optional(),
  burst: keys({ count: wholeNumber(1, 0xffff), gap: timeUs(1, HOUR_US) }).optional(),
  crash: instant.optional(),
  restart: instant.optional(),
  babble: babble.optional(),
  size: oneOrMore(wholeNumber(0, MAX_FD_SIZE)).optional(),
  ...REST_BUS_FAULT_KEYS,
});

export const MESSAGES_FIX = 'give the path of a CSV file, a DBC file or a capture';
const messagesFile = text(MESSAGES_FIX);
const messageSource = keys({
  file: messagesFile.optional(),
  exclude: keys({ node: oneOrMore(nodeName, 0).default([]), id: oneOrMore(messageKey, 0).default([]) }).optional(),
  minGap: timeUs(1, MAX_DURATION_US).optional(),
  encoding: text('give the name of an encoding, such as gbk').optional(),
  ...CAPTURE_KEYS,
});

const trafficKeys = {
  name: text('give a name').optional(),
  messages: z
    .union([messageSource, messagesFile.transform((file): z.output<typeof messageSource> => ({ file }))], {
      error: MESSAGES_FIX,
    })
    .optional(),
};

const runKeys = {
  bench: text('give the path of a bench file').optional(),
  bitrate: bitrate().optional(),
  dataBitrate: bitrate(MAX_DATA_BITRATE).optional(),
  duration: duration.default(10e6),
  seed: wholeNumber(0, MAX_SEED).default(1),
  repeats: wholeNumber(1, MAX_CASES).default(1),
  offsets: choice(['random', 'zero']).default('random'),
  policy: oneOrMore(choice(POLICY_NAMES)).default(['standard']),
  layout: choice(LAYOUT_NAMES).optional(),
  allow: oneOrMore(choice(ALLOWANCES), 0).nullish(),
  capture: yesOrNo.default(true),
  driverCheck: yesOrNo.default(true),
  nodes: byName(
    keys({ singleShot: yesOrNo.default(false), recover: yesOrNo.default(true), classicOnly: yesOrNo.optional() }),
    'give each node by name',
  ).nullish(),
  signals: signalsKeys.nullish(),
  protect: protectKeys.nullish(),
  faults: z
    .array(faultKeys, { error: 'give a list, with a dash before each fault' })
    .max(MAX_FAULTS, { error: `give at most ${MAX_FAULTS} faults` })
    .nullish(),
  ...EXPECT_KEYS,
};

export type CampaignKeys = z.output<z.ZodObject<typeof trafficKeys & typeof runKeys>> & { protocol?: ProtocolSettings };

/** A campaign as an object, with the keys and values of a campaign file. docs/campaigns.md describes them. */
export type CampaignSpec = z.input<z.ZodObject<typeof trafficKeys & typeof runKeys>> & {
  protocol?: { name: string; [key: string]: unknown };
};

export type FaultKeys = z.output<typeof faultKeys>;

/** The schema of a campaign file that may name any of these protocols. */
export function campaignSchema(protocols: CampaignProtocols): z.ZodType<CampaignKeys> {
  const protocol = z.discriminatedUnion('name', Object.values(protocols).map(({ keys }) => keys) as never, {
    error: `give { name: ... } with one of ${Object.keys(protocols).join(', ')}`,
  }) as unknown as z.ZodType<ProtocolSettings>;
  return keys({ ...trafficKeys, protocol: protocol.optional(), ...runKeys });
}
