import type { BenchError } from '../bench/bench-error.js';
import type { Devices } from '../bench/device-keys.js';
import type { DeviceState, MonitorReport, Stamps } from '../bench/monitor.js';
import type { ErrorRecord, LossRecord } from '../can/bus-record.js';
import type { Frame } from '../can/frame.js';
import { arbitrationKey, type Identifier } from '../can/identifier.js';
import { DeviceWatch } from './device-watch.js';
import { FaultSites } from './fault-sites.js';
import type { TraceCheck } from './trace/trace-check.js';

/** More unknown identifiers than this add nothing to a finding. */
const MAX_UNDECLARED_IDS = 64;

/** Where the monitor's records are kept. */
export interface Capture {
  frame(frame: Frame, timeUs: number): void;
  report?(record: ErrorRecord | LossRecord): void;
}

/** Follows a case as the monitor sees it. */
export interface MonitorListener {
  frame(frame: Frame, stampUs: number): void;
  report?(report: MonitorReport): void;
}

/** What the monitor saw of one case. */
export class MonitorWatch {
  readonly devices: DeviceWatch[];
  /** Identifiers that neither a node nor a declared device sends. */
  readonly undeclaredIds = new Map<number, Identifier>();
  /** The causes of the losses that the monitor reported. */
  readonly losses = new Set<string>();
  readonly warnings = new Set<string>();
  /** What may explain a frame that it lacks. */
  readonly faultSites = new FaultSites();
  /** When the nodes' first and last frames came. Between them the bus was up for certain. */
  firstOwnUs = NaN;
  lastOwnUs = NaN;
  /** The times are the host's, so they hold the delays of USB and of the scheduler. */
  hostStamped = false;
  stamps: Stamps | undefined;
  /** The most that a simulated bus fell behind its devices in real time. */
  hostLagUs = 0;
  /** The devices on a simulated bus that left the error-active state. */
  readonly deviceStates = new Map<string, { busOffs: number }>();
  failure: BenchError | undefined;

  private readonly own: Map<number, { frames: number }>;
  private readonly deviceByKey: Map<number, DeviceWatch>;
  private listeners: MonitorListener[] = [];
  private firstUs: number | undefined;
  private wholeMilliseconds = true;

  constructor(
    ownIds: Identifier[],
    devices: Devices,
    private readonly capture?: Capture,
    private readonly trace?: TraceCheck,
    private readonly durationUs = Infinity,
  ) {
    this.own = new Map(ownIds.map((id) => [arbitrationKey(id), { frames: 0 }]));
    this.devices = [...devices].flatMap(([name, messages]) => messages.map((each) => new DeviceWatch(name, each)));
    this.deviceByKey = new Map(this.devices.map((watch) => [arbitrationKey(watch.message), watch]));
  }

  /** How finely the monitor stamps. Many slcan adapters count milliseconds. */
  get resolutionUs(): number {
    return this.wholeMilliseconds ? 1000 : 1;
  }

  framesOf(id: Identifier): number {
    return this.own.get(arbitrationKey(id))?.frames ?? 0;
  }

  /** Returns what ends that. */
  listen(listener: MonitorListener): () => void {
    this.listeners = [...this.listeners, listener];
    return () => void (this.listeners = this.listeners.filter((other) => other !== listener));
  }

  readonly onFrame = (frame: Frame, timeUs: number): void => {
    this.capture?.frame(frame, timeUs);
    this.trace?.frame(frame, timeUs);
    for (const listener of this.listeners) listener.frame(frame, timeUs);
    this.wholeMilliseconds &&= (timeUs - (this.firstUs ??= timeUs)) % 1000 === 0;
    const key = arbitrationKey(frame);
    // A remote frame is a request from somebody else, whoever owns the identifier.
    const own = frame.remote ? undefined : this.own.get(key);
    if (own) {
      own.frames++;
      if (Number.isNaN(this.firstOwnUs)) this.firstOwnUs = timeUs;
      this.lastOwnUs = timeUs;
    } else if (!frame.remote && this.isOfDevice(key, frame)) {
      this.deviceByKey.get(key)!.add(timeUs, frame.data.length, timeUs > this.firstOwnUs + this.durationUs);
    } else if (this.undeclaredIds.size < MAX_UNDECLARED_IDS) {
      this.undeclaredIds.set(key, { id: frame.id, extended: frame.extended });
    }
  };

  readonly onReport = (report: MonitorReport): void => {
    for (const listener of this.listeners) listener.report?.(report);
    if (report.kind === 'failure') this.failure ??= report.error;
    else if (report.kind === 'warning') this.warnings.add(report.text);
    else if (report.kind === 'status') this.hostStamped = report.status.timestamps === 'host';
    else if (report.kind === 'stamps') this.trustStamps(report.stamps);
    else if (report.kind === 'host-lag') this.hostLagUs = report.lagUs;
    else if (report.kind === 'device-state') this.noteState(report.device, report);
    else this.capture?.report?.(report);
    if (report.kind === 'error') this.trace?.errorFrame(report.timeUs);
    if (report.kind === 'loss') this.losses.add(report.cause);
  };

  /** A CAN FD frame may be longer than the classic one that was declared. */
  private isOfDevice(key: number, { fd }: Frame): boolean {
    const message = this.deviceByKey.get(key)?.message;
    return message !== undefined && (!fd || message.fromSet?.fd === true);
  }

  private trustStamps(stamps: Stamps): void {
    this.stamps = stamps;
    this.trace?.trustStamps(stamps);
  }

  private noteState(device: string, { state }: DeviceState): void {
    const { busOffs = 0 } = this.deviceStates.get(device) ?? {};
    this.deviceStates.set(device, { busOffs: busOffs + Number(state === 'bus-off') });
    if (state === 'bus-off') for (const watch of this.devices) if (watch.device === device) watch.busOff();
  }
}
