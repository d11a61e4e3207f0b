// Chooses whether the C sender or this process keeps a replay's time.
import { readdirSync } from 'node:fs';
import { availableParallelism, constants, getPriority, setPriority } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { PrecisePacer } from './pacer.js';
import { playAhead } from './play-ahead.js';
import { play, type PlayOptions, type ReplayReport } from './player.js';
import type { ReplaySource } from './schedule.js';
import { startSender, type Sender } from './sender.js';
import type { ReplayOutputs } from './outputs.js';

/** `sendWaits` is absent where the transports did the sending, since they count the waits themselves. */
export type Played = ReplayReport & { sendWaits?: number };

async function trySender(warn: (text: string) => void): Promise<Sender | undefined> {
  try {
    return await startSender();
  } catch (error) {
    warn(
      `the sender is not used, since ${(error as Error).message}, so the pace is less exact; ` +
        'it needs a C compiler, cc or the one that CC names',
    );
    return undefined;
  }
}

/**
 * On a single core, reading ahead must yield to the sender, yet not so far that a busy machine would starve it.
 * Linux keeps a priority for each thread.
 */
function lowerPriority(): void {
  const priority = Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL);
  try {
    for (const thread of readdirSync('/proc/self/task')) setPriority(Number(thread), priority);
  } catch {
    // The replay is still right, and its summary tells if it was late.
  }
}

export async function playTo(outputs: ReplayOutputs, source: ReplaySource, options: PlayOptions): Promise<Played> {
  const { plan } = outputs;
  const paced = !options.ignoreTimes && outputs.pacer instanceof PrecisePacer;
  const tuneProcess = paced && plan.options.dedicatedProcess;
  const sender = plan.onlySocketCan ? await trySender(plan.warn) : undefined;
  if (!sender) {
    // The optimising compiler's threads would take a small computer's only core just when a frame is due.
    if (tuneProcess) setFlagsFromString('--no-turbofan');
    return play(source, (scheduled) => outputs.send(scheduled), { ...options, pacer: outputs.pacer });
  }
  // After the sender has started, or it would inherit the lower priority.
  if (tuneProcess && availableParallelism() === 1) lowerPriority();
  return playAhead(source, (scheduled) => outputs.kernelInterfaceOf(scheduled), sender, {
    ...options,
    live: !plan.rewindable,
  });
}
