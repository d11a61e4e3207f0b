import { setTimeout as delay } from 'node:timers/promises';
import type { BusRecord } from '../../can/bus-record.js';
import { decodeErrorReport, ERROR_REPORT_SIZE, type ControllerState } from '../../can/error-report.js';
import { FD_SIZES, MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import type { CanInterface } from './can-interface.js';
import type { CanKernel, RawChannel, RawMessage } from './can-kernel.js';
import { epochUs, type Reporter } from './reporter.js';
import { SocketStamps } from './socket-stamps.js';
import { SocketCounter } from './socket-counter.js';

const POLL_MS = 5;
/** After this many polls without a frame, any that the kernel counted and the socket did not deliver are lost. */
const QUIET_POLLS = 100;
const PASS_NOTHING = [{ id: 0, mask: 0, invert: true }];
const CONTROLLER_OVERFLOW = "the controller's receive buffer overflowed";

/** Reads one socket, from its opening until its interface goes down, and accounts for what it misses. */
export class SocketReceiver {
  /** Frames that this socket sent. The kernel counts them as offered, and then withholds them. */
  own = 0;
  stopped = false;
  /** The last state that an error report announced. */
  state: ControllerState | undefined;
  private readonly stamps: SocketStamps;
  private counter: SocketCounter | undefined;
  private discarded = 0;
  private taken = 0;
  private reportedLost = 0;
  private dropped = 0;
  private overruns = 0;
  /** The kernel stamps a socket's frames only after the first has been read. Until then they get the time of reading. */
  private stampsTrusted = false;
  /** The first records, which are held until their times are known to be in order. */
  private early: BusRecord[] | undefined = [];
  /** While `checkLosses` waits: when it read the kernel's count, and how many frames were read up to that time. */
  private cut: { timeUs: number; taken?: number } | undefined;

  constructor(
    private readonly channel: RawChannel,
    private readonly link: CanInterface,
    private readonly reporter: Reporter,
  ) {
    this.stamps = new SocketStamps(link.name, reporter);
  }

  async start(kernel: CanKernel): Promise<void> {
    const { channel, link, reporter } = this;
    channel.addListener('onMessage', (message) => this.take(message));
    channel.addListener('onStopped', () => (this.stopped = true));
    channel.start();
    // A frame that was queued before the counter began would hide a later loss, so the queue is emptied first.
    channel.setRxFilters(PASS_NOTHING);
    for (let seen = -1; seen !== this.discarded; await delay(4 * POLL_MS)) seen = this.discarded;
    this.dropped = link.dropped;
    this.overruns = link.overruns;
    this.counter = new SocketCounter(channel, kernel);
    if (this.counter.offered() === undefined) {
      reporter.warnOnce(`/proc/net/can does not list the socket on ${link.name}, so an overflow of it would go unseen`);
    }
    if (link.fd) {
      reporter.warnOnce(
        `${link.name} can carry CAN FD, but the socketcan addon hides the FD, BRS and ESI flags: frames of up to 8 bytes ` +
          'are recorded as classic, longer ones as FD without BRS; for an exact record of CAN FD use candump -L',
      );
    }
  }

  /** Waits for the frames that the kernel has offered so far, and reports those that never come. One at a time. */
  async checkLosses(): Promise<void> {
    this.checkInterfaceCounters();
    const due = (this.counter?.offered() ?? 0) - this.own - this.reportedLost;
    const cut: typeof this.cut = (this.cut = { timeUs: this.stampsTrusted ? epochUs() : Infinity });
    // The queue is in order, so a frame from after the count shows that all before it are out.
    for (let quietPolls = 0; this.taken < due && cut.taken === undefined && quietPolls < QUIET_POLLS;) {
      const before = this.taken;
      await delay(POLL_MS);
      quietPolls = this.taken === before ? quietPolls + 1 : 0;
    }
    this.cut = undefined;
    if (this.early?.length) this.releaseEarly();
    this.stampsTrusted = this.taken > 0;
    const lost = due - (cut.taken ?? this.taken);
    if (lost <= 0) return;
    this.reportedLost += lost;
    this.loss("the socket's queue overflowed", lost);
  }

  stop(): void {
    if (!this.stopped) this.channel.stop();
    this.stopped = true;
  }

  private checkInterfaceCounters(): void {
    const { dropped, overruns } = this.link;
    if (dropped > this.dropped) this.loss('the kernel dropped frames', dropped - this.dropped);
    if (overruns > this.overruns) this.loss(CONTROLLER_OVERFLOW);
    this.dropped = dropped;
    this.overruns = overruns;
  }

  private loss(cause: string, frames?: number): void {
    if (this.early?.length) this.releaseEarly();
    this.reporter.record({ kind: 'loss', timeUs: this.stamps.lastUs || epochUs(), cause, ...(frames && { frames }) });
  }

  private deliver(record: BusRecord): void {
    if (!this.early) this.reporter.record(record);
    else if (this.early.push(record) === 1) setImmediate(() => this.releaseEarly());
  }

  /** The first frames are stamped when read, which may be too late. Each is capped at the stamp of the next. */
  private releaseEarly(): void {
    const records = this.early ?? [];
    this.early = undefined;
    records.reduceRight((laterUs, record) => (record.timeUs = Math.min(record.timeUs, laterUs)), Infinity);
    for (const record of records) this.reporter.record(record);
  }

  private take(message: RawMessage): void {
    if (!this.counter) return void (message.err || this.discarded++);
    const timeUs = this.stamps.timeOf(message);
    if (message.err) return this.takeError(message, timeUs);
    if (this.cut && timeUs > this.cut.timeUs) this.cut.taken ??= this.taken;
    this.taken++;
    this.deliver({ kind: 'frame', timeUs, frame: frameOf(message) });
  }

  private takeError(message: RawMessage, timeUs: number): void {
    const report = { classes: message.id, data: padded(message.data, ERROR_REPORT_SIZE) };
    const { state, receiveOverflow } = decodeErrorReport(report);
    this.state = state ?? this.state;
    this.deliver({ kind: 'error', timeUs, ...report });
    if (!receiveOverflow) return;
    // The driver's counter has this overflow too, and must not report it a second time.
    this.overruns = this.link.overruns;
    this.loss(CONTROLLER_OVERFLOW);
  }
}

function padded(bytes: Buffer, size: number): Uint8Array {
  const data = new Uint8Array(size);
  data.set(bytes.subarray(0, size));
  return data;
}

function frameOf({ id, ext = false, rtr = false, data }: RawMessage): Frame {
  if (rtr) return { id, extended: ext, remote: true, dlc: data.length, data: new Uint8Array() };
  // A virtual interface passes lengths that no length code has. A controller would pad them.
  const dlc = FD_SIZES.findIndex((size) => size >= data.length);
  const frame: Frame = { id, extended: ext, remote: false, dlc, data: padded(data, FD_SIZES[dlc]!) };
  if (dlc > MAX_CLASSIC_SIZE) frame.fd = { bitRateSwitch: false, errorPassive: false };
  return frame;
}
