import { BenchError } from '../../bench/bench-error.js';
import { clockPacer, PrecisePacer, type Pacer } from '../../replay/pacer.js';
import type { Cue } from '../../replay/schedule.js';
import { openTransport } from '../../bench/transport/open.js';
import type { KernelInterface, Transport } from '../../bench/transport/transport.js';
import { SimulatedBus } from '../../virtual-bench/transport.js';
import type { BusRecord } from '../../can/bus-record.js';
import { formatFrame, type Frame } from '../../can/frame.js';
import { CandumpFormatter } from '../../capture/formats/candump/log.js';
import { InputError } from '../../input/input-error.js';
import type { Destination, ReplayRequest } from './request.js';
import type { Session } from '../session.js';
import { untilDrained, warnTo } from '../flags/transport.js';

const DEFAULT_SIMULATED_BITRATE = 500_000;

const FD_FIXES: Partial<Record<Destination['kind'], string>> = {
  slcan: 'add --data-bitrate',
  socketcan: 'use an interface set up for CAN FD',
  sim: 'add --data-bitrate',
};

interface Output {
  destination: Destination;
  fd: boolean;
  transport?: Transport;
  /** The first logged interface that goes here. */
  logged?: string;
}

export interface Closing {
  /** How many frames had to wait for room in a transport's send queue. */
  sendWaits: number;
  error?: BenchError;
}

export function describeDestination(destination: Destination): string {
  if (destination.kind === 'slcan') return String(destination.port);
  return { socketcan: destination.name, stdout: 'standard output', sim: 'the simulated bus' }[destination.kind];
}

function fdRefusal({ path }: ReplayRequest, destination: Destination, fdFrame: Frame): InputError {
  const problem = `${formatFrame(fdFrame)} is a CAN FD frame, and ${describeDestination(destination)} is classic`;
  return new InputError(
    { file: path },
    problem,
    `${FD_FIXES[destination.kind]}, or leave such frames out with --filter`,
  );
}

/** What a dry run can tell without opening anything: these destinations are classic unless the flags say otherwise. */
export function checkFdUnopened(request: ReplayRequest, logged: string, fdFrame: Frame | undefined): void {
  const destination = request.destinationOf(logged);
  const classic = (destination.kind === 'sim' || destination.kind === 'slcan') && request.dataBitrate === undefined;
  if (fdFrame && classic) throw fdRefusal(request, destination, fdFrame);
}

/** The destinations of one replay. Each is opened once, when it is first asked for. */
export class ReplayOutputs {
  readonly pacer: Pacer;
  private readonly byName = new Map<string, Output>();
  private readonly byLogged = new Map<string, Output>();
  private readonly simulated: SimulatedBus | undefined;
  private readonly formatter = new CandumpFormatter();

  constructor(
    readonly request: ReplayRequest,
    simulate: boolean,
    private readonly session: Session,
  ) {
    this.simulated = simulate
      ? new SimulatedBus(request.bitrate ?? DEFAULT_SIMULATED_BITRATE, request.dataBitrate)
      : undefined;
    this.pacer = this.simulated ? clockPacer(this.simulated.clock) : new PrecisePacer();
  }

  /** The logged interfaces that have a destination so far. */
  get logged(): Iterable<string> {
    return this.byLogged.keys();
  }

  /** Readies the destination of a logged interface, and refuses it if it could not send `fdFrame`. */
  async prepare(logged: string, fdFrame?: Frame): Promise<Output> {
    const output = await this.open(this.request.destinationOf(logged));
    const name = describeDestination(output.destination);
    if (fdFrame && !output.fd) throw fdRefusal(this.request, output.destination, fdFrame);
    if (output.transport && (output.logged ??= logged) !== logged && !this.request.schedule.interfaces) {
      warnTo(this.session)(`${output.logged} and ${logged} both go to ${name}; choose one with --filter ${logged}`);
    }
    this.byLogged.set(logged, output);
    return output;
  }

  async open(destination: Destination): Promise<Output> {
    const key = destination.kind === 'stdout' ? `stdout:${destination.name}` : describeDestination(destination);
    let output = this.byName.get(key);
    if (output) return output;
    const transport = await this.connect(destination);
    this.byName.set(key, (output = { destination, transport, fd: true }));
    if (transport) output.fd = (await transport.status()).fd;
    return output;
  }

  send(cue: Cue): Promise<void> | void {
    const output = this.outputOf(cue);
    if (output instanceof Promise) return output.then(() => this.send(cue));
    const drained = this.request.printsFrames ? untilDrained(this.session) : undefined;
    if (drained) return drained.then(() => this.send(cue));
    if (output.transport) return output.transport.send(cue.record.frame);
    this.print(cue.record, output.destination);
  }

  /** For a replay that goes to SocketCAN alone. */
  async kernelInterfaceOf(cue: Cue): Promise<KernelInterface> {
    return (await this.outputOf(cue)).transport!.kernelInterface!;
  }

  async close(): Promise<Closing> {
    const closing: Closing = { sendWaits: 0 };
    for (const { transport } of this.byName.values()) {
      const status = await transport?.status().catch(() => undefined);
      closing.sendWaits += status?.counters.sendWaits ?? 0;
      if (status?.linkLosses) {
        closing.error ??= new BenchError(
          `${transport!.name} was down or bus-off during the replay, so frames that it took may be lost`,
        );
      }
      if (status?.state !== undefined && status.state !== 'active') {
        warnTo(this.session)(
          `${transport!.name} is in the state ${status.state}, so frames that it took may not be on the bus`,
        );
      }
      await transport?.close();
    }
    return closing;
  }

  private outputOf({ interface: logged, record: { frame } }: Cue): Output | Promise<Output> {
    const output = this.byLogged.get(logged);
    return output && (output.fd || !frame.fd) ? output : this.prepare(logged, frame.fd && frame);
  }

  private async connect(destination: Destination): Promise<Transport | undefined> {
    const { bitrate, dataBitrate } = this.request;
    if (destination.kind === 'socketcan' || destination.kind === 'slcan') {
      return openTransport(destination, { bitrate, dataBitrate, listenOnly: false, onWarning: warnTo(this.session) });
    }
    if (destination.kind === 'stdout') return undefined;
    // A second node acknowledges the frames, and prints them as it gets them.
    this.simulated!.open({ onRecord: (record) => this.print(record, destination) });
    return this.simulated!.open();
  }

  private print(record: BusRecord, destination: Destination): void {
    if (!this.request.printsFrames || destination.kind === 'slcan') return;
    this.session.stdout.write(`${this.formatter.line(record, destination.name)}\n`);
  }
}
