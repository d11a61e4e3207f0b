// The two case studies of Ghodsollahee and Sedaghat (2021), section IV.D. The paper gives no fault rate, so this sweeps it.
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { loadCampaign, simulateCampaign } from '../extensions/campaigns.js';
import type { DetailTable, ReproducedRow } from '../record/reproduction.js';
import { lostReceptions, type CaseResult } from '../record/results.js';
import type { PolicyName } from '../campaign/policies.js';
import { testbedPath } from '../campaign/testbeds.js';
import type { PaperOptions, PaperResults } from './paper.js';
import { estimate, mean, type Estimate } from './statistics.js';

const PAPER = 'mrmc-plus';
const BASELINES = ['standard', 'wcter', 'mrmc'] as const;
type Baseline = (typeof BASELINES)[number];

/** By how many percent MRMC+ improves the response time. They are only ever compared with. */
const PUBLISHED: { label: string; studies: number[]; over: Partial<Record<Baseline, number>> }[] = [
  { label: 'case 1', studies: [0], over: { standard: 38.6, wcter: 20.85, mrmc: 0 } },
  { label: 'case 2', studies: [1], over: { standard: 34.05, wcter: 15.2, mrmc: 10.39 } },
  { label: 'mean', studies: [0, 1], over: { standard: 36.32, wcter: 18.02 } },
];

/** In percentage points. A wider interval would hold almost any figure. */
const MAX_MARGIN = 5;

const QUICK = { repeats: 3, durationUs: 2e6 };

interface Study {
  label: string;
  faultyNode: string;
  rates: number[];
  cases: CaseResult[];
}

export async function reproduceMrmcPlus({ quick, onProgress }: PaperOptions): Promise<PaperResults> {
  const studies: Study[] = [];
  for (const number of [1, 2]) {
    const campaign = { ...loadCampaign(testbedPath(PAPER, `case-${number}.yaml`)), ...(quick && QUICK) };
    const cases = await simulateCampaign(campaign, { onProgress: (share) => onProgress?.((number - 1 + share) / 2) });
    const rates = [...new Set(cases.map(({ params }) => Number(params.rate)))];
    studies.push({ label: `case ${number}`, faultyNode: campaign.faults[0]!.node, rates, cases });
  }
  return {
    rows: comparedRows(studies),
    tables: [improvementTable(studies), priceTable(studies)],
    notes: notesOn(studies, quick),
  };
}

/** One case for each repeat, in the order of the repeats. */
function repeatsOf({ cases }: Study, policy: PolicyName, rate: number): CaseResult[] {
  return cases.filter(({ params }) => params.policy === policy && params.rate === rate);
}

/** For each repeat, the mean over the messages of how many percent MRMC+ takes off the worst response. */
function improvements(study: Study, baseline: Baseline, rate: number): number[] {
  const improved = repeatsOf(study, 'mrmc+', rate);
  return repeatsOf(study, baseline, rate).map(({ messages }, repeat) =>
    mean(
      messages.map(({ measuredUs }, index) => 100 * (1 - improved[repeat]!.messages[index]!.measuredUs! / measuredUs!)),
    ),
  );
}

/** Repeats are independent, but the rates and studies of one repeat share a seed, so those are averaged first. */
function pooled(series: number[][]): Estimate {
  return estimate(series[0]!.map((_, repeat) => mean(series.map((values) => values[repeat]!))));
}

function rounded(value: number): number {
  return Math.round(100 * value) / 100;
}

function verdictOn(published: number, whole: Estimate, meansByRate: number[]): ReproducedRow['verdict'] {
  if (Math.abs(published - whole.mean) <= whole.margin) return whole.margin <= MAX_MARGIN ? 'reproduces' : 'undecided';
  return published >= Math.min(...meansByRate) && published <= Math.max(...meansByRate)
    ? 'within the sweep'
    : 'differs';
}

function comparedRows(studies: Study[]): ReproducedRow[] {
  return PUBLISHED.flatMap(({ label, studies: indexes, over }) =>
    Object.entries(over).map(([baseline, published]): ReproducedRow => {
      const byRate = studies[0]!.rates.map((rate) =>
        indexes.map((index) => improvements(studies[index]!, baseline as Baseline, rate)),
      );
      const whole = pooled(byRate.flat());
      const means = byRate.map((series) => pooled(series).mean);
      return {
        paper: PAPER,
        figure: `${label}: improvement over ${baseline}`,
        published,
        computed: rounded(whole.mean),
        margin: rounded(whole.margin),
        unit: '%',
        verdict: verdictOn(published, whole, means),
      };
    }),
  );
}

function improvementTable(studies: Study[]): DetailTable {
  const cell = ({ mean, margin }: Estimate): string => `${mean.toFixed(1)} ± ${margin.toFixed(1)}`;
  return {
    paper: PAPER,
    title: 'Improvement of the worst response by mrmc+, in %, at each fault rate',
    columns: ['study', 'faults/s', ...BASELINES.map((baseline) => `over ${baseline}`)],
    rows: studies.flatMap((study) =>
      study.rates.map((rate) => [
        study.label,
        rate,
        ...BASELINES.map((baseline) => cell(estimate(improvements(study, baseline, rate)))),
      ]),
    ),
  };
}

function priceTable(studies: Study[]): DetailTable {
  const groups = [true, false].flatMap((faulty) => ['high', 'low', 'none'].map((level) => ({ faulty, level })));
  const row = (study: Study, rate: number, policy: PolicyName): (string | number)[] => {
    const cases = repeatsOf(study, policy, rate);
    const losses = cases.flatMap(({ messages }) => messages.flatMap(lostReceptions));
    const lost = groups.map(({ faulty, level }) =>
      losses.reduce(
        (sum, loss) => sum + (loss.level === level && (loss.node === study.faultyNode) === faulty ? loss.count : 0),
        0,
      ),
    );
    const passive = cases.filter(({ nodes }) =>
      nodes.some(({ maxTec, maxRec }) => Math.max(maxTec, maxRec) >= ERROR_PASSIVE_LIMIT),
    );
    return [
      study.label,
      rate,
      policy,
      ...lost.map((count) => rounded(count / cases.length)),
      `${passive.length}/${cases.length}`,
    ];
  };
  return {
    paper: PAPER,
    title: 'The price: receptions lost in a run, at the faulty node and at the healthy ones',
    columns: [
      'study',
      'faults/s',
      'policy',
      ...groups.map(({ faulty, level }) => `${faulty ? 'faulty' : 'healthy'} ${level}`),
      'runs passive',
    ],
    rows: studies.flatMap((study) =>
      study.rates.flatMap((rate) => [...BASELINES, 'mrmc+' as const].map((policy) => row(study, rate, policy))),
    ),
  };
}

function notesOn(studies: Study[], quick?: boolean): string[] {
  const cases = studies.flatMap((study) => study.cases);
  const exceeded = cases.filter(({ findings }) => findings.some(({ kind }) => kind === 'bound-exceeded'));
  return [
    `${PAPER}: the paper gives no bit rate, fault rate or fault shape. "computed" is the mean over the sweep, with its ` +
      '95 % confidence interval; "within the sweep" means that the published figure lies between those of two rates, ' +
      `and "undecided" that it lies in an interval of more than ± ${MAX_MARGIN}.`,
    `${PAPER}: a bound was exceeded in ${exceeded.length} of ${cases.length} simulated runs.`,
    ...(quick ? [`${PAPER}: shortened to ${QUICK.repeats} repeats of ${QUICK.durationUs / 1e6} s.`] : []),
  ];
}
