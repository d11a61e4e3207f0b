import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { INSTANT_PACER } from '../../replay/pacer.js';
import { play, type ReplayReport } from '../../replay/player.js';
import type { ReplayRecord, ReplaySource } from '../../replay/schedule.js';
import type { Frame } from '../../can/frame.js';
import { CaptureReader } from '../../capture/read.js';
import { countSkipped } from '../../capture/reading.js';
import { InputError } from '../../input/input-error.js';
import { checkFdUnopened, describeDestination, ReplayOutputs, type Closing } from './outputs.js';
import { playTo, type Played } from './play.js';
import { readReplayRequest, type ReplayFlags, type ReplayRequest } from './request.js';
import { formatReplaySummary, summarize, type ReplaySummary } from './summary.js';
import { printJson, type Session } from '../session.js';
import { catchInterruptOrClosedOutput, warnTo } from '../flags/transport.js';

/** A capture of up to this many records is played from memory, so that neither parsing nor a new pass delays a frame. */
const MAX_KEPT_RECORDS = 100_000;

export async function runReplay(words: string[], flags: ReplayFlags, session: Session): Promise<void> {
  const replay = new Replay(readReplayRequest(words, flags), flags, session);
  try {
    await (flags.dryRun ? replay.dryRun() : replay.run());
  } finally {
    // A read that still waits would keep the process alive.
    replay.pipe?.destroy();
  }
}

/** A named pipe that is read as a file blocks a thread, which nothing can then end. */
function openPipe(path: string): Readable | undefined {
  if (path === '-' || path === '/dev/stdin') return process.stdin;
  // Elsewhere, a pipe that has no writer yet would seem to have ended.
  if (process.platform !== 'linux') return undefined;
  try {
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  } catch {
    // The reader meets the same fault, and names it.
    return undefined;
  }
}

class Replay {
  readonly pipe: Readable | undefined;
  private readonly signal: AbortSignal;
  /** The first pass over the capture, which alone warns of bad lines. */
  private reader: CaptureReader | undefined;
  private kept: ReplayRecord[] | undefined;
  /** The logged interfaces that have a frame to send, each with its first CAN FD frame. */
  private readonly used = new Map<string, Frame | undefined>();

  constructor(
    readonly request: ReplayRequest,
    private readonly flags: ReplayFlags,
    private readonly session: Session,
  ) {
    this.pipe = request.rewindable ? undefined : openPipe(request.path);
    this.signal = catchInterruptOrClosedOutput(session).signal;
  }

  async dryRun(): Promise<void> {
    const { passes = 1, count } = this.request.schedule;
    const endless = passes === Infinity && count === undefined;
    const report = await this.rehearse(endless ? 1 : passes);
    for (const [logged, fdFrame] of this.used) checkFdUnopened(this.request, logged, fdFrame);
    this.show({ ...this.summary(report, 0), lateness: null, durationUs: report.plannedUs, dryRun: true, endless });
  }

  async run(): Promise<void> {
    const { request, signal } = this;
    // Whatever is wrong with a file is found before its first frame is sent.
    if (request.rewindable) await this.rehearse(1);
    const ignoreTimes = request.schedule.ignoreTimes || this.reader?.summary.timed === false;
    const outputs = new ReplayOutputs(request, this.flags.to === 'sim', this.session);
    let report: Played;
    let closing: Closing;
    try {
      if (!request.rewindable) for (const destination of request.known) await outputs.open(destination);
      if (!signal.aborted) for (const [logged, fdFrame] of this.used) await outputs.prepare(logged, fdFrame);
      report = await playTo(outputs, this.source, { ...request.schedule, ignoreTimes, signal }, warnTo(this.session));
    } finally {
      closing = await outputs.close();
    }
    for (const logged of outputs.logged) if (!this.used.has(logged)) this.used.set(logged, undefined);
    if (!request.rewindable && !report.error) this.checkSelection(report);
    if (report.sent > 0 || !report.error) this.show(this.summary(report, report.sendWaits ?? closing.sendWaits));
    if (report.error ?? closing.error) throw report.error ?? closing.error;
  }

  private readonly source: ReplaySource = () => {
    if (this.kept) return this.kept;
    const { strict, delta: deltaTimes } = this.flags;
    const warn = this.reader ? undefined : warnTo(this.session);
    const reader = new CaptureReader(this.request.path, { strict, deltaTimes, warn, input: this.pipe });
    this.reader ??= reader;
    return reader;
  };

  /** Keeps as much as the first pass reads, which is all that any pass needs. */
  private async *keeping(records: ReturnType<ReplaySource>): AsyncGenerator<ReplayRecord> {
    const kept: ReplayRecord[] = [];
    for await (const record of records) {
      this.kept = kept.length < MAX_KEPT_RECORDS ? (kept.push(record), kept) : undefined;
      yield record;
    }
  }

  /** Goes through the replay without waiting or sending. */
  private async rehearse(passes: number): Promise<ReplayReport> {
    const { used, request, signal } = this;
    const report = await play(
      () => this.kept ?? this.keeping(this.source()),
      ({ interface: logged, record: { frame } }) => void used.set(logged, used.get(logged) ?? (frame.fd && frame)),
      { ...request.schedule, passes, pacer: INSTANT_PACER, signal },
    );
    if (report.error) throw report.error;
    this.checkSelection(report);
    return report;
  }

  private checkSelection({ sent, stopped, filtered, unmapped, errorFrames }: ReplayReport): void {
    if (stopped) return;
    const { file, summary } = this.reader!;
    const { fromUs, untilUs, ignoreTimes, interfaces = [] } = this.request.schedule;
    const refuse = (problem: string, fix: string): InputError => new InputError({ file }, problem, fix);
    if (!summary.timed && (fromUs ?? untilUs) !== undefined) {
      throw refuse('this capture has no times', 'leave out --from and --until');
    }
    if (sent === 0) {
      const has = `the capture has ${summary.interfaces.join(', ')}`;
      if (filtered > 0) throw refuse('no frame passes the filters', `check --filter; ${has}`);
      if (unmapped > 0) throw refuse('no frame is on a mapped interface', `write WRITE=LOGGED; ${has}`);
      if (errorFrames > 0) throw refuse('there are only error frames to send', 'name a capture with data frames');
      throw refuse('no frame lies in the window', "count --from and --until from the capture's first frame");
    }
    const warn = warnTo(this.session);
    if (!summary.timed && !ignoreTimes) warn(`${file} has no times, so its frames go as fast as the bus takes them`);
    for (const logged of interfaces) if (!this.used.has(logged)) warn(`${file} has no frame to send on ${logged}`);
  }

  private summary(report: ReplayReport, sendWaits: number): ReplaySummary {
    const to = [...this.used.keys()].map((logged) => describeDestination(this.request.destinationOf(logged)));
    const read = this.reader?.summary;
    return summarize(read?.timed ? report : { ...report, lateness: undefined }, {
      to: [...new Set(to)],
      simulated: this.flags.to === 'sim',
      unreadable: read ? countSkipped(read) : 0,
      sendWaits,
    });
  }

  private show(summary: ReplaySummary): void {
    if (this.flags.json) return printJson(this.session, summary);
    (this.request.printsFrames ? this.session.stderr : this.session.stdout).write(formatReplaySummary(summary));
  }
}
