import { isDeepStrictEqual } from 'node:util';
import { decodeRequest, encodeEvent, encodeRefusal, encodeReply, Refusal } from '../../../firmware-protocol/codec.js';
import {
  FD_CAPABILITY,
  type Args,
  type BoardEvent,
  type BoardState,
  type Greeting,
  type Reply,
  type Verb,
} from '../../../firmware-protocol/commands.js';
import { parseLine, PROTOCOL_VERSION } from '../../../firmware-protocol/line.js';
import type { Bus } from '../bus.js';
import type { BoardTime } from '../node/board-time.js';

/** What sets a virtual board apart from an ideal one. */
export interface BoardLimits {
  /** The serial line's rate. Events that it could not carry are lost. */
  baud?: number;
  maxBitrate?: number;
  /** The size of each of the board's tables. */
  slots?: number;
}

export interface BoardOptions extends BoardLimits {
  uid: string;
  firmwareVersion: string;
  /** The bench's time, which does not restart with a run. */
  uptimeUs: () => number;
  driftPpm?: number;
}

export type Handlers = { [V in Verb]?: (args: Args<V>) => Reply<V> };

const SEND_BUFFER_BYTES = 512;
const SERIAL_BITS_PER_BYTE = 10;
/** Takes up rounding when a bus time falls on a tick of the board's clock. */
const TICK_TOLERANCE_US = 1e-3;

/** What every virtual board does: the line protocol, the greeting, the run's states and the watchdog. */
export abstract class VirtualBoard implements BoardTime {
  /** Takes each line that the board sends, without its line feed. */
  send: (line: string) => void = () => {};

  protected state: Exclude<BoardState, 'done'> = 'idle';
  protected armed: Args<'arm'> | undefined;
  protected abstract readonly handlers: Handlers;
  protected readonly capabilities: string[] = [];

  private readonly clockRate: number;
  private bus: Bus | undefined;
  private markUs: number | undefined;
  private events = 0;
  private lastHeardUs = 0;
  private lineFreeUs = 0;

  private readonly commonHandlers: Handlers = {
    hello: () => this.greeting(),
    reset: () => this.reset(),
    arm: (args) => this.arm(args),
    ping: () => this.status(),
    stop: () => this.end('stopped'),
  };

  constructor(private readonly options: BoardOptions) {
    this.clockRate = 1 + (options.driftPpm ?? 0) / 1e6;
  }

  /** The part of the greeting that depends on the role. */
  protected abstract describe(): Pick<Greeting, 'role' | 'lag' | 'channels'>;
  protected abstract clearTables(): void;
  protected abstract begin(bus: Bus, arm: Args<'arm'>): void;
  protected abstract halt(): void;
  protected abstract get finished(): boolean;

  /** Refuses a run that the tables do not fit. */
  protected checkArm?(arm: Args<'arm'>): void;

  nowUs(): number {
    return this.toBoardUs(this.bus?.nowUs ?? 0);
  }

  toBusUs(boardUs: number): number {
    return boardUs / this.clockRate;
  }

  /** Takes a line from the host. One that is damaged gets no answer, since its tag cannot be trusted. */
  receive(text: string): void {
    const line = parseLine(text);
    if (typeof line === 'string' || line.kind !== 'request') return;
    this.lastHeardUs = this.options.uptimeUs();
    try {
      const request = decodeRequest(line);
      if (request instanceof Refusal) throw request;
      this.send(encodeReply(line.number, request.verb, this.handle(request.verb, request.args)));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.send(encodeRefusal(line.number, error));
    }
  }

  /** The first pulse on the sync wire. */
  startPulse(bus: Bus): void {
    if (this.state === 'running') this.end('aborted');
    if (this.state !== 'armed') return;
    this.state = 'running';
    this.bus = bus;
    this.begin(bus, this.armed!);
  }

  /** The second pulse, at the end of the duration by the injector's clock. */
  markPulse(busUs: number): void {
    if (this.state === 'running') this.markUs = this.toBoardUs(busUs);
  }

  checkWatchdog(): void {
    const limitUs = 1000 * (this.armed?.watchdog ?? 0);
    if (limitUs > 0 && this.options.uptimeUs() - this.lastHeardUs > limitUs) this.end('aborted');
  }

