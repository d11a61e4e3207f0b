import { formatTime } from '../../can/units.js';
import type { RawMessage } from './can-kernel.js';
import { epochUs, type Reporter } from './reporter.js';

/** Smaller steps back come from frames that passed different processors. */
const JUMP_US = 100_000;
/** This many stamps in a row on a whole second mean that the clock has no finer steps. */
const COARSE_RUN = 10;

/** Reads the kernel's stamps, and says when they cannot be trusted. */
export class SocketStamps {
  lastUs = 0;
  private wholeSeconds = 0;

  constructor(
    private readonly name: string,
    private readonly reporter: Reporter,
  ) {}

  timeOf({ ts_sec = 0, ts_usec = 0 }: RawMessage): number {
    // The addon hands over the seconds as a signed 32-bit number.
    let timeUs = (ts_sec >>> 0) * 1e6 + ts_usec;
    if (timeUs === 0) {
      this.reporter.warnOnce(`${this.name} gives no time stamps, so frames carry the time at which canrig read them`);
      timeUs = epochUs();
    }
    this.wholeSeconds = timeUs % 1e6 === 0 ? this.wholeSeconds + 1 : 0;
    if (this.wholeSeconds === COARSE_RUN) {
      this.reporter.warnOnce(`the clock of ${this.name} is too coarse for timing: it counts whole seconds`);
    }
    if (timeUs < this.lastUs - JUMP_US) {
      this.reporter.warn(`the clock of ${this.name} jumped back by ${formatTime(this.lastUs - timeUs)}`);
    }
    return (this.lastUs = timeUs);
  }
}
