// A test runner for Stryker. Its Vitest runner starts a thread for each test file and mutant, which takes far longer
// than these tests do. The types are those of @stryker-mutator/api, which `npm ci` does not install.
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
  name: string;
  timeSpentMs: number;
  failureMessage?: string;
}

const [PASSED, FAILED] = [0, 1];
const instrumentation: Instrumentation = {};
Object.assign(globalThis, { __stryker__: instrumentation });

async function attempt(id: string, { name, run }: Test): Promise<Outcome> {
  instrumentation.currentTestId = id;
  const startMs = performance.now();
  let failureMessage: string | undefined;
  try {
    await run();
  } catch (error) {
    failureMessage = String(error);
  }
  return { id, name, timeSpentMs: performance.now() - startMs, failureMessage };
}

class InProcessRunner {
  private readonly loaders = new Map<string, () => Test[]>();

  constructor(private files: string[]) {}

  capabilities(): object {
    return { reloadEnvironment: true };
  }

  async dryRun(): Promise<object> {
    const tests: object[] = [];
    for await (const outcome of this.outcomes(new Set(this.files))) {
      tests.push({ ...outcome, status: outcome.failureMessage === undefined ? PASSED : FAILED });
    }
    return { status: 'complete', tests, mutantCoverage: instrumentation.mutantCoverage };
  }

  async mutantRun({ activeMutant, testFilter, hitLimit = Infinity }: MutantRun): Promise<object> {
    Object.assign(instrumentation, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    let nrOfTests = 0;
    for await (const { id, file, failureMessage } of this.outcomes(new Set(testFilter))) {
      nrOfTests++;
      if (failureMessage === undefined) continue;
      if (instrumentation.hitCount! > hitLimit) return { status: 'timeout', reason: 'endless loop' };
      // The next mutant is nearby, so the same file is the likeliest to kill it.
      this.files = [file, ...this.files.filter((other) => other !== file)];
      return { status: 'killed', killedBy: [id], failureMessage, nrOfTests };
    }
    return { status: 'survived', nrOfTests };
  }

  /** Loading a file counts as a test, whose id is the file. A mutant that it reaches may affect all the file's tests. */
  private async *outcomes(wanted: Set<string>): AsyncGenerator<Outcome & { file: string }> {
    const wantedFiles = new Set([...wanted].map((id) => id.split('#')[0]));
    for (const file of this.files.filter((file) => wantedFiles.has(file))) {
      // Outside the attempt, since a file that cannot be bundled kills no mutant.
      const load = this.loaders.get(file) ?? loaderOf(file);
      this.loaders.set(file, load);
      let tests: Test[] = [];
      yield { file, ...(await attempt(file, { name: file, run: () => (tests = load()) })) };
      for (const [index, test] of tests.entries()) {
        const id = `${file}#${index}`;
        if (wanted.has(file) || wanted.has(id)) yield { file, ...(await attempt(id, test)) };
      }
    }
  }
}

const factory = (options: { inProcess: { files: string[] } }): InProcessRunner =>
  new InProcessRunner(options.inProcess.files);

export const strykerPlugins = [
  { kind: 'TestRunner', name: 'in-process', factory: Object.assign(factory, { inject: ['options'] }) },
];
