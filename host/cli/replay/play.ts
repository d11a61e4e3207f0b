// Chooses who keeps a replay's time, and keeps the rest of this process out of its way.
import { readdirSync } from 'node:fs';
import { availableParallelism, constants, getPriority, setPriority } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { PrecisePacer } from '../../replay/pacer.js';
import { playAhead } from '../../replay/play-ahead.js';
import { play, type PlayOptions, type ReplayReport } from '../../replay/player.js';
import type { ReplaySource } from '../../replay/schedule.js';
import { startSender, type Sender } from '../../replay/sender.js';
import { packagePath } from '../../record/package-path.js';
import type { ReplayOutputs } from './outputs.js';

/** `sendWaits` is absent where the transports did the sending, and so have that count. */
export type Played = ReplayReport & { sendWaits?: number };

async function trySender(warn: (text: string) => void): Promise<Sender | undefined> {
  try {
    return await startSender(packagePath('build', 'sender'));
  } catch (error) {
    warn(
      `the sender is not used, since ${(error as Error).message}, so the pace is less exact; ` +
        'install a C compiler, then install canrig again',
    );
    return undefined;
  }
}

/**
 * On a single core, reading ahead must yield to the sender, yet not so far that a busy machine would starve it.
 * Linux keeps a priority for each thread.
 */
function giveWay(): void {
  const priority = Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL);
  try {
    for (const thread of readdirSync('/proc/self/task')) setPriority(Number(thread), priority);
  } catch {
    // The replay is still right, and its summary tells if it was late.
  }
}

export async function playTo(
  outputs: ReplayOutputs,
  source: ReplaySource,
  options: PlayOptions,
  warn: (text: string) => void,
): Promise<Played> {
  const paced = !options.ignoreTimes && outputs.pacer instanceof PrecisePacer;
  const sender = outputs.request.onlySocketCan ? await trySender(warn) : undefined;
  if (!sender) {
    // The optimising compiler's threads would take a small computer's only core just when a frame is due.
    if (paced) setFlagsFromString('--no-turbofan');
    return play(source, (cue) => outputs.send(cue), { ...options, pacer: outputs.pacer });
  }
  // Only now, or the sender would inherit it.
  if (paced && availableParallelism() === 1) giveWay();
  return playAhead(source, (cue) => outputs.kernelInterfaceOf(cue), sender, {
    ...options,
    live: !outputs.request.rewindable,
  });
}
