import type { FrameDecoder } from '../can/decoder.js';
import type { SharedReceiver, Controller } from './controller.js';
import type { Gate, Tap } from './tap.js';

function isSettled({ controller, gate }: Tap): boolean {
  if (!controller.client.wholeFrames || !(controller.idle || controller.off)) return false;
  return gate === undefined || (gate.ignores !== undefined && gate.atRest && !controller.held);
}

/**
 * Who is on a settled bus, sorted by what a whole frame must do for them, so that its cost hardly grows with their
 * number. Whole frames change none of this but the error counters. Every list is in the order of the taps.
 */
export class TapGroups {
  /** The taps whose controllers are switched on, and those controllers. */
  taps: Tap[] = [];
  controllers: Controller[] = [];
  /** Gates that must be asked about other nodes' frames. */
  alertGates: Gate[] = [];
  reportsLostArbitration = false;

  private listening: ReadonlySet<Controller> = new Set();
  private sharedReceivers: SharedReceiver[] = [];
  private separateReceivers: Controller[] = [];
  private withReceiveErrors: Controller[] = [];

  /** Returns false if the bus is not settled, or has a part that needs every bit. */
  take(taps: readonly Tap[]): boolean {
    if (!taps.every(isSettled)) return false;
    const on = taps.filter(({ controller }) => !controller.off);
    if (on.length !== this.taps.length || on.some((tap, index) => tap !== this.taps[index])) this.regroup(on);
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
    const { sharedReceivers, separateReceivers } = this;
    for (let index = 0; index < sharedReceivers.length; index++)
      sharedReceivers[index]!.received(decoder, sender, this.listening);
    for (let index = 0; index < separateReceivers.length; index++)
      if (separateReceivers[index] !== sender) separateReceivers[index]!.client.received(decoder);
  }

  private regroup(taps: Tap[]): void {
    this.taps = taps;
    this.controllers = taps.map(({ controller }) => controller);
    this.listening = new Set(this.controllers);
    const terms = this.controllers.map(({ client }) => client.wholeFrames!);
    this.sharedReceivers = [...new Set(terms.flatMap(({ sharedReceiver }) => sharedReceiver ?? []))];
    this.separateReceivers = this.controllers.filter((_, index) => !terms[index]!.sharedReceiver);
    this.reportsLostArbitration = terms.some(({ ignoresLostArbitration }) => !ignoresLostArbitration);
  }
}
