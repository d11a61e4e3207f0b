import { BenchError } from '../bench/bench-error.js';
import { openTransport } from '../bench/transport/open.js';
import { kindOf } from '../bench/transport/registry.js';
import type { KernelInterface, Transport, TransportAddress } from '../bench/transport/transport.js';
import { formatFrame, type Frame } from '../can/frame.js';
import { InputError } from '../input/input-error.js';
import { SimulatedBus } from '../virtual-bench/transport.js';
import type { ReplayDestination } from './options.js';
import { clockPacer, PrecisePacer, type Pacer } from './pacer.js';
import type { ReplayPlan } from './plan.js';
import { RecordCallback } from './record-callback.js';
import type { ScheduledFrame } from './schedule.js';

const DEFAULT_SIMULATED_BITRATE = 500_000;

/** What a summary calls the destination `callback`. */
export const CALLBACK_NAME = 'the callback';

interface Output {
  destination: ReplayDestination;
  fd: boolean;
  transport?: Transport;
  /** The first logged interface that goes here. */
  logged?: string;
}

export interface Closing {
  /** How many frames had to wait for room in a transport's send queue. */
  sendWaits: number;
  error?: unknown;
}

function isInterface(destination: ReplayDestination): destination is TransportAddress {
  return destination.kind !== 'sim' && destination.kind !== 'callback';
}

export function describeDestination(destination: ReplayDestination): string {
  if (isInterface(destination)) return kindOf(destination).nameOf(destination);
  return destination.kind === 'sim' ? 'the simulated bus' : CALLBACK_NAME;
}

/** Destinations with the same key share one output. */
function keyOf(destination: ReplayDestination): unknown {
  if (!isInterface(destination)) return destination.kind === 'sim' ? 'sim' : `callback:${destination.name}`;
  const kind = kindOf(destination);
  return kind.isInProcess?.(destination) ? destination : `${kind.kind}:${kind.nameOf(destination)}`;
}

/** Whether the replay's own `dataBitrate` decides if the destination carries CAN FD. */
function takesDataBitrate(destination: ReplayDestination): boolean {
  return isInterface(destination) ? kindOf(destination).setsBitrate : destination.kind === 'sim';
}

function fdRefusal({ path }: ReplayPlan, destination: ReplayDestination, fdFrame: Frame): InputError {
  const problem = `${formatFrame(fdFrame)} is a CAN FD frame, and ${describeDestination(destination)} is classic`;
  const fix = takesDataBitrate(destination) ? 'add --data-bitrate' : 'use an interface set up for CAN FD';
  return new InputError({ file: path }, problem, `${fix}, or leave such frames out with --filter`);
}

/** For a dry run: refuses CAN FD for a destination that is known to be classic without opening it. */
export function checkFdUnopened(plan: ReplayPlan, logged: string, fdFrame: Frame | undefined): void {
  const destination = plan.destinationOf(logged);
  const classic = takesDataBitrate(destination) && plan.options.dataBitrate === undefined;
  if (fdFrame && classic) throw fdRefusal(plan, destination, fdFrame);
}

/** The destinations of one replay. Each is opened once, when it is first asked for. */
export class ReplayOutputs {
  readonly pacer: Pacer;
  private readonly byKey = new Map<unknown, Output>();
  private readonly byLogged = new Map<string, Output>();
  private readonly simulated: SimulatedBus | undefined;
  private readonly callback: RecordCallback;

  constructor(readonly plan: ReplayPlan) {
    const { bitrate = DEFAULT_SIMULATED_BITRATE, dataBitrate } = plan.options;
    this.simulated = plan.simulated ? new SimulatedBus(bitrate, dataBitrate) : undefined;
    this.pacer = this.simulated ? clockPacer(this.simulated.clock) : new PrecisePacer();
    this.callback = new RecordCallback(plan.options);
  }

  /** The logged interfaces that have a destination so far. */
  get logged(): Iterable<string> {
    return this.byLogged.keys();
  }

  /** Opens the destination of a logged interface, and refuses it if it could not send `fdFrame`. */
  async prepare(logged: string, fdFrame?: Frame): Promise<Output> {
    const output = await this.open(this.plan.destinationOf(logged));
    if (fdFrame && !output.fd) throw fdRefusal(this.plan, output.destination, fdFrame);
    output.logged ??= logged;
    if (output.transport && output.logged !== logged && !this.plan.schedule.interfaces) {
      const name = describeDestination(output.destination);
      this.plan.warn(`${output.logged} and ${logged} both go to ${name}; choose one with --filter ${logged}`);
    }
    this.byLogged.set(logged, output);
    return output;
  }

  async open(destination: ReplayDestination): Promise<Output> {
    const key = keyOf(destination);
    const known = this.byKey.get(key);
    if (known) return known;
    const transport = await this.connect(destination);
    const output = { destination, transport, fd: true };
    // Kept before the status is read, so that the transport is closed even if that fails.
    this.byKey.set(key, output);
    if (transport) output.fd = (await transport.status()).fd;
    return output;
  }

  send(scheduled: ScheduledFrame): Promise<void> | void {
    const output = this.outputOf(scheduled);
    if (output instanceof Promise) return output.then(() => this.send(scheduled));
    if (this.callback.busy) return this.callback.busy.then(() => this.sendUnlessStopped(scheduled));
    if (this.callback.failure) throw this.callback.failure;
    const { transport, destination } = output;
    if (transport) return transport.send(scheduled.record.frame);
    if (!isInterface(destination)) this.callback.call(scheduled.record, destination.name);
  }

  /** For a replay that goes to SocketCAN alone. */
  async kernelInterfaceOf(scheduled: ScheduledFrame): Promise<KernelInterface> {
    return (await this.outputOf(scheduled)).transport!.kernelInterface!;
  }

  async close(): Promise<Closing> {
    const closing: Closing = { sendWaits: 0 };
    for (const { transport } of this.byKey.values()) {
      if (!transport) continue;
      const { name } = transport;
      const status = await transport.status().catch(() => undefined);
      closing.sendWaits += status?.counters.sendWaits ?? 0;
      if (status?.linkLosses) {
        closing.error ??= new BenchError(
          `${name} was down or bus-off during the replay, so frames that it took may be lost`,
        );
      }
      if (status?.state !== undefined && status.state !== 'active') {
        this.plan.warn(`${name} is in the state ${status.state}, so frames that it took may not be on the bus`);
      }
      await transport.close();
    }
    await this.callback.finished();
    closing.error ??= this.callback.failure;
    return closing;
  }

  /** A stopped replay has returned already, and must not call back afterwards. */
  private sendUnlessStopped(scheduled: ScheduledFrame): Promise<void> | void {
    if (!this.plan.options.signal?.aborted) return this.send(scheduled);
  }

  private outputOf({ interface: logged, record: { frame } }: ScheduledFrame): Output | Promise<Output> {
    const output = this.byLogged.get(logged);
    return output && (output.fd || !frame.fd) ? output : this.prepare(logged, frame.fd && frame);
  }

  private async connect(destination: ReplayDestination): Promise<Transport | undefined> {
    const { bitrate, dataBitrate, onWarning } = this.plan.options;
    if (isInterface(destination))
      return openTransport(destination, { bitrate, dataBitrate, listenOnly: false, onWarning });
    if (destination.kind === 'callback') return undefined;
    // A second node acknowledges the frames, and passes on what it receives.
    this.simulated!.open({ onRecord: (record) => this.callback.call(record, destination.name) });
    return this.simulated!.open();
  }
}
