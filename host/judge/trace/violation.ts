import type { SentMessage } from './stretch.js';

/** Times are in bench time. Those of a frame are as near as the monitor tells. */
interface Instance {
  message: SentMessage;
  releaseUs: number;
  startUs: number;
  /** The same start by the monitor's clock. Absent if `startUs` is not tied to the bench's. */
  monitorStartUs?: number;
}

/** The bus was idle, or took a lower priority, at `atUs`, when the instance had waited at least `waitedUs`. */
interface Wait extends Instance {
  atUs: number;
  waitedUs: number;
}

export interface IdleBus extends Wait {
  kind: 'idle';
  /** How long the bus was idle, if that began with the end of a frame of the same node. Otherwise Infinity. */
  sinceOwnFrameUs: number;
  startOnNodeUs: number;
}

export interface Inversion extends Wait {
  kind: 'inversion';
  /** Absent for a frame of no traced message. */
  overtaker?: { message: SentMessage; releaseUs: number };
}

export interface WrongInstance extends Instance {
  /** `reordered` came after a later instance of its message. `skipped` never came, and `startUs` is the next one's. */
  kind: 'early' | 'twice' | 'reordered' | 'skipped';
  /** A fault struck while the instance was the node's to send. */
  afterFault?: boolean;
}

export interface SlowRecovery {
  kind: 'recovery';
  node: number;
  busOffUs: number;
  /** When it had seen enough idle bus, at the latest. */
  dueUs: number;
  /** Infinity if it was not back yet. */
  backUs: number;
}

export type Violation = IdleBus | Inversion | WrongInstance | SlowRecovery;
