// What a trend needs of one run.
import { InputError } from '../input/input-error.js';
import type { ExpectationResult } from '../record/expectation.js';
import { asJudged, worstVerdict, type CaseResult, type MessageResult, type Verdict } from '../record/results.js';
import { readRunSoFar } from '../record/run-so-far.js';
import { describeParams, hexOf } from '../report/wording.js';

export type Times = Pick<MessageResult, 'id' | 'extended' | 'name' | 'measuredUs' | 'boundUs' | 'deadlineUs'>;

export type Figure = Pick<ExpectationResult, 'name' | 'unit' | 'measured' | 'limit'> & { verdict: Verdict };

export interface CaseFigures {
  messages: Map<string, Times>;
  expectations: Map<string, Figure>;
}

/** By the settings of a case. */
export type RunTimes = Map<string, CaseFigures>;

export function noFigures(): CaseFigures {
  return { messages: new Map(), expectations: new Map() };
}

/** Undefined if the run cannot be read, as when it was pruned since the scan. */
export function readTimes(path: string): RunTimes | undefined {
  try {
    return slowestRepeats(readRunSoFar(path).results.cases);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function slowestRepeats(cases: CaseResult[]): RunTimes {
  const bySettings: RunTimes = new Map();
  for (const { params, messages, expectations = [] } of cases) {
    const settings = describeParams(Object.fromEntries(Object.entries(params).filter(([key]) => key !== 'repeat')));
    const figures = bySettings.get(settings) ?? noFigures();
    bySettings.set(settings, figures);
    const times = figures.messages;
    for (const { id, extended, name, measuredUs, boundUs, deadlineUs } of messages.map(asJudged)) {
      const key = hexOf({ id, extended });
      if ((times.get(key)?.measuredUs ?? -1) > (measuredUs ?? -1)) continue;
      times.set(key, { id, extended, name, measuredUs, boundUs, deadlineUs });
    }
    for (const { name, unit, measured, limit, verdict } of expectations) {
      const other = figures.expectations.get(name) ?? { measured, verdict };
      const largest = (other.measured ?? -1) > (measured ?? -1) ? other.measured : measured;
      figures.expectations.set(name, {
        name,
        unit,
        limit,
        measured: largest,
        verdict: worstVerdict([verdict, other.verdict]),
      });
    }
  }
  return bySettings;
}
