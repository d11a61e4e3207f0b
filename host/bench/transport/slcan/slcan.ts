import type { Clock } from '../../../../firmware-protocol/clock.js';
import { MAX_CLASSIC_SIZE, type Frame } from '../../../can/frame.js';
import { formatSlcanFrame } from '../../../can/slcan.js';
import { BenchError } from '../../bench-error.js';
import { realClock } from '../../clock.js';
import { openSerialPort, type Port } from '../../port.js';
import { epochUs, Reporter } from '../reporter.js';
import { SendQueue } from '../send-queue.js';
import { CANABLE_2 } from './firmware.js';
import { BEL, SlcanLink, VERSION_REPLY } from './link.js';
import { SlcanReports } from './reports.js';
import { greet, openChannel, REPLY_TIMEOUT_MS, type SlcanBehavior } from './setup.js';
import { slcanName, type SlcanAddress } from './address.js';
import type { Transport, TransportOptions, TransportStatus } from '../contract.js';

const DEFAULT_BAUD = 115_200;
const POLL_MS = 1000;

export async function openSlcan(address: SlcanAddress, options: TransportOptions): Promise<Transport> {
  const { port, baud = DEFAULT_BAUD } = address;
  const opened = await (typeof port === 'string' ? openSerialPort(port, baud, 'the slcan adapter') : port());
  const transport = new SlcanTransport(opened, address, options);
  try {
    await transport.start();
    return transport;
  } catch (error) {
    await transport.close();
    throw error;
  }
}

/** Cuts the stale bytes off a remote frame's line, where they would pass for a stamp. */
function withoutPadding(line: string): string {
  return /^(r\w{4}|R\w{9})(?:[0-9A-F]{2})+$/.exec(line)?.[1] ?? line;
}

class SlcanTransport implements Transport {
  readonly name: string;
  private readonly clock: Clock;
  private readonly reporter: Reporter;
  private readonly link: SlcanLink;
  private readonly reports: SlcanReports;
  private readonly queue: SendQueue;
  private behavior: SlcanBehavior = { ...CANABLE_2, answers: false };
  private listenOnly = false;
  private turn: Promise<unknown> = Promise.resolve();
  private cancelPoll = (): void => {};
  private closing: Promise<void> | undefined;

  constructor(
    port: Port,
    private readonly address: SlcanAddress,
    private readonly options: TransportOptions,
  ) {
    this.name = slcanName(address);
    const clock = (this.clock = options.clock ?? realClock);
    const onEpoch = options.timeBase !== 'device';
    const originUs = (onEpoch ? epochUs() : 0) - Math.round(clock.nowMs() * 1000);
    this.reporter = new Reporter(options);
    this.reports = new SlcanReports(this.reporter, () => originUs + Math.round(clock.nowMs() * 1000), onEpoch);
    this.link = new SlcanLink(port, clock, () => this.fail(new BenchError(`${this.name} went away; check its cable`)));
    const target = { name: this.name, fd: options.dataBitrate !== undefined, offer: this.offer.bind(this) };
    this.queue = new SendQueue(target, this.reporter, clock, options);
  }

  async start(): Promise<void> {
    await this.setUp();
    if (this.behavior.answers) this.schedulePoll();
    else this.reporter.warn(`${this.name} answers nothing, so a dead adapter will look like a quiet bus`);
  }

  send(frame: Frame): Promise<void> {
    return this.queue.send(frame);
  }

  async status(): Promise<TransportStatus> {
    if (this.behavior.answers && !this.closing) await this.exclusively(() => this.poll());
    if (this.reporter.failure) throw this.reporter.failure;
    const { bitrate, dataBitrate } = this.options;
    return {
      ...this.reports.health,
      bitrate,
      dataBitrate,
      listenOnly: this.listenOnly,
      fd: dataBitrate !== undefined,
      timestamps: this.reports.stamped ? 'adapter' : 'host',
      counters: { ...this.reporter.counters },
    };
  }

