import { CandumpFormatter } from '../../capture/formats/candump/log.js';
import { InputError } from '../../input/input-error.js';
import { CALLBACK_NAME } from '../../replay/outputs.js';
import { replayCapture } from '../../replay/replay.js';
import { catchInterruptOrClosedOutput, warnTo, writerWithBackpressure } from '../flags/transport.js';
import { printJson, type Session } from '../session.js';
import { readReplayArguments, type ReplayFlags } from './flags.js';
import { formatReplaySummary } from './summary.js';

export async function runReplay(words: string[], flags: ReplayFlags, session: Session): Promise<void> {
  const { path, options } = readReplayArguments(words, flags);
  const toStdout =
    flags.to === 'stdout' || Object.values(options.mappings ?? {}).some(({ kind }) => kind === 'callback');
  if (toStdout && flags.json && !flags.dryRun) {
    throw new InputError({ file: '--json' }, 'standard output already carries the frames', 'leave out --json');
  }
  const printsFrames = (toStdout || flags.to === 'sim') && !flags.json && !flags.dryRun;
  const formatter = new CandumpFormatter();
  const write = writerWithBackpressure(session);
  await replayCapture(path, {
    ...options,
    dedicatedProcess: true,
    signal: catchInterruptOrClosedOutput(session).signal,
    onRecord: printsFrames ? (record, name) => write(`${formatter.line(record, name)}\n`) : undefined,
    onWarning: warnTo(session),
    onSummary(result) {
      const summary = { ...result, to: result.to.map((name) => (name === CALLBACK_NAME ? 'standard output' : name)) };
      if (flags.json) printJson(session, summary);
      else (printsFrames ? session.stderr : session.stdout).write(formatReplaySummary(summary));
    },
  });
}
