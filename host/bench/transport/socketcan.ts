import { MAX_CLASSIC_SIZE, type Frame } from '../../can/frame.js';
import { BenchError } from '../bench-error.js';
import { realClock } from '../clock.js';
import { CanInterface, type LinkSettings } from './can-interface.js';
import { linuxKernel, type CanKernel, type RawChannel } from './can-kernel.js';
import { refuseUnlessAckAllowed } from './listen-only.js';
import { epochUs, Reporter } from './reporter.js';
import { SendQueue } from './send-queue.js';
import { SocketReceiver } from './socketcan-receiver.js';
import type { KernelInterface, Transport, TransportOptions, TransportStatus } from './contract.js';

const WATCH_MS = 250;

export async function openSocketCan(name: string, options: TransportOptions, kernel = linuxKernel): Promise<Transport> {
  const link = new CanInterface(name, kernel);
  let channel = link.openChannel();
  const settings = await link.settings();
  for (const unknown of link.check(settings, options)) {
    options.onWarning?.(`cannot read the ${unknown} of ${name}, so it is not checked`);
  }
  if (options.listenOnly && settings.listenOnly === false) {
    refuseUnlessAckAllowed(name, 'it is not in listen-only mode', options);
  }
  if (options.onRecord && settings.reportsErrors === false) {
    options.onWarning?.(
      `${name} may report no bus errors, so a noisy bus can look clean; set it up with berr-reporting on if its driver has that`,
    );
  }
  if (staysBusOff(settings)) {
    if (!(await link.restart())) throw new BenchError(`${name} is bus-off; ${link.busOffFix}`);
    options.onWarning?.(`${name} was bus-off and has been restarted`);
    // A socket whose interface went down keeps that error for its next call.
    channel = link.openChannel();
  }
  const transport = new SocketCanTransport(link, channel, kernel, options);
  await transport.start();
  return transport;
}

function staysBusOff({ state, restartMs }: LinkSettings): boolean {
  return state === 'bus-off' && restartMs === 0;
}

class SocketCanTransport implements Transport {
  readonly name: string;
  kernelInterface: KernelInterface | undefined;
  private readonly reporter: Reporter;
  private readonly queue: SendQueue;
  private receiver: SocketReceiver | undefined;
  private index = NaN;
  private down = false;
  private readonly earlierLinkLosses: number;
  /** Counts as a loss of the link too, though the kernel's `carrier_down_count` leaves it out. */
  private sentWhileDown = false;
  private watching = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly link: CanInterface,
    private channel: RawChannel,
    private readonly kernel: CanKernel,
    private readonly options: TransportOptions,
  ) {
    this.name = link.name;
    this.earlierLinkLosses = link.linkLosses;
    this.reporter = new Reporter(options);
    const target = { name: link.name, fd: link.fd, offer: this.offer.bind(this), explainStall: this.stall.bind(this) };
    this.queue = new SendQueue(target, this.reporter, options.clock ?? realClock, options);
  }

  async start(): Promise<void> {
    await this.useChannel(this.channel);
    if (this.receiver) this.scheduleWatch();
    else this.kernelInterface = { name: this.name, index: this.index, explainStall: () => this.stall() };
  }

  send(frame: Frame): Promise<void> {
    return this.queue.send(frame);
  }

  async status(): Promise<TransportStatus> {
    if (!this.closing) await this.watch();
    if (this.reporter.failure) throw this.reporter.failure;
    const settings = await this.link.settings();
    const state = settings.state ?? this.receiver?.state;
    const linkLosses = Math.max(this.link.linkLosses - this.earlierLinkLosses, Number(this.sentWhileDown));
    return { ...settings, state, linkLosses, timestamps: 'kernel', counters: { ...this.reporter.counters } };
  }

  close(): Promise<void> {
    clearTimeout(this.timer);
    this.queue.end();
    return (this.closing ??= this.watch().then(() => this.receiver?.stop()));
  }

  private async useChannel(channel: RawChannel): Promise<void> {
    this.index = this.link.index;
    const receiver = this.options.onRecord && new SocketReceiver(channel, this.link, this.reporter);
    await receiver?.start(this.kernel);
    this.channel = channel;
    this.receiver = receiver;
  }

  private offer({ id, extended, remote, dlc, data, fd }: Frame): boolean {
    if (!fd && dlc > MAX_CLASSIC_SIZE) this.reporter.warnOnce('the socketcan addon sends a length code above 8 as 8');
    // The addon takes a remote frame's length from its buffer.
    const bytes = remote ? Buffer.alloc(Math.min(dlc, MAX_CLASSIC_SIZE)) : Buffer.from(data);
    const message = { id, ext: extended, rtr: remote, data: bytes, fd_brs: fd?.bitRateSwitch };
    const taken = (fd ? this.channel.sendFD(message) : this.channel.send(message)) >= 0;
    if (taken && this.receiver) this.receiver.own++;
    this.sentWhileDown ||= !taken && !this.link.up;
    return taken;
  }

  private async stall(): Promise<string | undefined> {
    const { state, listenOnly } = await this.link.settings();
    if (this.link.index !== this.index) return 'it went away; check its cable';
    if (state === 'down') return `it is down; run sudo ip link set ${this.name} up`;
    if (state === 'bus-off') return `it is bus-off; ${this.link.busOffFix}`;
    return listenOnly ? 'it is in listen-only mode' : undefined;
  }

  private scheduleWatch(): void {
    this.timer = setTimeout(() => void this.watch().then(() => this.closing ?? this.scheduleWatch()), WATCH_MS);
  }

  private watch(): Promise<void> {
    return (this.watching = this.watching
      .then(() => (this.receiver && !this.reporter.failure ? this.inspect(this.receiver) : undefined))
      .catch((error: BenchError) => this.fail(error)));
  }

  private async inspect(receiver: SocketReceiver): Promise<void> {
    const { link, name } = this;
    if (!this.down) {
      await receiver.checkLosses();
      if (receiver.state === 'bus-off' && staysBusOff(await link.settings())) {
        this.reporter.record({ kind: 'loss', timeUs: epochUs(), cause: `${name} is bus-off` });
        throw new BenchError(`${name} went bus-off, and without restart-ms it stays so; ${link.busOffFix}`);
      }
      // Version 4.0 of the addon never reads again when the interface goes down; later ones go on and say nothing.
      if (!receiver.stopped && link.up && link.index === this.index) return;
      this.down = true;
      receiver.stop();
      this.reporter.record({ kind: 'loss', timeUs: epochUs(), cause: `${name} went down` });
      this.reporter.warn(`${name} went down`);
    }
    // One that comes back under the same name has lost its settings, and may be another adapter.
    if (link.index !== this.index) throw new BenchError(`${name} went away; check its cable`);
    if (!link.up || this.closing) return;
    await this.useChannel(link.openChannel());
    this.down = false;
    this.reporter.warn(`${name} is up again`);
  }

  private fail(error: BenchError): void {
    this.queue.end(error);
    this.reporter.fail(error);
  }
}
