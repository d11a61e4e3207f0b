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
/** A test that takes this much processor time is in an endless loop. The slowest sound one takes a third of it. */
const ENDLESS_MS = 1500;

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

  constructor(private files: string[]) {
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
    return { status: 'complete', tests, mutantCoverage: instrumentation.mutantCoverage };
  }

  async mutantRun(mutant: MutantRun, stopAfterMs = 1.2 * ENDLESS_MS): Promise<object> {
    const { activeMutant, testFilter, hitLimit = Infinity } = mutant;
    Object.assign(instrumentation, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    let nrOfTests = 0;
    for (const { id, file, failureMessage, wasStopped, timeSpentMs } of this.outcomes(testFilter, stopAfterMs)) {
      nrOfTests++;
      if (failureMessage === undefined) continue;
      // A time-out counts as a kill, so a busy machine must not cause one.
      if (wasStopped && timeSpentMs < ENDLESS_MS) return this.mutantRun(mutant, 3 * stopAfterMs);
      if (wasStopped || instrumentation.hitCount! > hitLimit) return { status: 'timeout', reason: failureMessage };
      // The next mutant is nearby, so the same file is the likeliest to kill it.
      this.files = [file, ...this.files.filter((other) => other !== file)];
      return { status: 'killed', killedBy: [id], failureMessage, nrOfTests };
    }
    return { status: 'survived', nrOfTests };
  }

  /** Loading a file counts as a test, whose id is the file. A mutant that it reaches may affect all the file's tests. */
  private *outcomes(ids: string[], stopAfterMs?: number): Generator<Outcome> {
    const wantedFiles = new Set(ids.map((id) => id.split('#')[0]));
    for (const file of this.files.filter((file) => wantedFiles.has(file))) {
      let tests: Test[] = [];
      yield attempt(file, file, { name: file, run: () => (tests = this.loaders.get(file)!()) }, stopAfterMs);
      for (const [index, test] of tests.entries()) {
        const id = `${file}#${index}`;
        if (ids.includes(file) || ids.includes(id)) yield attempt(id, file, test, stopAfterMs);
      }
    }
  }
}

const factory = (options: { inProcess: { files: string[] } }): InProcessRunner =>
  new InProcessRunner(options.inProcess.files);

export const strykerPlugins = [
  { kind: 'TestRunner', name: 'in-process', factory: Object.assign(factory, { inject: ['options'] }) },
];
