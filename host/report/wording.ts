// The words and figures that all reports share. The dashboard loads this file too, so it imports nothing of Node's.
import { formatIdentifier, type Identifier } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import {
  asJudged,
  lostReceptions,
  VERDICTS,
  type CaseParams,
  type CaseResult,
  type Finding,
  type MessageResult,
  type RunResults,
  type Verdict,
} from '../record/results.js';

export function hexOf(identifier: Identifier): string {
  return `0x${formatIdentifier(identifier)}`;
}

/** Both spellings of a standard identifier, since findings use the decimal one and captures the other. */
export function labelOf(message: Identifier & { name?: string }): string {
  const id = message.extended ? hexOf(message) : `${message.id} (${hexOf(message)})`;
  return message.name ? `${id} ${message.name}` : id;
}

export function describeParams(params: Partial<CaseParams>): string {
  return Object.entries(params)
    .map(([key, value]) => `${key} ${value}${key.endsWith('rate') ? '/s' : ''}`)
    .join(', ');
}

/** Groups of three digits, and at most four significant digits of a fraction. */
export function formatNumber(value: number | null | undefined): string {
  if (value === null || value === undefined) return '–';
  if (Math.abs(value) < 1000 && !Number.isInteger(value)) return String(Number(value.toPrecision(4)));
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, '\u202f');
}

/** An expectation's figure or limit. */
export function formatFigure(value: number | null | undefined, unit: string): string {
  if (value === null || value === undefined) return '–';
  return unit === 'us' ? formatTime(value) : countOf(value, 'wrong frame');
}

export function countOf(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function sumOf<Item>(items: readonly Item[], valueOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + valueOf(item), 0);
}

/** For lists too long to spread into `Math.max`. */
export function mostOf<Item>(items: readonly Item[], valueOf: (item: Item) => number): number {
  return items.reduce((most, item) => Math.max(most, valueOf(item)), 0);
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

export function isOverBound({ measuredUs, boundUs }: MessageResult): boolean {
  return measuredUs !== null && boundUs !== null && measuredUs > boundUs;
}

export function lostHigh(message: MessageResult): number {
  return sumOf(lostReceptions(message), ({ level, count }) => (level === 'high' ? count : 0));
}

/** What is wrong with a message, whether or not the campaign allows it. */
export function problemsOf(message: MessageResult): string[] {
  return [
    isOverBound(message) && 'over bound',
    message.missed > 0 && `${message.missed} missed`,
    lostHigh(message) > 0 && `${lostHigh(message)} high lost`,
  ].filter((problem) => problem !== false);
}

export function deadlineShare(message: MessageResult): number {
  return (asJudged(message).measuredUs ?? 0) / message.deadlineUs;
}

/** Messages with problems first, then the nearest to its deadline. */
export function worstFirst(messages: readonly MessageResult[]): MessageResult[] {
  const rank = (message: MessageResult): number =>
    isOverBound(message) ? 3 : message.missed > 0 ? 2 : lostHigh(message) > 0 ? 1 : 0;
  return messages.toSorted((a, b) => rank(b) - rank(a) || deadlineShare(b) - deadlineShare(a));
}

export function byVerdict(a: { verdict: Verdict }, b: { verdict: Verdict }): number {
  return VERDICTS.indexOf(a.verdict) - VERDICTS.indexOf(b.verdict);
}

export function worstCasesFirst(cases: readonly CaseResult[]): CaseResult[] {
  const shares = new Map(cases.map((result) => [result, mostOf(result.messages, deadlineShare)]));
  return cases.toSorted((a, b) => byVerdict(a, b) || shares.get(b)! - shares.get(a)!);
}

/** Such as `1 fail, 3 pass`. */
export function tallyOf(items: readonly { verdict: Verdict }[]): string {
  return [...groupBy(items.toSorted(byVerdict), ({ verdict }) => verdict)]
    .map(([verdict, group]) => `${group.length} ${verdict}`)
    .join(', ');
}

export interface Reason extends Finding {
  /** Absent for a finding about the whole run. */
  caseName?: string;
}

export function namesDefect({ node, defect }: Finding): boolean {
  return node !== undefined && defect !== undefined;
}

/** A node's defect is the cause of a missed deadline or an exceeded bound, so it is read first. */
export function defectsFirst<Item extends Finding>(findings: readonly Item[]): Item[] {
  return findings.toSorted((a, b) => Number(namesDefect(b)) - Number(namesDefect(a)));
}

/** Why a run did not pass, the gravest first. A defect that several cases show is given once, by the first of them. */
export function reasonsOf({ findings, cases }: RunResults): Reason[] {
  const ofCases = cases.flatMap(({ name, findings }) => findings.map((finding) => ({ ...finding, caseName: name })));
  const alike = groupBy(ofCases, (reason) => (namesDefect(reason) ? `${reason.defect} ${reason.node}` : reason));
  const merged = [...alike.values()].map(([first, ...others]): Reason => {
    const more = new Set(others.map(({ caseName }) => caseName).filter((name) => name !== first!.caseName)).size;
    return more > 0 ? { ...first!, text: `${first!.text}; also in ${countOf(more, 'other case')}` } : first!;
  });
  return defectsFirst<Reason>([...findings, ...merged])
    .filter(({ verdict }) => verdict !== 'pass')
    .sort(byVerdict);
}

export function describeFinding({ verdict, text }: Finding): string {
  return `${verdict === 'pass' ? 'note' : verdict}: ${text}`;
}

export function formatDate(isoDate: string): string {
  return `${isoDate.slice(0, 10)} ${isoDate.slice(11, 16)} UTC`;
}
