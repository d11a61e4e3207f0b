// A test runner for Stryker. Its Vitest runner starts a thread for each test file and mutant, which takes far longer
// than these tests do. The types are those of @stryker-mutator/api, which `npm ci` does not install.
import { createContext, Script } from 'node:vm';
import { loaderOf, type Test } from './test-file.js';

/** What the instrumented code reads and writes. */
interface Instrumentation {
  activeMutant?: string;
  currentTestId?: string;
  hitCount?: number;
  hitLimit?: number;
  mutantCoverage?: object;
}

interface MutantRun {
  activeMutant: { id: string };
  /** The tests that reach the mutant. */
  testFilter: string[];
  hitLimit?: number;
}

interface Outcome {
  id: string;
  file: string;
  name: string;
  /** Processor time, which a busy machine does not lengthen. */
  timeSpentMs: number;
  failureMessage?: string;
  wasStopped?: boolean;
}

const [PASSED, FAILED] = [0, 1];
/** A test is in an endless loop once it has taken this much longer than without a mutant, in processor time. */
const ENDLESS = { factor: 5, extraMs: 200 };
/** Assumed of every test in a process that Stryker has started anew. */
const UNKNOWN_TEST_MS = 300;

const instrumentation: Instrumentation = {};
Object.assign(globalThis, { __stryker__: instrumentation });

const callTest = new Script('run()');
const caller = createContext();

function attempt(id: string, file: string, { name, run }: Test, stopAfterMs?: number): Outcome {
  instrumentation.currentTestId = id;
  const before = process.cpuUsage();
  let failure: Pick<Outcome, 'failureMessage' | 'wasStopped'> = {};
  try {
    caller.run = run;
    const result: unknown = callTest.runInContext(caller, { timeout: stopAfterMs, displayErrors: false });
    if (result instanceof Promise) throw new Error('this test waits; list its file under slowTests in areas.ts');
  } catch (error) {
    const wasStopped = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    failure = { failureMessage: String(error), wasStopped };
  }
  const { user, system } = process.cpuUsage(before);
  return { id, file, name, timeSpentMs: (user + system) / 1000, ...failure };
}

class InProcessRunner {
  private readonly loaders: Map<string, () => Test[]>;
  private readonly soundMs = new Map<string, number>();
  /** Wall time for each unit of processor time, with a margin. Only wall time can stop a test. */
  private slowdown = 1.5;

  constructor(private readonly files: string[]) {
    this.loaders = new Map(files.map((file) => [file, loaderOf(file)]));
  }

  capabilities(): object {
    return { reloadEnvironment: true };
  }

  async dryRun(): Promise<object> {
    const tests = [...this.outcomes(this.files)].map((outcome) => ({
      ...outcome,
      status: outcome.failureMessage === undefined ? PASSED : FAILED,
    }));
    for (const { id, timeSpentMs } of tests) this.soundMs.set(id, timeSpentMs);
    // The quickest files get the first chance to kill.
    const fileMs = (wanted: string): number =>
      tests.reduce((ms, test) => ms + (test.file === wanted ? test.timeSpentMs : 0), 0);
    this.files.sort((a, b) => fileMs(a) - fileMs(b));
    return { status: 'complete', tests, mutantCoverage: instrumentation.mutantCoverage };
  }

  async mutantRun(mutant: MutantRun): Promise<object> {
    const { activeMutant, testFilter, hitLimit = Infinity } = mutant;
    Object.assign(instrumentation, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    let nrOfTests = 0;
    const stopAfterMs = (id: string): number => Math.ceil(this.slowdown * this.limitMs(id));
    for (const { id, failureMessage, wasStopped, timeSpentMs } of this.outcomes(testFilter, stopAfterMs)) {
      nrOfTests++;
      if (failureMessage === undefined) continue;
      // A time-out counts as a kill, so a busy machine must not cause one.
      if (wasStopped) this.slowdown = (1.3 * stopAfterMs(id)) / Math.max(timeSpentMs, this.limitMs(id) / 4);
      if (wasStopped && timeSpentMs < this.limitMs(id)) return this.mutantRun(mutant);
      if (wasStopped || instrumentation.hitCount! > hitLimit) return { status: 'timeout', reason: failureMessage };
      return { status: 'killed', killedBy: [id], failureMessage, nrOfTests };
    }
    return { status: 'survived', nrOfTests };
  }

  private limitMs(id: string): number {
    return ENDLESS.factor * (this.soundMs.get(id) ?? UNKNOWN_TEST_MS) + ENDLESS.extraMs;
  }

  /** Loading a file counts as a test, whose id is the file. A mutant that it reaches may affect all the file's tests. */
  private *outcomes(ids: string[], stopAfterMs?: (id: string) => number): Generator<Outcome> {
    const wantedFiles = new Set(ids.map((id) => id.split('#')[0]));
    for (const file of this.files.filter((file) => wantedFiles.has(file))) {
      let tests: Test[] = [];
      yield attempt(file, file, { name: file, run: () => (tests = this.loaders.get(file)!()) }, stopAfterMs?.(file));
      for (const [index, test] of tests.entries()) {
        const id = `${file}#${index}`;
        if (ids.includes(file) || ids.includes(id)) yield attempt(id, file, test, stopAfterMs?.(id));
      }
    }
  }
}

const factory = (options: { inProcess: { files: string[] } }): InProcessRunner =>
  new InProcessRunner(options.inProcess.files);

export const strykerPlugins = [
  { kind: 'TestRunner', name: 'in-process', factory: Object.assign(factory, { inject: ['options'] }) },
];
