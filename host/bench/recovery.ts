// Recovers a bench after a failure: by opening its ports again, by its reset and power commands, and by waiting.
import type { Logger } from 'pino';
import { BenchError, orBenchError } from './bench-error.js';
import { connectBench, expectedBoardsOf, type Bench, type BoardAccess, type Wiring } from './bench.js';
import { sleep } from './clock.js';
import { tryMonitor } from './monitor.js';
import type { RecoveryCommand } from './recovery-command.js';

/** After a command, a board gets this long to start and to show on USB. */
const BOOT_MS = 2000;
/** The waits between attempts to reach a board that dropped off USB. */
export const RECOVERY_WAITS_MS = [1000, 2000, 4000, 8000];

export interface ReviveOptions {
  log: Logger;
  signal?: AbortSignal;
  /** With it, the monitor must work at this bit rate too. */
  monitorBitrate?: number;
  /** What went wrong before, if the bench was up. The part's first command then runs even if the part answers. */
  after?: BenchError;
  waitsMs?: number[];
}

export interface Revived {
  bench: Bench;
  /** The recovery commands that ran, each with its outcome. */
  steps: string[];
}

/** Connects a bench, and runs the commands of a part that fails, each once. Throws the last failure. */
export async function reviveBench(wiring: Wiring, options: ReviveOptions): Promise<Revived> {
  const { log, signal } = options;
  const waitsMs = [...(options.waitsMs ?? [])];
  const used = new Set<RecoveryCommand>();
  const steps: string[] = [];
  const applyNext = async ({ part }: BenchError): Promise<boolean> => {
    const command = wiring.recoveryCommands?.get(part ?? '')?.find((each) => !used.has(each));
    if (!command || signal?.aborted) return false;
    used.add(command);
    const failure = await orBenchError(command.apply());
    steps.push(failure instanceof BenchError ? failure.message : `ran ${command.name}`);
    log.warn({ step: steps.at(-1) }, 'recovering the bench');
    await sleep(wiring.clock, BOOT_MS, signal);
    return true;
  };
  if (options.after) await applyNext(options.after);
  for (;;) {
    const bench = await orBenchError(connectWorking(wiring, options));
    if (!(bench instanceof BenchError)) return { bench, steps };
    log.warn({ cause: bench.message }, 'bench not connected');
    if (await applyNext(bench)) continue;
    const waitMs = bench.part === undefined ? undefined : waitsMs.shift();
    if (waitMs !== undefined) await sleep(wiring.clock, waitMs, signal);
    if (waitMs === undefined || signal?.aborted) {
      throw steps.length === 0 ? bench : new BenchError(`${bench.message} (tried: ${steps.join('; ')})`, bench.part);
    }
  }
}

async function connectWorking(wiring: Wiring, { log, monitorBitrate }: ReviveOptions): Promise<Bench> {
  const bench = await connectBench(wiring, log);
  try {
    if (bench.monitor && monitorBitrate !== undefined) await tryMonitor(bench.monitor, monitorBitrate);
    return bench;
  } catch (error) {
    await bench.close();
    throw error;
  }
}

/** The same wiring with each board's present unique id required, so that ports which come back swapped are refused. */
export function pinIdentities(wiring: Wiring, bench: Bench): Wiring {
  const uids = new Map(
    expectedBoardsOf(wiring).map(({ access }, index) => [access, bench.boards[index]!.greeting.uid]),
  );
  const pin = (access: BoardAccess): BoardAccess => ({ open: (label) => access.open(label), uid: uids.get(access) });
  return {
    ...wiring,
    injector: pin(wiring.injector),
    nodes: wiring.nodes.map((node) => ({ ...node, board: pin(node.board), gate: node.gate && pin(node.gate) })),
  };
}
