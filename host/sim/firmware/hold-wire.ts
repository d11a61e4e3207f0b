import type { Gate } from '../tap.js';

/** Leads a gate's hold line to a pin of its node, and hides it from the bus, which would obey it for the firmware. */
export function withHoldWire(gate: Gate, pin: (held: boolean) => void): Gate {
  let held = false;
  return {
    hold: false,
    get passesTx() {
      return gate.passesTx;
    },
    get muted() {
      return gate.muted;
    },
    get atRest() {
      return gate.atRest;
    },
    sample(rx, tx) {
      gate.sample(rx, tx);
      if (gate.hold !== held) pin((held = gate.hold));
    },
  };
}
