// What happens when an adapter is asked to listen only and cannot.
import { BenchError } from '../bench-error.js';
import type { TransportOptions } from './contract.js';

export const HOW_TO_ALLOW_ACK = 'accept that with --allow-ack, or allowAck: true on a monitor';

/** Refuses the adapter, unless the user allows it to acknowledge. Then it warns, so that the record says so. */
export function refuseUnlessAckAllowed(name: string, cause: string, { allowAck, onWarning }: TransportOptions): void {
  if (!allowAck) {
    throw new BenchError(
      `${name} would acknowledge frames and flag errors, since ${cause}; use another adapter, or ${HOW_TO_ALLOW_ACK}`,
    );
  }
  onWarning?.(`${name} is allowed to acknowledge frames and flag errors, since ${cause}`);
}
