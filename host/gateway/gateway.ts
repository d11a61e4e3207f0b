import type { Clock } from '../../firmware-protocol/clock.js';
import type { BusRecord } from '../can/bus-record.js';
import type { Frame } from '../can/frame.js';
import { Batcher } from '../protocols/bridge/batcher.js';
import type { BenchError } from '../bench/bench-error.js';
import type { Transport, TransportOptions } from '../bench/transport/transport.js';
import { CAPACITY_BYTES, decodeDatagram, encodeDatagram, packedBytes } from './datagram.js';
import { SequenceWatch, type SequenceCounters } from './sequence.js';
import type { Link } from './udp-link.js';

export interface GatewayOptions {
  groupSize: number;
  waitUsOf(frame: Frame): number;
  /** How many frames may wait for the bus, and how many for the network. */
  queueLimit: number;
  clock: Clock;
  /** Gets the first trouble of each kind. The counters have the rest. */
  onWarning(text: string): void;
  /** The bus or the socket is gone. The owner should close the gateway. */
  onFailure(error: BenchError): void;
}

export interface Direction {
  /** Frames that the socket, or the CAN interface, took. */
  frames: number;
  datagrams: number;
  /** Frames that found the queue full. */
  overflowed: number;
  /** Frames that the socket or the interface would not take. */
  refused: number;
}

export interface GatewayCounters {
  toPeer: Direction & { /** How often the CAN interface reported a loss. */ busLosses: number };
  fromPeer: Direction & SequenceCounters & { malformed: number };
  /** Datagrams from anyone but the peer. */
  strangers: number;
}

/** The frames that one direction has handed on and that are not yet taken. */
class Outlet {
  readonly counters: Direction = { frames: 0, datagrams: 0, overflowed: 0, refused: 0 };
  private waiting = 0;
  private onEmpty: (() => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly limit: number,
    private readonly warn: (kind: string, text: string) => void,
  ) {}

  pass(frames: number, send: () => Promise<void>): void {
    if (this.waiting >= this.limit) {
      this.counters.overflowed += frames;
      return this.warn(`${this.name} full`, `the queue to ${this.name} is full, so frames are dropped`);
    }
    this.waiting += frames;
    const settle = (outcome: 'frames' | 'refused'): void => {
      this.counters[outcome] += frames;
      if ((this.waiting -= frames) === 0) this.onEmpty?.();
    };
    send().then(
      () => settle('frames'),
      ({ message }: Error) => {
        this.warn(`${this.name} refused`, `frames for ${this.name} are dropped: ${message}`);
        settle('refused');
      },
    );
  }

  emptied(): Promise<void> {
    return new Promise((resolve) => (this.waiting === 0 ? resolve() : (this.onEmpty = resolve)));
  }
}

/** Joins a CAN bus to one peer. A transport does not hear its own frames, so nothing from the peer goes back to it. */
export class Gateway {
  private readonly toPeer: Outlet;
  private readonly toBus: Outlet;
  private readonly batcher: Batcher<Frame>;
  private readonly watch = new SequenceWatch();
  private readonly warned = new Set<string>();
  private readonly troubles = { busLosses: 0, malformed: 0, strangers: 0 };
  private transport: Transport | undefined;
  private sequence = 0;
  private timer: { dueUs: number; cancel(): void } | undefined;
  private closing = false;

  constructor(
    private readonly link: Link,
    private readonly options: GatewayOptions,
  ) {
    const warn = this.warnOnce.bind(this);
    this.toPeer = new Outlet('the peer', options.queueLimit, warn);
    this.toBus = new Outlet('the bus', options.queueLimit, warn);
    const limits = { groupSize: options.groupSize, capacityBytes: CAPACITY_BYTES };
    this.batcher = new Batcher(limits, (frames) => this.sendDatagram(frames));
  }

  get counters(): GatewayCounters {
    const { busLosses, malformed, strangers } = this.troubles;
    return {
      toPeer: { ...this.toPeer.counters, busLosses },
      fromPeer: { ...this.toBus.counters, ...this.watch.counters, malformed },
      strangers,
    };
  }

  /** Datagrams are heard from when this resolves. */
  async start(openBus: (options: TransportOptions) => Promise<Transport>): Promise<void> {
    const { onWarning, onFailure } = this.options;
    const transport = await openBus({ onRecord: (record) => this.fromBus(record), onWarning, onFailure });
    this.transport = transport;
    this.link.listen({
      onDatagram: (bytes) => this.fromPeer(bytes, transport),
      onStranger: (from) => {
        this.troubles.strangers++;
        this.warnOnce('stranger', `datagrams from ${from} are ignored, as it is not the peer`);
      },
      onFailure,
    });
  }

  /** Passes on what it holds, in both directions, and closes the bus and the link. */
  async close(): Promise<void> {
    this.closing = true;
    await this.toBus.emptied();
    await this.transport?.close();
    this.batcher.flush(this.nowUs());
    this.setTimer();
    await this.toPeer.emptied();
    await this.link.close();
  }

  private fromBus(record: BusRecord): void {
    if (record.kind === 'loss') {
      this.troubles.busLosses++;
      this.warnOnce('loss', `frames of the bus were lost: ${record.cause}`);
    }
    if (record.kind !== 'frame' || record.sent) return;
    const { frame } = record;
    this.batcher.add(frame, packedBytes(frame), this.nowUs(), this.options.waitUsOf(frame));
    this.setTimer();
  }

  private setTimer(): void {
    const { dueUs } = this.batcher;
    if (dueUs === (this.timer?.dueUs ?? Infinity)) return;
    this.timer?.cancel();
    this.timer = undefined;
    if (dueUs === Infinity) return;
    const cancel = this.options.clock.after(Math.max(0, dueUs - this.nowUs()) / 1000, () => {
      this.timer = undefined;
      this.batcher.flush(this.nowUs());
    });
    this.timer = { dueUs, cancel };
  }

  /** A datagram that is dropped here still takes a number, so that the peer counts it as lost. */
  private sendDatagram(frames: Frame[]): void {
    const sequence = this.sequence++ & 0xff;
    this.toPeer.pass(frames.length, async () => {
      await this.link.send(encodeDatagram({ sequence, frames }));
      this.toPeer.counters.datagrams++;
    });
  }

  private fromPeer(bytes: Buffer, transport: Transport): void {
    if (this.closing) return;
    const datagram = decodeDatagram(bytes);
    if (typeof datagram === 'string') {
      this.troubles.malformed++;
      return this.warnOnce('malformed', `a datagram from the peer is dropped, as ${datagram}`);
    }
    const accepted = this.watch.accepts(datagram.sequence, bytes, this.options.clock.nowMs());
    if (this.watch.counters.lost > 0) this.warnOnce('gap', 'datagrams from the peer are missing or out of order');
    if (!accepted) return;
    this.toBus.counters.datagrams++;
    for (const frame of datagram.frames) this.toBus.pass(1, () => transport.send(frame));
  }

  private nowUs(): number {
    return 1000 * this.options.clock.nowMs();
  }

  private warnOnce(kind: string, text: string): void {
    if (this.warned.has(kind)) return;
    this.warned.add(kind);
    this.options.onWarning(text);
  }
}
