import type { FrameDecoder } from '../can/decoder.js';
import type { Audience, Controller } from './controller.js';
import type { Gate, Tap } from './tap.js';

function isSettled({ controller, gate }: Tap): boolean {
  if (!controller.client.wholeFrames || !(controller.idle || controller.off)) return false;
  return gate === undefined || (gate.ignores !== undefined && gate.atRest && !controller.held);
}

/**
 * Who is on a settled bus, sorted by what a whole frame must do for them, so that its cost hardly grows with their
 * number. Whole frames change none of this but the error counters. Every list is in the order of the taps.
 */
export class Roster {
  /** The taps whose controllers are switched on, and those controllers. */
  taps: Tap[] = [];
  controllers: Controller[] = [];
  /** Gates that must be asked about other nodes' frames. */
  alertGates: Gate[] = [];
  someoneHearsOfLosing = false;

  private listening: ReadonlySet<Controller> = new Set();
  private audiences: Audience[] = [];
  private lone: Controller[] = [];
  private withReceiveErrors: Controller[] = [];

  /** Returns false if the bus is not settled, or has a part that needs every bit. */
  take(taps: readonly Tap[]): boolean {
    if (!taps.every(isSettled)) return false;
    const on = taps.filter(({ controller }) => !controller.off);
    if (on.length !== this.taps.length || on.some((tap, index) => tap !== this.taps[index])) this.enrol(on);
    this.withReceiveErrors = this.controllers.filter(({ counters }) => counters.receive > 0);
    this.alertGates = [];
    for (const { gate } of taps) if (gate && !gate.ignoresOthers) this.alertGates.push(gate);
    return true;
  }

  get hasReceiveErrors(): boolean {
    return this.withReceiveErrors.length > 0;
  }

  acknowledge(sender: Controller): void {
    let kept = 0;
    for (const controller of this.withReceiveErrors) {
      if (controller !== sender) controller.counters.frameAcknowledged();
      if (controller.counters.receive > 0) this.withReceiveErrors[kept++] = controller;
    }
    if (kept < this.withReceiveErrors.length) this.withReceiveErrors.length = kept;
  }

  deliver(decoder: FrameDecoder, sender: Controller): void {
    const { audiences, lone } = this;
    for (let index = 0; index < audiences.length; index++) audiences[index]!.received(decoder, sender, this.listening);
    for (let index = 0; index < lone.length; index++) if (lone[index] !== sender) lone[index]!.client.received(decoder);
  }

  private enrol(taps: Tap[]): void {
    this.taps = taps;
    this.controllers = taps.map(({ controller }) => controller);
    this.listening = new Set(this.controllers);
    const terms = this.controllers.map(({ client }) => client.wholeFrames!);
    this.audiences = [...new Set(terms.flatMap(({ audience }) => audience ?? []))];
    this.lone = this.controllers.filter((_, index) => !terms[index]!.audience);
    this.someoneHearsOfLosing = terms.some(({ ignoresLosing }) => !ignoresLosing);
  }
}
