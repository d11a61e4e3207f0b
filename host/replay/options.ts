// What a caller tells `replayCapture`, and what it gets back.
import type { TransportRates } from '../bench/transport/rates.js';
import type { TransportAddress } from '../bench/transport/transport.js';
import type { BusRecord } from '../can/bus-record.js';
import type { Lateness } from './lateness.js';
import type { ScheduleOptions } from './schedule.js';

/** A CAN interface, the simulated bus, or `onRecord` alone. For the last two, `onRecord` gets `name` with each record. */
export type ReplayDestination = TransportAddress | { kind: 'sim' | 'callback'; name: string };

/** Where a capture is replayed to, which part of it, and at what pace. */
export interface ReplayOptions extends Omit<ScheduleOptions, 'filter' | 'interfaces'>, TransportRates {
  /**
   * Where all frames go: to one interface, to the SocketCAN interfaces that the capture names (`socketcan`), to a
   * simulated bus in simulated time, at `bitrate` or 500 kbit/s (`sim`), or to `onRecord` (`callback`). Only a dry run
   * may have neither this nor `mappings`.
   */
  to?: TransportAddress | 'socketcan' | 'sim' | 'callback';
  /** In place of `to`: a destination for each logged interface. Frames of other interfaces are skipped and counted. */
  mappings?: Record<string, ReplayDestination>;
  /** Sets of candump filters, such as `123:7FF,400~700` or `can0,123:7FF`. A frame must pass one set. */
  filters?: string[];
  /** Open nothing and wait for nothing. The summary says what would be sent. */
  dryRun?: boolean;
  /** Refuse a capture with a bad line, which is otherwise skipped with a warning. */
  strict?: boolean;
  /** The capture's times are gaps, as `candump -t d` prints them. */
  deltaTimes?: boolean;
  /**
   * The process does nothing but this replay, so it may be tuned for an exact pace: V8's optimising compiler is turned
   * off, or on a single core the priority is lowered below the sender's. Neither is undone afterwards.
   */
  dedicatedProcess?: boolean;
  /** Stops the replay at once. It then resolves, with `stopped` set. */
  signal?: AbortSignal;
  /**
   * Gets each frame for `callback` at its time, and all that a second node receives on the simulated bus. If it returns
   * a promise, the next frame waits for that. If it fails, the replay fails.
   */
  onRecord?: (record: BusRecord, interfaceName: string) => unknown;
  /** Gets each problem that the replay goes on after, such as a bad line. */
  onWarning?: (text: string) => void;
  /** Gets the summary at the end, also of a replay that failed after its first frame and is about to reject. */
  onSummary?: (summary: ReplaySummary) => void;
}

/** What a replay sent and skipped. `canrig replay --json` prints it. */
export interface ReplaySummary {
  /** Frames that their destination accepted. */
  sent: number;
  /** Passes that were begun. */
  passes: number;
  /** From the first frame to the last, as scheduled. */
  plannedUs: number;
  /** The same as it turned out. */
  durationUs: number;
  /** From a frame's due time until it was accepted. Null in a dry run, and where times are ignored or missing. */
  lateness: Lateness | null;
  /** Records that were not sent, by the reason. */
  skipped: { errorFrames: number; filtered: number; unmapped: number; unreadable: number };
  /** Gaps that `skipGapsOverUs` left out. */
  gapsSkipped: number;
  /** Places where the capture's time steps back. */
  stepsBack: number;
  /** Places where the capture itself lacks frames. */
  losses: number;
  /** The names of the destinations that were used. */
  to: string[];
  /** The frames went to the simulated bus, and the times are simulated. */
  simulated: boolean;
  /** Frames that had to wait for room in a send queue. */
  sendWaits: number;
  /** The signal ended the replay. */
  stopped: boolean;
  /** Nothing was opened or sent. */
  dryRun: boolean;
  /** In a dry run: the figures are those of one pass of a replay that has no end. */
  endless?: boolean;
}
