// What hangs on the simulated bus, and what its two ways of running a frame see of it.
import type { Follower, FrameEvent } from '../can/follower.js';
import type { Frame } from '../can/frame.js';
import type { Controller } from './controller.js';
import type { LineError } from './line-error.js';

/** An MRMC+ module, as the bus sees it. The flags apply to the next bit. */
export interface Gate {
  readonly passesTx: boolean;
  readonly muted: boolean;
  readonly hold: boolean;
  /** Recessive bits would change nothing. */
  readonly atRest: boolean;
  sample(rx: number, tx: number): void;
  /**
   * Lets the bus take frames whole. Asked at rest: would the frame, undisturbed, pass unchanged and leave the gate as it
   * is? `own` says that the gate's node sends it.
   */
  ignores?(frame: Frame, own: boolean): boolean;
  /** It ignores every frame of another node, and need not be asked until it has sampled a bit again. */
  readonly ignoresOthers?: boolean;
}

/** One node's chain: controller, MRMC+ module if it has one, and its channel of the injector. */
export interface Tap {
  channel: number;
  controller: Controller;
  gate: Gate | undefined;
}

/** The multiplexers on the receive paths, and what steers them. */
export interface Disturber {
  /** It needs to hear of every bit. */
  readonly watching: boolean;
  /** A fault is on, so even an idle bus must be simulated. */
  readonly active: boolean;
  /** It pulls the line itself dominant in the bit that `beforeBit` announced. */
  readonly drives?: boolean;
  beforeBit(line: number): void;
  viewOf(channel: number, line: number): number;
  afterBit(line: number, frameEvent: FrameEvent): void;
  /**
   * Lets the bus take frames whole. Asked while `watching` and not `active`: would the frame, from its SOF to the end of
   * its intermission, start no fault and leave nothing to remember?
   */
  spares?(frame: Frame, fromUs: number, toUs: number): boolean;
}

/** The part of `Bus` that `WholeFrames` and `TwoRates` work on. */
export interface BusLine {
  readonly bitrate: number;
  readonly nowUs: number;
  readonly follower: Follower;
  readonly disturber: Disturber | undefined;
  readonly onFrame: ((frame: Frame, timeUs: number) => void) | undefined;
  readonly onError: ((error: LineError, timeUs: number) => void) | undefined;
  readonly onBit: ((line: number) => void) | undefined;
  readonly stuffBitsTakeTime: boolean;
  readonly nextBitTakesTime: boolean;
}