  emit(event: BoardEvent): void {
    const line = encodeEvent(++this.events, event);
    if (this.lineHasRoom(line.length + 1)) this.send(line);
  }

  /** Writes a table's next slot, or an earlier one again. */
  store<T extends { i: number }>(table: T[], entry: T, capacity = this.slots): object {
    this.requireIdle();
    if (entry.i >= capacity) throw new Refusal('full');
    if (entry.i > table.length) throw new Refusal('field', 'i');
    table[entry.i] = entry;
    return {};
  }

  /** As `store`, but a running board takes the next slot too, once `takeUp` has put it to work. */
  storeLive<T extends { i: number }>(table: T[], entry: T, takeUp: () => void, capacity = this.slots): object {
    if (this.state !== 'running') return this.store(table, entry, capacity);
    if (isDeepStrictEqual(table[entry.i], entry)) return {};
    if (entry.i !== table.length) throw new Refusal('state');
    if (entry.i >= capacity) throw new Refusal('full');
    takeUp();
    table.push(entry);
    return {};
  }

  requireIdle(): void {
    if (this.state !== 'idle') throw new Refusal('state');
  }

  /** The totals of a slot, which exist once the run has started. */
  slotOf<T>(table: readonly T[] | undefined, index: number): T {
    const entry = this.started(table)[index];
    if (entry === undefined) throw new Refusal('field', 'i');
    return entry;
  }

  started<T>(run: T | undefined): T {
    if (run === undefined) throw new Refusal('state');
    return run;
  }

  get slots(): number {
    return this.options.slots ?? 0xffff;
  }

  private get maxBitrate(): number {
    return this.options.maxBitrate ?? 0xffffffff;
  }

  private toBoardUs(busUs: number): number {
    return Math.floor(busUs * this.clockRate + TICK_TOLERANCE_US);
  }

  private handle<V extends Verb>(verb: V, args: Args<V>): Reply<V> {
    const handler: Handlers[V] = this.handlers[verb] ?? this.commonHandlers[verb];
    if (!handler) throw new Refusal('command');
    return handler(args);
  }

  private greeting(): Greeting {
    const { uid, firmwareVersion } = this.options;
    const identity = { uid, proto: PROTOCOL_VERSION, fw: firmwareVersion, boots: 1 };
    return {
      ...this.describe(),
      ...identity,
      rate: this.maxBitrate,
      slots: this.slots,
      caps: ['sim', ...this.capabilities],
    };
  }

  private status(): Reply<'ping'> {
    const done = this.state === 'running' && this.markUs !== undefined && this.finished;
    const state = done ? 'done' : this.state;
    return { state, run: this.armed?.run ?? 0, boots: 1, t: this.nowUs(), events: this.events, mark: this.markUs };
  }

  private reset(): object {
    this.end('stopped');
    this.clearTables();
    this.state = 'idle';
    this.armed = this.bus = this.markUs = undefined;
    this.events = this.lineFreeUs = 0;
    return {};
  }

  private arm(args: Args<'arm'>): object {
    if (this.state !== 'armed') this.requireIdle();
    if (args.rate > this.maxBitrate) throw new Refusal('field', 'rate');
    if (args.drate !== undefined && !this.follows(args.drate, args.rate)) throw new Refusal('field', 'drate');
    this.checkArm?.(args);
    this.armed = args;
    this.state = 'armed';
    return {};
  }

  private follows(dataBitrate: number, bitrate: number): boolean {
    return this.capabilities.includes(FD_CAPABILITY) && dataBitrate >= bitrate && dataBitrate <= this.maxBitrate;
  }

  private end(state: 'stopped' | 'aborted'): object {
    if (this.state === 'running') this.halt();
    if (this.state === 'running' || this.state === 'armed') this.state = state;
    return {};
  }

  private lineHasRoom(bytes: number): boolean {
    if (this.options.baud === undefined) return true;
    const byteUs = (SERIAL_BITS_PER_BYTE * 1e6) / this.options.baud;
    const backlogUs = Math.max(0, this.lineFreeUs - this.nowUs());
    if (backlogUs / byteUs + bytes > SEND_BUFFER_BYTES) return false;
    this.lineFreeUs = this.nowUs() + backlogUs + bytes * byteUs;
    return true;
  }
}
