// The building blocks of the schemas for users' YAML files. Every issue that they raise has a cause and a fix.
import { z } from 'zod';
import { formatBitrate, formatTime, MAX_BITRATE, MIN_BITRATE, parseBitrate, parseTimeUs } from '../can/units.js';

export interface ExplainedIssue {
  path: PropertyKey[];
  problem: string;
  fix: string;
  missing?: boolean;
}

const MAX_QUOTED_CHARACTERS = 60;

function shorten(text: string): string {
  return text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}…` : text;
}

function describeValue(value: unknown): string {
  if (value === null) return 'empty';
  if (typeof value === 'object') return Array.isArray(value) ? 'this list' : 'a set of keys';
  return shorten(typeof value === 'string' ? `"${value}"` : String(value));
}

/** The schemas here put the fix in an issue's message. */
export function explainIssue(issue: z.core.$ZodIssue): ExplainedIssue {
  const { path, message: fix } = issue;
  if (issue.code === 'unrecognized_keys') {
    return { path: [...path, issue.keys[0]!], problem: `unknown key ${shorten(issue.keys[0]!)}`, fix };
  }
  if (issue.code === 'invalid_union' && issue.discriminator) {
    const input = (issue.input as Record<string, unknown>)[issue.discriminator];
    return explainIssue({ code: 'custom', path, message: fix, input });
  }
  if (issue.code === 'invalid_union') {
    // Of several allowed forms, the one that the user meant is the one whose type fits.
    const fits = (inner: z.core.$ZodIssue): boolean =>
      inner.path.length > 0 || !['invalid_type', 'invalid_union'].includes(inner.code);
    const meant = issue.errors.find((issues) => issues.every(fits));
    const inner = meant?.find(({ code }) => code === 'unrecognized_keys') ?? meant?.[0];
    if (inner) return explainIssue({ ...inner, path: [...path, ...inner.path] });
  }
  const name = String(path.findLast((step) => typeof step === 'string') ?? 'the file');
  if (issue.input === undefined) return { path, problem: `${name} is missing`, fix, missing: true };
  return { path, problem: `${name} cannot be ${describeValue(issue.input)}`, fix };
}

/** A mapping that refuses keys it does not know. */
export function keys<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, { error: `use the keys ${Object.keys(shape).join(', ')}` });
}

/** A number or text that `convert` turns into a value, or into undefined if it cannot. */
export function scalar<T>(fix: string, convert: (text: string) => T | undefined): z.ZodType<T, string | number> {
  return z
    .union([z.string(), z.number()], { error: fix })
    .transform((input, context) => {
      const value = convert(String(input).trim());
      if (value === undefined) context.issues.push({ code: 'custom', input, message: fix });
      return value as T;
    })
    .describe(fix);
}

export function within(value: number | undefined, least: number, most: number): number | undefined {
  return value !== undefined && value >= least && value <= most ? value : undefined;
}

export function wholeNumber(least: number, most: number): z.ZodType<number, string | number> {
  return scalar(`give a whole number from ${least} to ${most}`, (text) =>
    /^(\d+|0x[0-9a-f]+)$/i.test(text) ? within(Number(text), least, most) : undefined,
  );
}

/** A time in whole microseconds. A bare number is in milliseconds. */
export function timeUs(leastUs: number, mostUs: number): z.ZodType<number, string | number> {
  return scalar(`give a time such as 10ms, from ${formatTime(leastUs)} to ${formatTime(mostUs)}`, (text) => {
    const value = within(parseTimeUs(text), leastUs, mostUs);
    return value && Math.round(value);
  });
}

export function bitrate(most = MAX_BITRATE): z.ZodType<number, string | number> {
  const fix = `give a bit rate such as 500k, from ${formatBitrate(MIN_BITRATE)} to ${formatBitrate(most)}`;
  return scalar(fix, (text) => {
    const value = within(parseBitrate(text), MIN_BITRATE, most);
    return value && Math.round(value);
  });
}

export function text(fix: string): z.ZodType<string, string | number> {
  return scalar(fix, (value) => value || undefined);
}

/** Text that is neither trimmed nor converted, such as a program's argument. */
export function verbatim(fix: string): z.ZodType<string, string | number | boolean> {
  return z
    .union([z.string(), z.number(), z.boolean()], { error: fix })
    .transform(String)
    .refine((value) => value !== '' && !value.includes('\0'), { error: fix })
    .describe(fix);
}

/** One of some words, in any letter case. */
export function choice<const T extends string>(words: readonly T[]): z.ZodType<T, T> {
  const fix = `use one of ${words.join(', ')}`;
  const anyCase = (word: string): string =>
    word.replace(/./g, (character) =>
      /[a-z]/.test(character) ? `[${character}${character.toUpperCase()}]` : `[${character}]`,
    );
  // For the JSON Schemas: editors complete the examples, and mark what the pattern refuses.
  const published = { description: fix, examples: [...words], pattern: `^(${words.map(anyCase).join('|')})$` };
  const anyWord = scalar(fix, (value) => words.find((word) => word === value.toLowerCase())).meta(published);
  // A program's compiler should offer the words themselves.
  return anyWord as z.ZodType<T, T>;
}

export const yesOrNo = z
  .union([z.boolean(), choice(['true', 'false', 'yes', 'no', 'on', 'off'])], {
    error: 'use true or false',
  })
  .transform((value) => (typeof value === 'boolean' ? value : ['true', 'yes', 'on'].includes(value)));

/** One value or a list of them, always read as a list. */
export function oneOrMore<T, Input>(item: z.ZodType<T, Input>, least = 1): z.ZodType<T[], Input | readonly Input[]> {
  const error = 'give one value, or a list of different values';
  const list = z
    .array(item)
    .min(least, { error })
    .refine((values) => new Set(values).size === values.length, { error });
  return z.union([list, item.transform((value) => [value])], { error });
}

/** A mapping from users' names. It is read as a Map, so that a name such as `__proto__` is safe. */
export function byName<T, Input>(
  item: z.ZodType<T, Input>,
  fix: string,
): z.ZodType<Map<string, T>, Record<string, Input>> {
  const isMapping = (value: unknown): value is object =>
    typeof value === 'object' && value !== null && !Array.isArray(value);
  return z.preprocess(
    (value) => (isMapping(value) ? new Map(Object.entries(value).map(([name, entry]) => [name, entry ?? {}])) : value),
    z.map(z.string(), item, { error: fix }),
  ) as z.ZodType<Map<string, T>, Record<string, Input>>;
}
