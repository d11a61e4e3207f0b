// Turns what an slcan adapter reports into records.
import {
  CONTROLLER_STATUS,
  makeErrorReport,
  VIOLATION,
  type ControllerState,
  type ErrorReport,
} from '../../../can/error-report.js';
import { parseSlcanFrame, type SlcanFrame } from '../../../can/slcan.js';
import type { Reporter } from '../reporter.js';
import type { TransportStatus } from '../contract.js';

type Health = Pick<TransportStatus, 'state' | 'transmitErrorCounter' | 'receiveErrorCounter'>;

const { receiveOverflow, transmitOverflow, receiveWarning, transmitWarning, receivePassive, transmitPassive } =
  CONTROLLER_STATUS;

/** The status bits of each state, for the sender's side and for the receiver's. */
const STATUS_BY_STATE = {
  active: [CONTROLLER_STATUS.active, CONTROLLER_STATUS.active],
  warning: [transmitWarning, receiveWarning],
  passive: [transmitPassive, receivePassive],
} as const;

/** The letters of an `e` line, in the terms of linux/can/error.h. */
const ERROR_LETTERS: Record<string, ErrorReport> = {
  a: makeErrorReport(['no-ack']),
  b: makeErrorReport(['bus-error'], { violation: 0x08 }),
  B: makeErrorReport(['bus-error'], { violation: 0x10 }),
  c: makeErrorReport(['bus-error'], { location: 0x08 }),
  f: makeErrorReport(['bus-error'], { violation: VIOLATION.form }),
  s: makeErrorReport(['bus-error'], { violation: VIOLATION.stuff }),
  o: makeErrorReport([], { status: receiveOverflow }),
  O: makeErrorReport([], { status: transmitOverflow }),
};
const STATE_LETTERS: Record<string, ControllerState> = { a: 'active', w: 'warning', p: 'passive', b: 'bus-off' };
const MAX_STAMP_MISMATCHES = 3;
const FLAG = { receiveFull: 0x01, warning: 0x04, overrun: 0x08, passive: 0x20, busError: 0x80 };

export class SlcanReports {
  health: Health = {};
  /** The adapter agreed to stamp frames. */
  stampsAgreed = false;
  private stampMismatches = 0;
  private last: { stampUs: number; wrapUs: number; hostUs: number; timeUs: number } | undefined;

  constructor(
    private readonly reporter: Reporter,
    private readonly hostUs: () => number,
    private readonly onEpoch: boolean,
  ) {}

  get stamped(): boolean {
    return this.last !== undefined || (this.stampsAgreed && this.reporter.counters.received === 0);
  }

  /** The adapter has started afresh, and its clock may have too. */
  restart(): void {
    this.last = undefined;
    this.health = {};
  }

  line(line: string): void {
    const parsed = parseSlcanFrame(line);
    if (parsed && this.fitsStamps(parsed)) {
      return this.reporter.record({ kind: 'frame', timeUs: this.timeOf(parsed), frame: parsed.frame });
    }
    const state = /^s([awpb])(\d{3})(\d{3})$/.exec(line);
    if (state)
      return this.enter(STATE_LETTERS[state[1]!]!, {
        receiveErrorCounter: Number(state[2]),
        transmitErrorCounter: Number(state[3]),
      });
    if (/^e\d[abBcfsoO]+$/.test(line)) return this.errors(line.slice(2));
    const isOwnEcho = /^[zZ]/.test(line) && parseSlcanFrame(line.slice(1));
    if (!isOwnEcho) this.loss('a line from the adapter was corrupt', 1);
  }

  /** The answer to `F`. */
  flags(flags: number): void {
    if (flags & (FLAG.receiveFull | FLAG.overrun)) this.loss("the adapter's receive buffer overflowed");
    if (flags & FLAG.busError) this.report(makeErrorReport(['bus-error']));
    // A state line says more than the flags, which have neither bus-off nor the counters, so it takes precedence.
    if (this.health.transmitErrorCounter !== undefined) return;
    this.enter(flags & FLAG.passive ? 'passive' : flags & FLAG.warning ? 'warning' : 'active');
  }

  loss(cause: string, frames?: number): void {
    this.reporter.record({ kind: 'loss', timeUs: this.nowUs(), cause, ...(frames && { frames }) });
  }

  /** Once stamps come, a line without one has lost digits, and its stamp would pass for data. */
  private fitsStamps({ wrapUs }: SlcanFrame): boolean {
    const fits = !this.last || !this.stampsAgreed || wrapUs === this.last.wrapUs;
    this.stampMismatches = fits ? 0 : this.stampMismatches + 1;
    // After several mismatches in a row, the earlier line that seemed to have a stamp was the corrupt one.
    if (this.stampMismatches === MAX_STAMP_MISMATCHES) this.last = undefined;
    return fits;
  }

  private enter(state: ControllerState, counters: Omit<Health, 'state'> = {}): void {
    const changed = state !== (this.health.state ?? 'active');
    this.health = { state, ...counters };
    if (!changed) return;
    if (state === 'bus-off') return this.report(makeErrorReport(['bus-off']));
    const { transmitErrorCounter: transmit = 0, receiveErrorCounter: receive = 0 } = counters;
    const [asSender, asReceiver] = STATUS_BY_STATE[state];
    const status = (transmit >= receive ? asSender : 0) | (receive >= transmit ? asReceiver : 0);
    this.report(makeErrorReport([], { status, ...counters }));
  }

  private errors(letters: string): void {
    const merged = [...letters]
      .map((letter) => ERROR_LETTERS[letter]!)
      .reduce((a, b) => ({ classes: a.classes | b.classes, data: a.data.map((byte, at) => byte | b.data[at]!) }));
    this.report(merged);
    if (letters.includes('o')) this.loss("the adapter's receive buffer overflowed");
  }

  private report({ classes, data }: ErrorReport): void {
    this.reporter.record({ kind: 'error', timeUs: this.nowUs(), classes, data: data.slice() });
  }

  /** Now, on the same scale as the frames. */
  private nowUs(): number {
    return this.last ? this.last.timeUs + this.hostUs() - this.last.hostUs : this.hostUs();
  }

  private timeOf({ stampUs, wrapUs }: SlcanFrame): number {
    if (stampUs === undefined || wrapUs === undefined) return this.nowUs();
    const { last } = this;
    const hostUs = this.hostUs();
    let timeUs = this.onEpoch ? hostUs : stampUs;
    if (last) {
      // The stamps cannot say how often they wrapped in a long silence. The host's clock can.
      const stepUs = stampUs - last.stampUs;
      timeUs = last.timeUs + stepUs + wrapUs * Math.round((hostUs - last.hostUs - stepUs) / wrapUs);
    }
    this.last = { stampUs, wrapUs, hostUs, timeUs };
    return timeUs;
  }
}
