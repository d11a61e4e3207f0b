import { addressExamples } from '../../bench/transport/registry.js';
import { InputError } from '../../input/input-error.js';
import { recordBus, type RecordingSummary } from '../../recording/record-bus.js';
import type { RecordedBus } from '../../recording/source.js';
import { printable } from '../../report/table.js';
import {
  catchInterruptOrClosedOutput,
  readAddress,
  readCountFlag,
  readRates,
  readSecondsFlagUs,
  warnTo,
  type TransportFlags,
} from '../flags/transport.js';
import { counted } from '../replay/summary.js';
import { EXIT, printJson, type Session } from '../session.js';

export interface RecordFlags extends TransportFlags {
  out?: string;
  force?: boolean;
  duration?: string;
  count?: string;
  name?: string;
  listenOnly?: boolean;
  allowAck?: boolean;
  json?: boolean;
}

export async function runRecord(text: string, flags: RecordFlags, session: Session): Promise<void> {
  const bus = readBus(text, flags);
  const { out, force, name, listenOnly, allowAck, json } = flags;
  if (json && out === undefined) {
    throw new InputError({ file: '--json' }, 'standard output already carries the log', 'add --out');
  }
  const { losses } = await recordBus(bus, {
    out,
    force,
    name,
    listenOnly,
    allowAck,
    ...readRates(flags),
    durationUs: readSecondsFlagUs('--duration', flags.duration),
    count: readCountFlag(flags.count),
    signal: catchInterruptOrClosedOutput(session).signal,
    onText: out === undefined ? (lines) => session.stdout.write(lines) : undefined,
    onStart: (busName) => session.stderr.write(`Recording ${printable(busName)}. Ctrl-C ends it.\n`),
    onWarning: warnTo(session),
    onSummary(summary) {
      if (json) printJson(session, summary);
      else (out === undefined ? session.stderr : session.stdout).write(formatSummary(summary));
    },
  });
  if (losses > 0) session.exitCode = EXIT.noConclusion;
}

function readBus(text: string, flags: RecordFlags): RecordedBus {
  const [, messages] = /^sim:(.+)$/s.exec(text) ?? [];
  if (messages !== undefined) return { kind: 'sim', messages };
  const address = readAddress(text, flags);
  if (address) return address;
  throw new InputError({ file: text }, 'this is no bus to record', `write ${addressExamples('sim:MESSAGES')}`);
}

function formatSummary({ frames, errorFrames, losses, lostFrames, simulated, acknowledged }: RecordingSummary): string {
  const where = simulated ? ' on the simulated bus' : '';
  const note = acknowledged ? ' The adapter did not listen only.' : '';
  const recorded = `Recorded ${counted(frames, 'frame#')} and ${counted(errorFrames, 'error frame#')}${where}.${note}\n`;
  if (losses === 0) return recorded;
  const lost = lostFrames > 0 ? `At least ${counted(lostFrames, 'frame#')}` : 'Frames';
  return `${recorded}${lost} went missing in ${counted(losses, 'place#')}, marked DROPCOUNT in the log.\n`;
}
