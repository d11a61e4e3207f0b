import { Refusal } from '../../../firmware-protocol/codec.js';
import {
  ALL_CHANNELS,
  DRIVE_CAPABILITY,
  FD_CAPABILITY,
  LIVE_CAPABILITY,
  type Args,
  type Greeting,
} from '../../../firmware-protocol/commands.js';
import { VirtualBoard, type BoardOptions, type Handlers } from './board.js';
import type { Bus } from '../bus.js';
import { Injector, type FaultConfig } from '../injector.js';

/** The wire on which the injector starts every board, itself included, and later marks the end. */
export interface SyncWire {
  start(bitrate: number): void;
  mark(busUs: number): void;
}

/** A virtual IFI controller. */
export class InjectorBoard extends VirtualBoard {
  private faults: FaultConfig[] = [];
  private injector: Injector | undefined;

  protected override readonly capabilities = [FD_CAPABILITY, DRIVE_CAPABILITY, LIVE_CAPABILITY];
  protected readonly handlers: Handlers = {
    aim: (fault) => this.storeFault(fault),
    timed: (fault) => {
      if (fault.every !== undefined && (fault.mean !== undefined || fault.every <= (fault.burst - 1) * fault.gap)) {
        throw new Refusal('field', 'every');
      }
      return this.storeFault(fault);
    },
    start: ({ run }) => this.start(run),
    faultstat: ({ i }) => {
      const { count, longestBits } = this.slotOf(this.injector?.sources, i);
      return { count, longest: longestBits };
    },
    span: ({ k }) => ({ us: this.started(this.injector).spans.shortestSpanUs(k) }),
  };

  constructor(
    options: BoardOptions,
    private readonly channels: number,
    private readonly sync: SyncWire,
  ) {
    super(options);
  }

  protected describe(): Pick<Greeting, 'role' | 'channels'> {
    return { role: 'injector', channels: this.channels };
  }

  protected clearTables(): void {
    this.faults = [];
    this.injector = undefined;
  }

  protected begin(bus: Bus, { duration, drate }: Args<'arm'>): void {
    // The injector is the first board to get the pulse, and its rates are the bus's.
    if (drate !== undefined) bus.enableFd(drate);
    this.injector = new Injector(bus, this.faults, duration, (values) => this.emit({ name: 'fault', values }));
    bus.disturber = this.injector;
    bus.addAlarm(this.injector);
    const mark = {
      dueUs: duration,
      quietUntilUs: 0,
      ring: (): void => {
        mark.dueUs = Infinity;
        if (this.state === 'running') this.sync.mark(duration);
      },
    };
    bus.addAlarm(mark);
  }

  protected halt(): void {
    this.injector!.disarm();
  }

  protected get finished(): boolean {
    return !this.injector!.active;
  }

  private storeFault(fault: FaultConfig): object {
    const needsAll = fault.ch >= this.channels || fault.level === 'drive';
    if (needsAll && fault.ch !== ALL_CHANNELS) throw new Refusal('field', 'ch');
    if (fault.maxlen < fault.len) throw new Refusal('field', 'maxlen');
    return this.storeLive(this.faults, fault, () => {
      if (fault.from < this.nowUs()) throw new Refusal('field', 'from');
      this.started(this.injector).add(fault);
    });
  }

  /** A repeated request gives no second pulse. */
  private start(run: number): object {
    if (this.state !== 'armed' && this.state !== 'running') throw new Refusal('state');
    if (run !== this.armed!.run) throw new Refusal('field', 'run');
    if (this.state === 'armed') this.sync.start(this.armed!.rate);
    return {};
  }
}
