// The simulated bus behind the interface of a real one.
import type { Clock } from '../../firmware-protocol/clock.js';
import { BenchError } from '../bench/bench-error.js';
import { sleep } from '../bench/clock.js';
import { Reporter } from '../bench/transport/reporter.js';
import { SendQueue } from '../bench/transport/send-queue.js';
import type { Transport, TransportOptions, TransportStatus } from '../bench/transport/transport.js';
import { CONTROLLER_STATUS, makeErrorReport } from '../can/error-report.js';
import type { Frame } from '../can/frame.js';
import { formatBitrate } from '../can/units.js';
import { Bus } from '../sim/bus.js';
import { Station } from '../sim/station.js';
import { VirtualClock } from '../sim/boards/virtual-clock.js';

const NAME = 'the simulated bus';
/** More than the longest frame with its stuff bits and intermission. */
const FRAME_BITS = 800;

/** A bit-level bus in virtual time, which passes only while something waits on `clock`. Records count from 0. */
export class SimulatedBus {
  readonly clock: Clock;
  private readonly bus: Bus;
  private readonly listeners = new Set<(frame: Frame) => void>();
  private channels = 0;

  /** With a data bit rate it carries CAN FD. */
  constructor(
    readonly bitrate: number,
    private readonly dataBitrate?: number,
  ) {
    const bus = (this.bus = new Bus(bitrate));
    if (dataBitrate !== undefined) bus.enableFd(dataBitrate);
    bus.onFrame = (frame) => this.listeners.forEach((listener) => listener(frame));
    const world = { nowUs: 0, advanceTo: (timeUs: number) => bus.runUntil((world.nowUs = timeUs)) };
    this.clock = new VirtualClock(world);
  }

  open(options: TransportOptions = {}): Transport {
    if ((options.bitrate ?? this.bitrate) !== this.bitrate) {
      throw new BenchError(`${NAME} runs at ${formatBitrate(this.bitrate)}, not ${formatBitrate(options.bitrate!)}`);
    }
    const station = new Station(this.dataBitrate !== undefined);
    if (options.listenOnly) {
      const listener = (frame: Frame): void => station.onFrame(frame);
      this.listeners.add(listener);
      return new SimulatedTransport(this.bus, station, this.clock, options, () => this.listeners.delete(listener));
    }
    // On a bus that is already running, the controller first waits for the bus to be idle.
    if (!this.bus.follower.idle) station.controller.switchOn();
    this.bus.attach({ channel: this.channels++, controller: station.controller, gate: undefined });
    return new SimulatedTransport(this.bus, station, this.clock, options, () => station.controller.switchOff());
  }
}

class SimulatedTransport implements Transport {
  readonly name = NAME;
  private readonly reporter: Reporter;
  private readonly queue: SendQueue;

  constructor(
    private readonly bus: Bus,
    private readonly station: Station,
    private readonly clock: Clock,
    private readonly options: TransportOptions,
    private readonly leave: () => void,
  ) {
    this.reporter = new Reporter(options);
    const target = { name: NAME, fd: station.fd, offer: (frame: Frame) => station.offer(frame) };
    this.queue = new SendQueue(target, this.reporter, clock, options);
    station.onFrame = (frame) => this.reporter.record({ kind: 'frame', timeUs: Math.round(bus.nowUs), frame });
    station.onStateChange = () => this.reportState();
  }

  send(frame: Frame): Promise<void> {
    return this.queue.send(frame);
  }

  async status(): Promise<TransportStatus> {
    const { state, transmit, receive } = this.station.controller.counters;
    return {
      state,
      bitrate: this.bus.bitrate,
      listenOnly: this.options.listenOnly ?? false,
      transmitErrorCounter: transmit,
      receiveErrorCounter: receive,
      fd: this.station.fd,
      timestamps: 'simulated',
      counters: { ...this.reporter.counters },
    };
  }

  /** As on a real interface, frames that were accepted still go out, unless the bus takes none. */
  async close(): Promise<void> {
    this.queue.end();
    for (let waiting = Infinity; this.station.waiting > 0 && this.station.waiting < waiting;) {
      waiting = this.station.waiting;
      await sleep(this.clock, (2 * FRAME_BITS * 1000) / this.bus.bitrate);
    }
    this.leave();
  }

  private reportState(): void {
    const { state, transmit, receive } = this.station.controller.counters;
    const passive = transmit >= receive ? CONTROLLER_STATUS.transmitPassive : CONTROLLER_STATUS.receivePassive;
    const status = state === 'active' ? CONTROLLER_STATUS.active : passive;
    const report =
      state === 'bus-off'
        ? makeErrorReport(['bus-off'])
        : makeErrorReport([], { status, transmitErrorCounter: transmit, receiveErrorCounter: receive });
    this.reporter.record({ kind: 'error', timeUs: Math.round(this.bus.nowUs), ...report });
  }
}
