// The two case studies of Ghodsollahee and Sedaghat (2021), section IV.D. The paper gives no fault rate, so this sweeps it.
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { loadCampaign, simulateCampaign } from '../extensions/campaigns.js';
import type { DetailTable, ReproducedRow } from '../record/reproduction.js';
import { lostReceptions, type CaseResult } from '../record/results.js';
import type { PolicyName } from '../campaign/policies.js';
import { testbedPath } from '../campaign/testbeds.js';
import type { PaperOptions, PaperResults } from './paper.js';
import { comparisonFor, type Printed } from './rule.js';
import { estimate, mean, type Estimate } from './statistics.js';

const PAPER = 'mrmc-plus';
const compare = comparisonFor(PAPER);
const BASELINES = ['standard', 'wcter', 'mrmc'] as const;
type Baseline = (typeof BASELINES)[number];

/** By how many percent MRMC+ improves the response time. They are only ever compared with. */
const PUBLISHED: { label: string; studies: number[]; over: Partial<Record<Baseline, Printed>> }[] = [
  { label: 'case 1', studies: [0], over: { standard: '38.60', wcter: '20.85', mrmc: '0.00' } },
  { label: 'case 2', studies: [1], over: { standard: '34.05', wcter: '15.20', mrmc: '10.39' } },
  { label: 'mean', studies: [0, 1], over: { standard: '36.32', wcter: '18.02' } },
];

/** Our two readings of the paper's faults. The second was chosen with the results of the first in view. */
const READINGS = [
  { table: 'First reading: short faults', fileSuffix: '', labelSuffix: '' },
  {
    table: 'Second reading, tried after the first: clustered faults',
    fileSuffix: '-clustered',
    labelSuffix: ', clustered (second reading)',
  },
];
type Reading = (typeof READINGS)[number];

const QUICK = { repeats: 3, durationUs: 2e6 };

interface Study {
  reading: Reading;
  label: string;
  faultyNode: string;
  rates: number[];
  cases: CaseResult[];
}

export async function reproduceMrmcPlus({ quick, onProgress }: PaperOptions): Promise<PaperResults> {
  const studies: Study[] = [];
  for (const reading of READINGS) {
    for (const number of [1, 2]) {
      const path = testbedPath(PAPER, `case-${number}${reading.fileSuffix}.yaml`);
      const campaign = { ...loadCampaign(path), ...(quick && QUICK) };
      const cases = await simulateCampaign(campaign, {
        onProgress: (share) => onProgress?.((studies.length + share) / (2 * READINGS.length)),
      });
      const rates = [...new Set(cases.map(({ params }) => Number(params.rate)))];
      const label = `case ${number}${reading.labelSuffix}`;
      studies.push({ reading, label, faultyNode: campaign.faults[0]!.node, rates, cases });
    }
  }
  return {
    rows: READINGS.flatMap((reading) => comparedRows(reading, studies)),
    tables: [improvementTable(studies), lossTable(studies)],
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

function comparedRows(reading: Reading, allStudies: Study[]): ReproducedRow[] {
  const studies = allStudies.filter((study) => study.reading === reading);
  return PUBLISHED.flatMap(({ label, studies: indexes, over }) =>
    Object.entries(over).map(([baseline, published]) => {
      const series = studies[0]!.rates.flatMap((rate) =>
        indexes.map((index) => improvements(studies[index]!, baseline as Baseline, rate)),
      );
      const figure = `${label}${reading.labelSuffix}: improvement over ${baseline}`;
      return { ...compare(figure, published, pooled(series), '%'), table: reading.table };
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

function lossTable(studies: Study[]): DetailTable {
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
    title: 'Receptions lost in a run, at the faulty node and at the healthy ones',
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
    `${PAPER}: the paper gives no bit rate, fault rate or fault shape. "computed" is the mean over the swept rates.`,
    `${PAPER}: the clustered faults were tried after the first reading did not match, so a match with them is no ` +
      'independent confirmation of the paper.',
    `${PAPER}: a bound was exceeded in ${exceeded.length} of ${cases.length} simulated runs.`,
    ...(quick ? [`${PAPER}: shortened to ${QUICK.repeats} repeats of ${QUICK.durationUs / 1e6} s.`] : []),
  ];
}