  close(): Promise<void> {
    this.cancelPoll();
    this.queue.end();
    return (this.closing ??= this.exclusively(async () => {
      if (this.behavior.hasLawicelCommands && !this.reporter.failure) await this.readFlags();
      // The adapter answers in order, so this reply shows that its last frames are in and that it has read ours.
      if (!this.reporter.failure) {
        const { hasLawicelCommands, answers } = this.behavior;
        if (hasLawicelCommands || !answers) await this.link.ask('C', answers ? REPLY_TIMEOUT_MS : 100);
        else await this.link.ask('C\rV', REPLY_TIMEOUT_MS, (reply) => VERSION_REPLY.test(reply));
      }
      await this.link.close();
    }));
  }

  private async setUp(): Promise<void> {
    const { dialect } = this.address;
    // Frames that arrive before the greeting has closed the channel are an earlier user's, perhaps at another bit rate.
    this.link.onReport = () => {};
    this.behavior = await greet(this.link, this.name, dialect);
    this.reports.restart();
    this.link.onReport = (line) => this.reports.line(this.behavior.padsRemoteFrames ? withoutPadding(line) : line);
    const channel = await openChannel(this.link, this.name, { ...this.behavior, dialect }, this.options);
    this.reports.stampsAgreed = channel.stamps;
    this.listenOnly = channel.listenOnly;
    if (this.behavior.answers && !this.behavior.acknowledges) await this.link.ask('V', REPLY_TIMEOUT_MS);
  }

  /** Runs jobs one at a time: a reply does not name its command, so only one command may be outstanding. */
  private exclusively<Result>(job: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(job);
    this.turn = result.catch(() => {});
    return result;
  }

  private offer(frame: Frame): Promise<boolean> {
    if (!frame.fd && frame.dlc > MAX_CLASSIC_SIZE) this.reporter.warnOnce('slcan sends a length code above 8 as 8');
    return this.exclusively(async () => {
      const line = formatSlcanFrame(frame);
      if (!this.behavior.acknowledges) {
        if (this.link.congested) return false;
        this.link.write(line);
        return true;
      }
      // Sending the next frame before this one's answer would reorder them when this one is refused.
      const reply = await this.link.ask(line, REPLY_TIMEOUT_MS, (text) => text.length <= 1);
      if (reply === undefined) await this.reopen(', and the last frame may go out twice');
      return reply !== undefined && reply !== BEL;
    });
  }

  private schedulePoll(): void {
    this.cancelPoll = this.clock.after(POLL_MS, () => {
      void this.exclusively(() => this.poll()).then(() => this.closing || this.reporter.failure || this.schedulePoll());
    });
  }

  /** A quiet bus and a dead adapter look alike until it is asked something. */
  private async poll(): Promise<void> {
    const heard = this.link.heard;
    if (this.behavior.hasLawicelCommands) await this.readFlags();
    else await this.link.ask('V', REPLY_TIMEOUT_MS, (reply) => VERSION_REPLY.test(reply));
    if (this.link.heard === heard) await this.reopen('');
  }

  private async readFlags(): Promise<void> {
    const reply = await this.link.ask('F', REPLY_TIMEOUT_MS);
    if (reply?.startsWith('F')) this.reports.flags(parseInt(reply.slice(1), 16));
  }

  private async reopen(consequence: string): Promise<void> {
    if (this.reporter.failure) return;
    this.reports.loss('the adapter fell silent');
    if (this.closing) return;
    this.reporter.warn(`${this.name} fell silent; it is closed, set to its bit rate and opened again${consequence}`);
    try {
      await this.setUp();
      if (!this.behavior.answers) throw new BenchError(`${this.name} stays silent; plug it in again`);
    } catch (error) {
      this.fail(error as BenchError);
    }
  }

  private fail(error: BenchError): void {
    if (this.reporter.failure || this.closing) return;
    this.cancelPoll();
    this.queue.end(error);
    this.reports.loss('the adapter went away');
    this.reporter.fail(error);
    void this.link.close();
  }
}
