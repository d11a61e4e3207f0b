import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Frame } from '../can/frame.js';
import { CaptureReader } from '../capture/read.js';
import { countSkipped } from '../capture/reading.js';
import { InputError } from '../input/input-error.js';
import type { ReplayOptions, ReplaySummary } from './options.js';
import { checkFdUnopened, describeDestination, ReplayOutputs, type Closing } from './outputs.js';
import { INSTANT_PACER } from './pacer.js';
import { planReplay, type ReplayPlan } from './plan.js';
import { play, type ReplayReport } from './player.js';
import type { ReplayRecord, ReplaySource } from './schedule.js';
import { playTo, type Played } from './timekeeper.js';

/** A capture of up to this many records is played from memory, so that neither parsing nor a new pass delays a frame. */
const MAX_KEPT_RECORDS = 100_000;

/**
 * Sends a capture to a bus at its recorded pace, as `canrig replay` does. A file is checked before its first frame is
 * sent. In real time and without the C sender, the event loop is blocked for up to about 100 ms at a time.
 * @param path A capture in any format that canrig reads, a named pipe, or `-` for standard input.
 * @param options The destination, the frames to send and the pace.
 * @returns What was sent and skipped. Rejects with an `InputError` for bad options or a bad capture, and with a
 *   `BenchError` if the bus fails.
 */
export async function replayCapture(path: string, options: ReplayOptions): Promise<ReplaySummary> {
  const replay = new Replay(planReplay(path, options));
  try {
    return await (options.dryRun ? replay.dryRun() : replay.run());
  } finally {
    // A read that still waits would keep the process alive.
    replay.pipe?.destroy();
  }
}

/** Opens a named pipe as a socket. Read as a file, it would block a thread that cannot be stopped. */
function openPipe(path: string): Readable | undefined {
  if (path === '-' || path === '/dev/stdin') return process.stdin;
  // Elsewhere, a pipe that has no writer yet would seem to have ended.
  if (process.platform !== 'linux') return undefined;
  try {
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  } catch {
    // The capture reader will fail to open it too, and reports why.
    return undefined;
  }
}

class Replay {
  readonly pipe: Readable | undefined;
  /** The first pass over the capture, which alone warns of bad lines. */
  private reader: CaptureReader | undefined;
  private kept: ReplayRecord[] | undefined;
  /** The logged interfaces that have a frame to send, each with its first CAN FD frame. */
  private readonly used = new Map<string, Frame | undefined>();

  constructor(private readonly plan: ReplayPlan) {
    this.pipe = plan.rewindable ? undefined : openPipe(plan.path);
  }

  async dryRun(): Promise<ReplaySummary> {
    const { passes = 1, count } = this.plan.schedule;
    const endless = passes === Infinity && count === undefined;
    const report = await this.dryPass(endless ? 1 : passes);
    for (const [logged, fdFrame] of this.used) checkFdUnopened(this.plan, logged, fdFrame);
    const summary = {
      ...this.summarize(report, 0),
      lateness: null,
      durationUs: report.plannedUs,
      dryRun: true,
      endless,
    };
    this.plan.options.onSummary?.(summary);
    return summary;
  }

  async run(): Promise<ReplaySummary> {
    const { plan } = this;
    const { signal } = plan.options;
    // Whatever is wrong with a file is found before its first frame is sent.
    if (plan.rewindable) await this.dryPass(1);
    const ignoreTimes = plan.schedule.ignoreTimes || this.reader?.summary.timed === false;
    const outputs = new ReplayOutputs(plan);
    let report: Played;
    let closing: Closing;
    try {
      if (!plan.rewindable) for (const destination of plan.known) await outputs.open(destination);
      if (!signal?.aborted) for (const [logged, fdFrame] of this.used) await outputs.prepare(logged, fdFrame);
      report = await playTo(outputs, this.source, { ...plan.schedule, ignoreTimes, signal });
    } finally {
      closing = await outputs.close();
    }
    for (const logged of outputs.logged) if (!this.used.has(logged)) this.used.set(logged, undefined);
    if (!plan.rewindable && !report.error) this.checkSelection(report);
    const summary = this.summarize(report, report.sendWaits ?? closing.sendWaits);
    if (report.sent > 0 || !report.error) plan.options.onSummary?.(summary);
    if (report.error ?? closing.error) throw report.error ?? closing.error;
    return summary;
  }

  private readonly source: ReplaySource = () => {
    if (this.kept) return this.kept;
    const { strict, deltaTimes } = this.plan.options;
    const warn = this.reader ? undefined : this.plan.warn;
    const reader = new CaptureReader(this.plan.path, { strict, deltaTimes, warn, input: this.pipe });
    this.reader ??= reader;
    return reader;
  };

  /** Keeps as much as the first pass reads, which is all that any pass needs. */
  private async *keeping(records: ReturnType<ReplaySource>): AsyncGenerator<ReplayRecord> {
    const kept: ReplayRecord[] = [];
    for await (const record of records) {
      const fits = kept.length < MAX_KEPT_RECORDS;
      if (fits) kept.push(record);
      this.kept = fits ? kept : undefined;
      yield record;
    }
  }

  /** Goes through the replay without waiting or sending. */
  private async dryPass(passes: number): Promise<ReplayReport> {
    const { used, plan } = this;
    const { signal } = plan.options;
    const report = await play(
      () => this.kept ?? this.keeping(this.source()),
      ({ interface: logged, record: { frame } }) => void used.set(logged, used.get(logged) ?? (frame.fd && frame)),
      { ...plan.schedule, passes, pacer: INSTANT_PACER, signal },
    );
    if (report.error) throw report.error;
    this.checkSelection(report);
    return report;
  }

  private checkSelection({ sent, stopped, filtered, unmapped, errorFrames }: ReplayReport): void {
    if (stopped) return;
    const { file, summary } = this.reader!;
    const { fromUs, untilUs, ignoreTimes, interfaces = [] } = this.plan.schedule;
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
    const { warn } = this.plan;
    if (!summary.timed && !ignoreTimes) warn(`${file} has no times, so its frames go as fast as the bus takes them`);
    for (const logged of interfaces) if (!this.used.has(logged)) warn(`${file} has no frame to send on ${logged}`);
  }

  private summarize(report: ReplayReport, sendWaits: number): ReplaySummary {
    const { sent, passes, plannedUs, durationUs, errorFrames, filtered, unmapped, gapsSkipped, stepsBack } = report;
    const to = [...this.used.keys()].map((logged) => describeDestination(this.plan.destinationOf(logged)));
    const read = this.reader?.summary;
    return {
      sent,
      passes,
      plannedUs,
      durationUs,
      lateness: read?.timed ? (report.lateness ?? null) : null,
      skipped: { errorFrames, filtered, unmapped, unreadable: read ? countSkipped(read) : 0 },
      gapsSkipped,
      stepsBack,
      losses: report.losses,
      to: [...new Set(to)],
      simulated: this.plan.simulated,
      sendWaits,
      stopped: report.stopped,
      dryRun: false,
    };
  }
}
