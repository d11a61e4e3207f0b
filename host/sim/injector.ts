import { ALL_CHANNELS, type Args, type EventValues } from '../../firmware-protocol/commands.js';
import { DOMINANT, fieldAt, RECESSIVE } from '../can/fields.js';
import { STARTED, type FrameEvent } from '../can/follower.js';
import type { Frame } from '../can/frame.js';
import type { Alarm, Bus } from './bus.js';
import { AimedSource, TimedSource, type FaultSource } from './fault-sources.js';
import { FaultSpans } from './fault-spans.js';
import type { Disturber } from './tap.js';

export type FaultConfig = Args<'aim'> | Args<'timed'>;

/** Takes up rounding between a bit boundary and an arrival on it. Arrivals are whole nanoseconds apart. */
const BOUNDARY_TOLERANCE_US = 5e-4;

/** The IFI controller during one run. Its clock is the bus's. */
export class Injector implements Disturber, Alarm {
  readonly sources: FaultSource[] = [];
  readonly spans = new FaultSpans();
  readonly quietUntilUs = 0;
  watching = false;
  active = false;

  private aimed: AimedSource[] = [];
  private timed: TimedSource[] = [];
  /** Faults that are reported once it is known which frame they hit. */
  private unreported: { event: EventValues<'fault'>; position: number }[] = [];
  private position = -1;

  constructor(
    private readonly bus: Bus,
    configs: FaultConfig[],
    private readonly durationUs: number,
    private readonly report: (fault: EventValues<'fault'>) => void,
  ) {
    for (const config of configs) this.addSource(config);
  }

  /** A further fault, in a run that has begun. */
  add(config: FaultConfig): void {
    this.addSource(config);
    this.bus.addAlarm(this);
  }

  get dueUs(): number {
    return this.timed.reduce((earliest, source) => Math.min(earliest, source.dueUs), Infinity);
  }

  get drives(): boolean {
    return this.sources.some(({ bitsLeft, config }) => bitsLeft > 0 && config.level === 'drive');
  }

  /** Puts every channel back to pass, for the rest of the run. */
  disarm(): void {
    this.aimed = [];
    this.timed = [];
    this.watching = this.active = false;
  }

  ring(): void {
    const nowUs = this.bus.nowUs + BOUNDARY_TOLERANCE_US;
    for (const source of this.timed) {
      source.dropOutsideWindow(nowUs);
      if (source.dueUs > nowUs) continue;
      this.fire(source);
      source.skipTo(nowUs);
    }
  }

  spares(frame: Frame, fromUs: number, toUs: number): boolean {
    for (const source of this.aimed) if (!source.spares(frame, fromUs, toUs)) return false;
    return this.unreported.length === 0;
  }

  beforeBit(line: number): void {
    const { follower, nowUs } = this.bus;
    const isSof = line === DOMINANT && follower.expectsStart;
    this.position = follower.position;
    for (const source of this.aimed) if (source.triggers(follower, isSof, nowUs)) this.fire(source);
  }

  /** Where faults overlap on one channel, the higher slot wins. */
  viewOf(channel: number, line: number): number {
    let view = line;
    for (const { bitsLeft, config } of this.sources) {
      if (bitsLeft === 0 || config.level === 'drive') continue;
      if (config.ch !== channel && config.ch !== ALL_CHANNELS) continue;
      view = config.level === 'invert' ? line ^ 1 : config.level === 'dominant' ? DOMINANT : RECESSIVE;
    }
    return view;
  }

  afterBit(line: number, frameEvent: FrameEvent): void {
    for (const source of this.aimed) {
      if (frameEvent === STARTED) source.frameStarted();
      else if (this.position > 0) source.see(this.position, line);
    }
    if (this.active) {
      for (const source of this.sources) if (source.bitsLeft > 0) source.bitsLeft--;
      this.active = this.sources.some((source) => source.bitsLeft > 0);
    }
    if (this.unreported.length > 0) this.reportOnceIdentified(frameEvent);
    this.watching = this.active || this.aimed.length > 0 || this.unreported.length > 0;
  }

  private addSource(config: FaultConfig): void {
    const source = 'repeat' in config ? new AimedSource(config) : new TimedSource(config, this.durationUs);
    this.sources.push(source);
    if (source instanceof AimedSource) this.aimed.push(source);
    else this.timed.push(source);
    this.watching ||= this.aimed.length > 0;
  }

  private fire(source: FaultSource): void {
    const { follower } = this.bus;
    const t = Math.floor(this.bus.nowUs + BOUNDARY_TOLERANCE_US);
    const event = { t, i: source.config.i, len: source.fire(), wire: follower.idle ? undefined : follower.wireBits };
    this.unreported.push({ event, position: follower.position });
    this.spans.add(t);
    this.watching = this.active = true;
  }

  private reportOnceIdentified(frameEvent: FrameEvent): void {
    const { decoder, inFrame } = this.bus.follower;
    if (frameEvent === STARTED) for (const fault of this.unreported) fault.position = fault.event.wire = 0;
    if (inFrame && !decoder.identified) return;
    for (const { event, position } of this.unreported) {
      const id =
        event.wire !== undefined && decoder.identified ? { id: decoder.id, extended: decoder.extended } : undefined;
      const place = position < 0 ? undefined : fieldAt(position, decoder);
      const { t, i, len, wire } = event;
      this.report({ t, i, len, wire, id, field: place?.field, bit: place?.bit });
    }
    this.unreported = [];
  }
}
