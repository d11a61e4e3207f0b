// What every transport offers. test/bench/transport/contract.ts holds each one to it.
import type { Clock } from '../../../firmware-protocol/clock.js';
import type { BusRecord } from '../../can/bus-record.js';
import type { Frame } from '../../can/frame.js';
import type { BenchError } from '../bench-error.js';

/** How `openTransport` sets a transport up, and where the transport reports to. */
export interface TransportOptions {
  /** In bit/s. An slcan adapter needs it and is set to it. A SocketCAN interface at another rate is refused. */
  bitrate?: number;
  /** The same for the data phase of CAN FD. */
  dataBitrate?: number;
  /** Neither send nor acknowledge. An adapter that cannot, or a SocketCAN controller that is not set so, is refused. */
  listenOnly?: boolean;
  /** With `listenOnly`, accept an adapter that acknowledges all the same. It warns, and `status()` tells the truth. */
  allowAck?: boolean;
  /** Gets others' frames, error reports and losses, in order. Without it the transport only sends. */
  onRecord?: (record: BusRecord) => void;
  /** Gets each problem that the transport goes on after. */
  onWarning?: (message: string) => void;
  /** Called once if the transport ends by itself, as on an unplug. Every later call rejects with the same error. */
  onFailure?: (error: BenchError) => void;
  /** How long one frame may wait for room in the send queue. Default 5 s. */
  sendTimeoutMs?: number;
  /** Records carry microseconds since 1970, unless `device` asks for an slcan adapter's own count. */
  timeBase?: 'epoch' | 'device';
  /** The clock for timeouts and time stamps, for a virtual port in this process. Default: real time. */
  clock?: Clock;
}

/** Totals since the transport was opened. */
export interface TransportCounters {
  /** Frames handed to `onRecord`. */
  received: number;
  /** Frames that the interface accepted. That says nothing about the wire. */
  sent: number;
  /** Frames known to be lost. */
  lost: number;
  /** Loss records, including those that do not know how many frames were lost. */
  losses: number;
  /** Error frames handed to `onRecord`. */
  errorReports: number;
  /** Frames that found the send queue full and had to wait. */
  sendWaits: number;
}

/** The controller's fault confinement state, or `down` for an interface that is switched off. */
export type LinkState = 'active' | 'warning' | 'passive' | 'bus-off' | 'down';

/** An interface's settings and state. A field that the interface does not report is absent. */
export interface TransportStatus {
  /** The state of the controller. */
  state?: LinkState;
  /** The interface has no controller, as vcan: no bit rate, no acknowledgement, no errors. */
  virtual?: boolean;
  /** The nominal bit rate, in bit/s. */
  bitrate?: number;
  /** The bit rate of the CAN FD data phase, in bit/s. */
  dataBitrate?: number;
  /** The controller neither sends nor acknowledges. */
  listenOnly?: boolean;
  /** The controller reports each error on the line, as with `berr-reporting on`. */
  reportsErrors?: boolean;
  /** After how long SocketCAN restarts a controller that is bus-off; 0 is never. */
  restartMs?: number;
  /** How often since the opening a SocketCAN interface left the bus. It then discards frames that it has taken. */
  linkLosses?: number;
  /** The controller's TEC. */
  transmitErrorCounter?: number;
  /** The controller's REC. */
  receiveErrorCounter?: number;
  /** Whether CAN FD frames can be sent. */
  fd: boolean;
  /** Whose clock stamps the records. */
  timestamps: 'kernel' | 'adapter' | 'host' | 'simulated';
  /** Totals since the opening. */
  counters: TransportCounters;
}

/** A SocketCAN interface, as the replay's sender needs it to open a socket of its own. */
export interface KernelInterface {
  /** Such as `can0`. */
  readonly name: string;
  /** The kernel's `ifindex`. */
  readonly index: number;
  /** Why nothing goes out, if the interface can tell. */
  explainStall(): Promise<string | undefined>;
}

/** An open connection to a CAN bus. It does not receive its own frames. Every failure is a `BenchError`. */
export interface Transport {
  /** For messages: `can0`, `/dev/ttyACM0`. */
  readonly name: string;
  /** Present on a SocketCAN transport that was opened without `onRecord`. */
  readonly kernelInterface?: KernelInterface;
  /**
   * Resolves when the interface has accepted the frame. Frames go out in the order of the calls. If one waits past
   * the deadline, it and all behind it are rejected.
   * @param frame A classic frame, or a CAN FD frame if `status()` gives `fd`.
   */
  send(frame: Frame): Promise<void>;
  /** When it resolves, all that was received or lost before the call has gone to `onRecord`. */
  status(): Promise<TransportStatus>;
  /** Delivers the last records and losses, and rejects frames that still wait. It never fails and may be repeated. */
  close(): Promise<void>;
}
