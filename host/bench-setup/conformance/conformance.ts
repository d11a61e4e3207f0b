// The one conformance suite of the firmware protocol. It is harmless on a real bus: it never sends `start` to an armed
// board, so nothing is released or injected, and it leaves the board reset.
import type { Clock } from '../../../firmware-protocol/clock.js';
import type { Greeting } from '../../../firmware-protocol/commands.js';
import { BenchError } from '../../bench/bench-error.js';
import { COMMON_CHECKS, greetingOf, type Check } from './checks.js';
import { ROLE_CHECKS } from './role-checks.js';
import { Deviation, Terminal } from './terminal.js';
import type { Port } from '../../bench/port.js';

export interface CheckResult {
  name: string;
  passed: boolean;
  /** What was sent, what came back and what should have. */
  cause?: string;
}

export interface Conformance {
  /** Absent if the board gave none, and then no other check ran. */
  greeting?: Greeting;
  checks: CheckResult[];
}

/** Takes a freshly opened port, which it leaves open. An aborted run ends with a failed check. */
export async function checkConformance(
  port: Port,
  clock: Clock,
  { signal }: { signal?: AbortSignal } = {},
): Promise<Conformance> {
  const terminal = new Terminal(port, clock);
  let greeting: Greeting | undefined;
  const checks = [await attempt('greets', async () => void (greeting = await greetingOf(terminal)))];
  if (!greeting) return { checks };
  const run = async (check: Check): Promise<void> => {
    if (signal?.aborted) throw new BenchError('interrupted');
    await terminal.expect('reset', 'ok');
    await check(terminal, greeting!);
  };
  for (const [name, check] of Object.entries({ ...COMMON_CHECKS, ...ROLE_CHECKS[greeting.role] })) {
    checks.push(await attempt(name, () => run(check)));
    if (signal?.aborted || terminal.isDead) break;
  }
  checks.push(
    await attempt('is left idle', async () => {
      await terminal.expect('reset', 'ok');
      await terminal.expect('ping', 'ok state=idle');
      if (signal?.aborted) throw new BenchError('interrupted');
    }),
  );
  return { greeting, checks };
}

async function attempt(name: string, action: () => Promise<void>): Promise<CheckResult> {
  try {
    await action();
    return { name, passed: true };
  } catch (error) {
    if (!(error instanceof Deviation || error instanceof BenchError)) throw error;
    return { name, passed: false, cause: error.message };
  }
}
