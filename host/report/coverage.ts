// What a run checked and what it could not, so that a pass says how much it is worth.
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { formatTime } from '../can/units.js';
import { asJudged, type CaseResult, type MessageResult, type NodeResult, type RunResults } from '../record/results.js';
import { tallyExpectations } from './expectations.js';
import { groupBy, hexOf, mostOf, sumOf } from './wording.js';

const MOST = { names: 6, limits: 3 };

/**
 * A sentence for each thing that was checked, and for each that weakens a pass.
 * @param results A run, or some of its cases.
 */
export function coverageOf({ cases, driverCheck }: Pick<RunResults, 'cases' | 'driverCheck'>): string[] {
  const judged = cases.filter(({ messages }) => messages.length > 0);
  const expected = tallyExpectations(cases);
  if (judged.length === 0) return [...expected, ...(driverCheck ? driverLines(driverCheck) : [])];
  return [
    ...expected,
    traceLine(judged),
    ...limitLines('Trace check', traceLimits(judged)),
    ...driverLines(driverCheck),
    ...nodeLines(judged, 'bus-off', ({ busOffs }) => busOffs > 0),
    ...nodeLines(judged, 'error-passive', wentOnlyPassive),
    ...messageLines(judged, 'No bound was checked', ({ boundUs }) => boundUs === null),
    ...messageLines(judged, 'A pass may be luck: the bound is above the deadline', metUnprovenDeadline),
  ];
}

function traceLine(cases: CaseResult[]): string {
  const traces = cases.flatMap(({ trace }) => trace ?? []);
  if (traces.length === 0) return 'The trace check did not run.';
  const instances = sumOf(traces, (trace) => trace.instances);
  if (instances === 0) return 'No instance was traced.';
  const traced = `Traced ${instances.toLocaleString('en-US')} ${instances === 1 ? 'instance' : 'instances'}`;
  const timed = traces.filter((trace) => trace.instances > 0 && trace.visibleLatenessUs !== null);
  if (timed.length === 0) return `${traced}, but no start could be timed.`;
  const lateness = formatTime(mostOf(timed, ({ visibleLatenessUs }) => visibleLatenessUs ?? 0));
  return `${traced}; a start ${lateness} late on an idle bus would show${inCases(timed.length, cases)}.`;
}

function traceLimits(cases: CaseResult[]): string[] {
  const limits = groupBy(
    cases.flatMap(({ trace }) => trace?.limits ?? []),
    (limit) => limit,
  );
  return [...limits].map(([limit, { length }]) => limit + inCases(length, cases));
}

function driverLines(check: RunResults['driverCheck']): string[] {
  if (!check) return ['The driver check did not run.'];
  const names = check.nodes.filter(({ probes }) => probes.length > 0).map(({ name }) => name);
  return [`The driver check covered ${listed(names) || 'no node'}.`, ...limitLines('Driver check', check.limits)];
}

function limitLines(check: string, limits: string[]): string[] {
  const rest = limits.length - MOST.limits;
  const shown = rest > 1 ? [...limits.slice(0, MOST.limits), `${rest} more limits are in results.json`] : limits;
  return shown.map((limit) => `${check}: ${limit}.`);
}

function wentOnlyPassive({ busOffs, maxTec, maxRec }: NodeResult): boolean {
  return busOffs === 0 && Math.max(maxTec, maxRec) >= ERROR_PASSIVE_LIMIT;
}

function metUnprovenDeadline({ missed, measuredUs, boundUs, deadlineUs }: MessageResult): boolean {
  return missed === 0 && measuredUs !== null && boundUs !== null && boundUs > deadlineUs;
}

function nodeLines(cases: CaseResult[], state: string, went: (node: NodeResult) => boolean): string[] {
  const byCase = cases
    .map(({ nodes }) => nodes.filter(went).map(({ name }) => name))
    .filter(({ length }) => length > 0);
  return byCase.length > 0 ? [`${listed(byCase.flat())} went ${state}${inCases(byCase.length, cases)}.`] : [];
}

function messageLines(cases: CaseResult[], lead: string, applies: (message: MessageResult) => boolean): string[] {
  const byCase = cases
    .map(({ messages }) => messages.map(asJudged).filter(applies).map(hexOf))
    .filter(({ length }) => length > 0);
  if (byCase.length === 0) return [];
  const ids = [...new Set(byCase.flat())];
  const isAll = ids.length > 1 && ids.length === mostOf(cases, ({ messages }) => messages.length);
  return [`${lead} for ${isAll ? `the ${ids.length} messages` : listed(ids)}${inCases(byCase.length, cases)}.`];
}

function listed(repeated: string[]): string {
  const names = [...new Set(repeated)];
  const rest = names.length - MOST.names;
  return names.slice(0, MOST.names).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

function inCases(count: number, { length }: CaseResult[]): string {
  return count < length ? ` (${count} of ${length} cases)` : '';
}
