import { BUS_OFF_LIMIT, ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';

export type ErrorState = 'active' | 'passive' | 'bus-off';

/** The standard leaves the top of the receive counter open. Controllers keep it in 8 bits. */
const RECEIVE_CEILING = 255;
/** After a good reception above 127 the standard allows any value from 119 to 127. This is bxCAN's. */
const RECEIVE_REENTRY = 120;

/** Fault confinement: a controller's two counters and the state that follows from them. */
export class ErrorCounters {
  transmit = 0;
  receive = 0;
  highestTransmit = 0;
  highestReceive = 0;
  state: ErrorState = 'active';

  constructor(private readonly onStateChange: () => void) {}

  add(asTransmitter: boolean, amount: number): void {
    if (asTransmitter) this.transmit += amount;
    else this.receive = Math.min(this.receive + amount, RECEIVE_CEILING);
    this.highestTransmit = Math.max(this.highestTransmit, this.transmit);
    this.highestReceive = Math.max(this.highestReceive, this.receive);
    this.updateState();
  }

  frameSent(): void {
    if (this.transmit === 0) return;
    this.transmit--;
    this.updateState();
  }

  frameAcknowledged(): void {
    if (this.receive === 0) return;
    this.receive = this.receive >= ERROR_PASSIVE_LIMIT ? RECEIVE_REENTRY : this.receive - 1;
    this.updateState();
  }

  clear(): void {
    this.transmit = this.receive = 0;
    this.updateState();
  }

  private updateState(): void {
    const passive = Math.max(this.transmit, this.receive) >= ERROR_PASSIVE_LIMIT;
    const state = this.transmit >= BUS_OFF_LIMIT ? 'bus-off' : passive ? 'passive' : 'active';
    if (state === this.state) return;
    this.state = state;
    this.onStateChange();
  }
}
