// Compares the summary of a campaign's run with the baseline's. docs/nightly.md states the rules.
import { arbitrationKey } from '../can/identifier.js';
import { median } from '../can/median.js';
import { nameOf } from '../judge/findings.js';
import { listNames } from '../messages/wording.js';
import type { CampaignSummary, MessageSummary } from '../record/baseline.js';
import type { Finding, Verdict } from '../record/results.js';
import type { Allowance } from '../campaign/campaign.js';
import { chanceOfBeingLarger, leastChance } from './rank-test.js';

/** The highest probability that noise alone fails a suite. */
export const FALSE_ALARM_CHANCE = 0.005;

export interface Rules {
  tolerance: number;
  /** This campaign's share of `FALSE_ALARM_CHANCE`. */
  falseAlarmChance: number;
  allow: readonly Allowance[];
}

const MEASURES = [
  { key: 'missed', kind: 'deadline-miss', lead: 'more deadlines missed' },
  { key: 'lostHigh', kind: 'lost-reception', lead: 'more high receptions lost' },
  { key: 'lostOther', kind: 'lost-minor-reception', lead: 'more low and none receptions lost' },
  { key: 'worstUs', kind: 'shrinking-margin', lead: 'less margin to the deadline' },
  { key: 'fastestUs', kind: 'slowdown', lead: 'even the fastest response is slower' },
] as const;

/** A broken expectation fails whatever the baseline holds. These are about one that is still met. */
const EXPECTATION_MEASURES = [
  { key: 'expectedUs', kind: 'expectation-slower', lead: 'less margin to an expected time' },
  { key: 'expectedFrames', kind: 'expectation-count', lead: 'more frames against an expectation' },
] as const;

type Measure = (typeof MEASURES | typeof EXPECTATION_MEASURES)[number];

/** One measure of one message or expectation in one case, with a value for each repeat. */
interface Pair {
  params: string;
  subject: string;
  /** What a time may be at most, if that is known. */
  limitUs?: number;
  measure: Measure;
  now: number[];
  before: number[];
}

/** Without `before`, the campaign is new, and only its own failures count. */
export function compare(now: CampaignSummary, before: CampaignSummary | undefined, rules: Rules): Finding[] {
  const pairs = [...pairUp(now, before), ...pairUpExpectations(now, before)];
  // The same seed on a simulated bench gives the same results, so there is no noise to allow for.
  const noiseless =
    before?.seed === now.seed && [before, now].every(({ bench }) => bench.kind === 'simulated' && !bench.realTime);
  const exact = (pair: Pair): boolean => noiseless && pair.now.length === pair.before.length;
  const tested = pairs.filter((pair) => !exact(pair) && pair.now.length > 0 && pair.before.length > 0);
  const level = rules.falseAlarmChance / tested.length;
  const worse = pairs.filter(
    (pair) => isNewFailure(pair, rules) || hasGrown(pair, rules, exact(pair) ? undefined : level),
  );
  const known = pairs.filter((pair) => isFailure(pair, rules) && !worse.includes(pair));
  const tooFew = tested.length > 0 && tested.every((pair) => leastChance(pair.now.length, pair.before.length) > level);
  return [
    ...[...MEASURES, ...EXPECTATION_MEASURES].flatMap(({ key, kind, lead }) =>
      finding(kind, 'fail', lead, worse.filter(({ measure }) => measure.key === key).map(describe)),
    ),
    ...(before
      ? [...comings(now, before), ...changes(now, before)]
      : finding('new', 'pass', 'not in the baseline', [now.name])),
    ...finding(
      'too-few-repeats',
      'inconclusive',
      'too few repeats to tell a change from noise',
      tooFew ? ['raise repeats, and accept anew'] : [],
    ),
    ...finding(
      'known-failure',
      'pass',
      'still fails, as the baseline accepts',
      known.map((pair) => `${pair.measure.kind} of ${describe(pair)}`),
    ),
  ];
}

function finding(kind: string, verdict: Verdict, lead: string, items: string[]): Finding[] {
  return items.length > 0 ? [{ kind, verdict, text: `${lead}: ${listNames(items)}` }] : [];
}

function isTime({ key }: Measure): boolean {
  return key.endsWith('Us');
}

function pairUp(now: CampaignSummary, before: CampaignSummary | undefined): Pair[] {
  const valuesOf = (message: MessageSummary | undefined, { key }: (typeof MEASURES)[number]): number[] =>
    (message?.[key] ?? message?.worstUs.map(() => 0) ?? []).filter((value) => value !== null);
  return now.cases.flatMap(({ params, messages }) => {
    const old = before?.cases.find((other) => other.params === params)?.messages ?? [];
    const oldByKey = new Map(old.map((message) => [arbitrationKey(message), message]));
    return messages.flatMap((message) => {
      const was = oldByKey.get(arbitrationKey(message));
      return MEASURES.filter(({ key }) => message[key] ?? was?.[key]).map((measure) => ({
        params,
        subject: nameOf(message),
        limitUs: measure.key === 'worstUs' ? message.deadlineUs : undefined,
        measure,
        now: valuesOf(message, measure),
        before: valuesOf(was, measure),
      }));
    });
  });
}

