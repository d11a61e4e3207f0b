import type { Clock } from '../../firmware-protocol/clock.js';
import type { BusRecord } from '../can/bus-record.js';
import type { Frame } from '../can/frame.js';
import { Batcher } from '../protocols/bridge/batcher.js';
import type { BenchError } from '../bench/bench-error.js';
import type { Transport, TransportOptions } from '../bench/transport/transport.js';
import { CAPACITY_BYTES, decodeDatagram, encodeDatagram, packedBytes } from './datagram.js';
import { SequenceTracker, type SequenceCounters } from './sequence.js';
import type { Link } from './udp-link.js';

export interface GatewaySettings {
  groupSize: number;
  waitUsOf(frame: Frame): number;
  /** How many frames may wait for the bus, and how many for the network. */
  queueLimit: number;
  clock: Clock;
  /** Gets the first problem of each kind. Later ones are only counted. */
  onWarning(text: string): void;
  /** The bus or the socket is gone. The owner should close the gateway. */
  onFailure(error: BenchError): void;
}

/** The traffic of one direction. */
export interface DirectionCounters {
  /** Frames that the socket, or the CAN interface, took. */
  frames: number;
  /** Datagrams sent, or accepted. */
  datagrams: number;
  /** Frames that found the queue full. */
  overflowed: number;
  /** Frames that the socket or the interface would not take. */
  refused: number;
}

/** What a gateway forwarded and dropped. `canrig bridge --json` prints it. */
export interface GatewayCounters {
  /** From the bus to the network. */
  toPeer: DirectionCounters & { /** How often the CAN interface reported a loss. */ busLosses: number };
  /** From the network to the bus. */
  fromPeer: DirectionCounters & SequenceCounters & { /** Datagrams that could not be decoded. */ malformed: number };
  /** Datagrams from anyone but the peer. */
  fromOthers: number;
  /** Another name for `fromOthers`. */
  strangers: number;
}

/**
 * Whether frames went missing on their way through a gateway, or may have. Duplicates and others' datagrams are no loss.
 * @param counters What `runGateway` returned.
 */
export function gatewayLostFrames({ toPeer, fromPeer }: GatewayCounters): boolean {
  const inbound = [
    fromPeer.lost,
    fromPeer.late,
    fromPeer.malformed,
    fromPeer.restarts,
    fromPeer.overflowed,
    fromPeer.refused,
  ];
  return [...inbound, toPeer.overflowed, toPeer.refused, toPeer.busLosses].some((count) => count > 0);
}

/** Counts the frames of one direction that wait for the socket or the interface, and drops those past the limit. */
class ForwardQueue {
  readonly counters: DirectionCounters = { frames: 0, datagrams: 0, overflowed: 0, refused: 0 };
  private waiting = 0;
  private onEmpty: (() => void) | undefined;

  constructor(
    private readonly name: string,
    private readonly limit: number,
    private readonly warn: (kind: string, text: string) => void,
  ) {}

  forward(frames: number, send: () => Promise<void>): void {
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

/** Joins a CAN bus to one peer. A transport does not receive its own frames, so nothing from the peer goes back to it. */
export class Gateway {
  private readonly toPeer: ForwardQueue;
  private readonly toBus: ForwardQueue;
  private readonly batcher: Batcher<Frame>;
  private readonly sequences = new SequenceTracker();
  private readonly warned = new Set<string>();
  private readonly counts = { busLosses: 0, malformed: 0, fromOthers: 0 };
  private transport: Transport | undefined;
  private sequence = 0;
  private timer: { dueUs: number; cancel(): void } | undefined;
  private closing = false;

  constructor(
    private readonly link: Link,
    private readonly options: GatewaySettings,
  ) {
    const warn = this.warnOnce.bind(this);
    this.toPeer = new ForwardQueue('the peer', options.queueLimit, warn);
    this.toBus = new ForwardQueue('the bus', options.queueLimit, warn);
    const limits = { groupSize: options.groupSize, capacityBytes: CAPACITY_BYTES };
    this.batcher = new Batcher(limits, (frames) => this.sendDatagram(frames));
  }

  get counters(): GatewayCounters {
    const { busLosses, malformed, fromOthers } = this.counts;
    return {
      toPeer: { ...this.toPeer.counters, busLosses },
      fromPeer: { ...this.toBus.counters, ...this.sequences.counters, malformed },
      fromOthers,
      strangers: fromOthers,
    };
  }

  /** Once this resolves, datagrams are received. */
  async start(openBus: (options: TransportOptions) => Promise<Transport>): Promise<void> {
    const { onWarning, onFailure } = this.options;
    const transport = await openBus({ onRecord: (record) => this.fromBus(record), onWarning, onFailure });
    this.transport = transport;
    this.link.listen({
      onDatagram: (bytes) => this.fromPeer(bytes, transport),
      onOtherSender: (from) => {
        this.counts.fromOthers++;
        this.warnOnce('other sender', `datagrams from ${from} are ignored, as it is not the peer`);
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
      this.counts.busLosses++;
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
    this.toPeer.forward(frames.length, async () => {
      await this.link.send(encodeDatagram({ sequence, frames }));
      this.toPeer.counters.datagrams++;
    });
  }

  private fromPeer(bytes: Buffer, transport: Transport): void {
    if (this.closing) return;
    const datagram = decodeDatagram(bytes);
    if (typeof datagram === 'string') {
      this.counts.malformed++;
      return this.warnOnce('malformed', `a datagram from the peer is dropped, as ${datagram}`);
    }
    const accepted = this.sequences.accepts(datagram.sequence, bytes, this.options.clock.nowMs());
    if (this.sequences.counters.lost > 0) this.warnOnce('gap', 'datagrams from the peer are missing or out of order');
    if (!accepted) return;
    this.toBus.counters.datagrams++;
    for (const frame of datagram.frames) this.toBus.forward(1, () => transport.send(frame));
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
