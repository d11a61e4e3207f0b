import library, { type Builder, type TestSuite } from 'junit-report-builder';
import { asJudged, type CaseResult, type Finding, type RunResults } from '../record/results.js';
import { coverageOf } from './coverage.js';
import { printable } from './table.js';
import {
  defectsFirst,
  describeFinding,
  describeParams,
  formatFigure,
  labelOf,
  problemsOf,
  worstFirst,
} from './wording.js';

export interface JunitCase {
  name: string;
  seconds?: number;
  /** The first line is the message, and the whole text the detail. */
  failure?: string;
  error?: string;
  /** The reason, which goes into the output. */
  skipped?: string;
  output?: string;
}

export interface JunitSuite {
  name: string;
  /** In the form of `Date.toISOString`. */
  startedAt?: string;
  properties?: Record<string, string | number>;
  cases: JunitCase[];
}

const LISTED_MESSAGES = 10;

/** Jenkins and GitLab take `[[ATTACHMENT|path]]` in a test's output as an instruction to attach that file. */
function inert(line: string): string {
  return printable(line).replace(/\[(?=\[)/g, '[ ');
}

function inertLines(text: string): string {
  return text.split('\n').map(inert).join('\n');
}

/** GitLab tells tests apart by class and name alone, so each case has its suite as its class. */
function addCase(suite: TestSuite, className: string, { name, seconds, ...outcome }: JunitCase): void {
  const { failure, error, skipped, output } = outcome;
  const test = suite.testCase().className(className).name(inert(name));
  test.time(seconds ?? 0);
  const firstLine = (text: string): string => inert(text.split('\n')[0]!);
  if (error !== undefined) test.error(firstLine(error), 'error', inertLines(error));
  else if (failure !== undefined) test.failure(firstLine(failure), 'failure').stacktrace(inertLines(failure));
  else if (skipped !== undefined) test.skipped();
  test.standardOutput(inertLines([skipped, output].filter(Boolean).join('\n')));
}

export function formatJunit(name: string, suites: JunitSuite[]): string {
  // The package's types describe an ES module, but Node loads its CommonJS build.
  const builder = (library as unknown as Builder).newBuilder().name(inert(name));
  for (const { name, startedAt, properties = {}, cases } of suites) {
    const suite = builder.testSuite().name(inert(name));
    suite.time(Number(cases.reduce((sum, { seconds = 0 }) => sum + seconds, 0).toFixed(3)));
    // Ant's schema, which the readers follow, has no fraction and no zone.
    if (startedAt) suite.timestamp(startedAt.slice(0, 19));
    for (const [key, value] of Object.entries(properties)) suite.property(inert(key), inert(String(value)));
    for (const testCase of cases) addCase(suite, `canrig.${inert(name)}`, testCase);
  }
  return `${builder.build()}\n`;
}

/** An inconclusive case is an error. As a skipped one it would leave a pipeline green. */
export function outcomeOf(findings: Finding[]): Pick<JunitCase, 'failure' | 'error'> {
  const having = (...verdicts: string[]): string | undefined =>
    verdicts
      .flatMap((verdict) => defectsFirst(findings).filter((finding) => finding.verdict === verdict))
      .map((finding) => printable(describeFinding(finding)))
      .join('\n') || undefined;
  const [failure, error] = [having('fail'), having('error')];
  return failure && !error ? { failure } : { error: having('error', 'inconclusive') };
}

function outputOf({ findings, metrics, messages }: CaseResult, benchLine: string): string {
  const rows = worstFirst(messages)
    .slice(0, LISTED_MESSAGES)
    .map((message) => {
      const { measuredUs, boundUs, deadlineUs } = asJudged(message);
      const times = Object.entries({ measured: measuredUs, bound: boundUs, deadline: deadlineUs }).map(
        ([key, timeUs]) => `${key} ${timeUs === null ? 'none' : `${timeUs} µs`}`,
      );
      return `${labelOf(message)}: ${[...times, ...problemsOf(message)].join(', ')}`;
    });
  const more = messages.length > rows.length ? [`and ${messages.length - rows.length} more messages`] : [];
  const figures = Object.entries(metrics).map(([key, value]) => `${key}: ${value}`);
  return [benchLine, ...defectsFirst(findings).map(describeFinding), ...figures, ...rows, ...more]
    .map(printable)
    .join('\n');
}

function expectationTests({ name: caseName, expectations = [] }: CaseResult): JunitCase[] {
  return expectations.map(({ name, kind, verdict, observed, measured, limit, unit }) => ({
    name: `${caseName}: ${name}`,
    ...outcomeOf([{ kind, verdict, text: observed }]),
    output: `${printable(observed)}\nmeasured ${formatFigure(measured, unit)}, limit ${formatFigure(limit, unit)}`,
  }));
}

/** A test for each case, one for each expectation in each case, and one for what concerns the whole run. */
export function suiteOf(results: RunResults, startedAt?: string): JunitSuite {
  const { name, bench, seed, bitrate, durationUs, findings, cases } = results;
  const benchLine = `${bench.kind} bench`;
  const whole = {
    name: 'the run as a whole',
    ...outcomeOf(findings),
    output: [benchLine, ...coverageOf(results), ...findings.map(describeFinding)].map(printable).join('\n'),
  };
  const tests = cases.map((result) => ({
    name: `${result.name} (${describeParams(result.params)})`,
    seconds: result.frames > 0 ? durationUs / 1e6 : 0,
    // The verdict stands even if a record names no finding for it.
    ...outcomeOf(
      result.findings.some(({ verdict }) => verdict === result.verdict)
        ? result.findings
        : [...result.findings, { kind: 'verdict', verdict: result.verdict, text: 'no reason is recorded' }],
    ),
    output: outputOf(result, benchLine),
  }));
  const properties = { bench: bench.kind, seed, bitrate };
  return {
    name: `${name} (${benchLine})`,
    startedAt,
    properties,
    cases: [whole, ...tests, ...cases.flatMap(expectationTests)],
  };
}