function pairUpExpectations(now: CampaignSummary, before: CampaignSummary | undefined): Pair[] {
  return now.cases.flatMap(({ params, expectations = [] }) => {
    const old = before?.cases.find((other) => other.params === params)?.expectations ?? [];
    return expectations.flatMap(({ name, unit, limit, measured }): Pair[] => {
      const was = old.find((other) => other.name === name && other.unit === unit)?.measured ?? [];
      const [values, oldValues] = [measured.filter((value) => value !== null), was.filter((value) => value !== null)];
      // A count that is 0 throughout cannot have grown, and would only make the test of the others stricter.
      if (![...values, ...oldValues].some(Boolean)) return [];
      const [measure, limitUs] = unit === 'us' ? [EXPECTATION_MEASURES[0], limit] : [EXPECTATION_MEASURES[1]];
      return [{ params, subject: `"${name}"`, limitUs, measure, now: values, before: oldValues }];
    });
  });
}

/** Combines the repeats: the longest for a time, and the sum for a count. */
function overall(values: number[], measure: Measure): number {
  return isTime(measure) ? Math.max(...values) : values.reduce((sum, value) => sum + value, 0);
}

/** What fails the campaign itself. */
function isFailure({ measure, now }: Pair, { allow }: Rules): boolean {
  const fails = measure.kind === 'deadline-miss' || measure.kind === 'lost-reception';
  return fails && !allow.includes(measure.kind) && overall(now, measure) > 0;
}

function isNewFailure(pair: Pair, rules: Rules): boolean {
  return isFailure(pair, rules) && overall(pair.before, pair.measure) === 0;
}

/** Without a `level` there is no noise, and growth past the tolerance counts with no test. */
function hasGrown({ measure, now, before }: Pair, { tolerance }: Rules, level: number | undefined): boolean {
  if (now.length === 0 || before.length === 0) return false;
  const allowed = before.map((value) => value * (1 + tolerance));
  if (level !== undefined) return chanceOfBeingLarger(now, allowed) <= level;
  // One slow repeat in the baseline must not hide that all the others have grown.
  return overall(now, measure) > overall(allowed, measure) || (isTime(measure) && median(now) > median(allowed));
}

function describe({ params, subject, limitUs, measure, now, before }: Pair): string {
  const change = (of: (values: number[]) => number): string => `${of(before)} → ${of(now)}`;
  const figures = !isTime(measure)
    ? change((values) => overall(values, measure))
    : `median ${change(median)} µs, longest ${change((values) => overall(values, measure))} µs`;
  return `${subject} under ${params} (${figures}${limitUs === undefined ? '' : ` of ${limitUs}`})`;
}

/** The expectations that `other` lacks, in the cases that it has. */
function expectationsOnlyIn({ cases }: CampaignSummary, other: CampaignSummary): string[] {
  return cases.flatMap(({ params, expectations = [] }) => {
    const counterpart = other.cases.find((each) => each.params === params);
    const names = new Set(counterpart?.expectations?.map(({ name }) => name));
    return expectations
      .filter(({ name }) => counterpart && !names.has(name))
      .map(({ name }) => `"${name}" under ${params}`);
  });
}

/** Cases, messages and expectations that only one of the two has. */
function comings(now: CampaignSummary, before: CampaignSummary): Finding[] {
  const isMeasured = ({ worstUs }: MessageSummary): boolean => worstUs.some((timeUs) => timeUs !== null);
  const gone = before.cases.flatMap(({ params, messages }) => {
    const kept = now.cases
      .find((other) => other.params === params)
      ?.messages.filter(isMeasured)
      .map(arbitrationKey);
    if (!kept) return [`the case ${params}`];
    // One that only some repeats released may be absent by chance.
    const steady = messages.filter(({ worstUs }) => !worstUs.includes(null));
    return steady
      .filter((message) => !kept.includes(arbitrationKey(message)))
      .map((message) => `${nameOf(message)} under ${params}`);
  });
  const added = now.cases
    .map(({ params }) => params)
    .filter((params) => !before.cases.some((other) => other.params === params));
  return [
    ...finding('disappeared', 'fail', 'no longer measured', [...gone, ...expectationsOnlyIn(before, now)]),
    ...finding('new', 'pass', 'not in the baseline', [...added, ...expectationsOnlyIn(now, before)]),
  ];
}

/** Differences in the setup. New firmware is expected; any other makes a pass inconclusive. */
function changes(now: CampaignSummary, before: CampaignSummary): Finding[] {
  const identity = ({ bench }: CampaignSummary): string =>
    JSON.stringify([bench.kind, bench.boards.map(({ label, uid }) => [label, uid]).sort()]);
  const others = [
    identity(now) !== identity(before) && 'another bench',
    now.fingerprints.messages !== before.fingerprints.messages && 'another message set',
    now.fingerprints.settings !== before.fingerprints.settings && 'other settings of the campaign',
  ].filter((other) => other !== false);
  const firmware = now.bench.boards.flatMap(({ label, fw }) => {
    const was = before.bench.boards.find((board) => board.label === label)?.fw ?? fw;
    return was === fw ? [] : `${label} ${was} → ${fw}`;
  });
  return [
    ...finding('other-baseline', 'inconclusive', 'the baseline is from', others),
    ...finding('firmware', 'pass', 'other firmware', firmware),
  ];
}
