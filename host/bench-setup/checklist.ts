import { BenchError, orBenchError } from '../bench/bench-error.js';

export interface BenchCheck {
  name: string;
  outcome: 'ok' | 'failed' | 'skipped';
  /** What was found. For a failure, with its likely cause and its fix. */
  text: string;
}

/** The checks of a bench, as they are made. */
export class Checklist {
  readonly checks: BenchCheck[] = [];

  constructor(private readonly options: { signal?: AbortSignal; onCheck?: (check: BenchCheck) => void }) {}

  get passed(): boolean {
    return this.checks.every(({ outcome }) => outcome === 'ok');
  }

  /** `action` says what it found, or throws a `BenchError`. */
  async check(name: string, action: () => Promise<string>): Promise<boolean> {
    const found = await orBenchError(action());
    if (this.options.signal?.aborted) throw new BenchError('interrupted');
    if (found instanceof BenchError) this.add({ name, outcome: 'failed', text: found.message });
    else this.add({ name, outcome: 'ok', text: found });
    return !(found instanceof BenchError);
  }

  skip(name: string): void {
    this.add({ name, outcome: 'skipped', text: 'fix the above first' });
  }

  private add(check: BenchCheck): void {
    this.checks.push(check);
    this.options.onCheck?.(check);
  }
}
