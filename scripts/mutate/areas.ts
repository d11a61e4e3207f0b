/** The least share of an area's mutants that must die. */
export const THRESHOLD_PERCENT = 90;

export interface Area {
  /** Patterns of the files to mutate. */
  sources: string[];
  /** Folders and files. Each mutant runs these anew, so they call the code directly and take milliseconds. */
  tests: string[];
  /** Files in those folders that take seconds, or start a process. */
  slowTests?: string[];
}

export const AREAS: Record<string, Area> = {
  comparison: {
    sources: ['host/regress/compare.ts', 'host/regress/rank-test.ts'],
    tests: ['test/regress/compare.test.ts', 'test/regress/rank-test.test.ts'],
  },
  gate: {
    sources: ['host/protocols/mrmc-gate.ts', 'host/protocols/critical-id-list.ts', 'host/protocols/rid.ts'],
    tests: ['test/protocols/gate-rules.test.ts', 'test/protocols/rid.test.ts'],
  },
  model: {
    sources: ['host/model/**/*.ts'],
    tests: ['test/model'],
    slowTests: ['test/model/commands.test.ts', 'test/model/extremes.test.ts', 'test/model/ftt-search.test.ts'],
  },
  judge: {
    sources: ['host/judge/**/*.ts'],
    tests: ['test/judge/direct', 'test/judge/trace'],
    slowTests: ['test/judge/trace/diagnosis.test.ts', 'test/judge/trace/long-run.test.ts'],
  },
};
