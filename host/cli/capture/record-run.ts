import { appendFileSync, closeSync, existsSync, openSync } from 'node:fs';
import { clockPacer } from '../../replay/pacer.js';
import type { BusRecord } from '../../can/bus-record.js';
import { decodeErrorReport, describeErrorReport } from '../../can/error-report.js';
import { CandumpFormatter } from '../../capture/formats/candump/log.js';
import { InputError } from '../../input/input-error.js';
import { printable } from '../../report/table.js';
import { counted } from '../replay/summary.js';
import { EXIT, printJson, type Session } from '../session.js';
import { catchInterruptOrClosedOutput, readCountFlag, readSecondsFlagUs, warnTo } from '../flags/transport.js';
import { readRecordSource, type Listeners, type RecordFlags } from './record-source.js';

/** Turns records into lines, and writes them once in each turn of the event loop, so that a kill loses next to none. */
class Log {
  readonly totals = { frames: 0, errorFrames: 0, losses: 0, lostFrames: 0 };
  failure: unknown;
  private readonly formatter = new CandumpFormatter();
  private unwritten = '';
  private write: ((text: string) => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly maxFrames: number,
    private readonly stop: AbortController,
  ) {}

  add(record: BusRecord): void {
    const { totals } = this;
    // A loss is found some time after it happened, so a late one may still lie within the log.
    if (totals.frames >= this.maxFrames && record.kind !== 'loss') return;
    totals[({ frame: 'frames', error: 'errorFrames', loss: 'losses' } as const)[record.kind]]++;
    if (record.kind === 'loss') totals.lostFrames += record.frames ?? 0;
    if (this.unwritten === '') setImmediate(() => this.flush());
    this.unwritten += `${this.formatter.line(record, this.name)}\n`;
    if (totals.frames >= this.maxFrames) this.stop.abort();
  }

  writeTo(write: (text: string) => void): void {
    this.write = write;
    this.flush();
  }

  flush(): void {
    if (!this.write || this.unwritten === '') return;
    try {
      this.write(this.unwritten);
    } catch (error) {
      this.fail(error);
    }
    this.unwritten = '';
  }

  fail(error: unknown): void {
    this.failure ??= error;
    this.stop.abort();
  }
}

function checkOutputFlags(flags: RecordFlags): void {
  if (flags.name !== undefined && !/^[!-~]{1,15}$/.test(flags.name)) {
    throw new InputError({ file: '--name' }, `"${flags.name}" is no interface name`, 'use up to 15 letters and digits');
  }
  if (flags.json && flags.out === undefined) {
    throw new InputError({ file: '--json' }, 'standard output already carries the log', 'add --out');
  }
  if (/\.(asc|blf|trc|pcapng|gz)$/i.test(flags.out ?? '')) {
    throw new InputError(
      { file: flags.out! },
      'a recording is plain candump text',
      'name a .log file, and run capture convert on it',
    );
  }
  if (flags.out !== undefined && !flags.force && existsSync(flags.out)) {
    throw new InputError({ file: flags.out }, 'this exists', 'name another file, or add --force to replace it');
  }
}

function createFile(path: string): number {
  try {
    return openSync(path, 'w');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError({ file: path }, `cannot write this (${code})`, 'name another file with --out');
  }
}

export async function recordBus(bus: string, flags: RecordFlags, session: Session): Promise<void> {
  const source = await readRecordSource(bus, flags);
  checkOutputFlags(flags);
  const { name = source.name } = flags;
  const durationUs = readSecondsFlagUs('--duration', flags.duration) ?? Infinity;
  const stop = catchInterruptOrClosedOutput(session);
  const log = new Log(name, readCountFlag(flags.count) ?? Infinity, stop);
  const warn = warnTo(session);
  const listeners: Listeners = {
    onRecord(record) {
      if (record.kind === 'error' && decodeErrorReport(record).state) warn(`${name}: ${describeErrorReport(record)}`);
      log.add(record);
    },
    onWarning: warn,
    onFailure: (error) => log.fail(error),
  };
  const transport = await source.open(listeners, stop.signal);
  let file: number | undefined;
  try {
    // Only now, so that a bus that cannot be opened costs no earlier log.
    file = flags.out === undefined ? undefined : createFile(flags.out);
    log.writeTo((text) => (file === undefined ? session.stdout.write(text) : appendFileSync(file, text)));
    session.stderr.write(`Recording ${printable(transport.name)}. Ctrl-C ends it.\n`);
    await clockPacer(source.clock).waitUntil(source.clock.nowMs() + durationUs / 1000, stop.signal);
  } finally {
    stop.abort();
    await transport.close();
    log.flush();
    if (file !== undefined) closeSync(file);
  }
  report(log, source.simulated, flags, session);
}

function report({ totals, failure }: Log, simulated: boolean, flags: RecordFlags, session: Session): void {
  const { frames, errorFrames, losses, lostFrames } = totals;
  const lost = lostFrames > 0 ? `At least ${counted(lostFrames, 'frame#')}` : 'Frames';
  const text =
    `Recorded ${counted(frames, 'frame#')} and ${counted(errorFrames, 'error frame#')}${simulated ? ' on the simulated bus' : ''}.\n` +
    (losses > 0 ? `${lost} went missing in ${counted(losses, 'place#')}, marked DROPCOUNT in the log.\n` : '');
  if (flags.json) printJson(session, { ...totals, simulated });
  else (flags.out === undefined ? session.stderr : session.stdout).write(text);
  if (failure) throw failure;
  if (losses > 0) session.exitCode = EXIT.noConclusion;
}
