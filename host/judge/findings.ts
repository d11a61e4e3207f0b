// The wording that findings share.
import { formatIdentifier, type Identifier } from '../can/identifier.js';
import { listNames } from '../messages/wording.js';
import type { Finding, Verdict } from '../record/results.js';

export function nameOf(message: Identifier): string {
  return message.extended ? `0x${formatIdentifier(message)}` : String(message.id);
}

/** As `0x186 ESP_Command`. */
export function labelOf(message: Identifier & { name?: string }): string {
  return `0x${formatIdentifier(message)}${message.name ? ` ${message.name}` : ''}`;
}

/** One finding for all the items that `describe` has words for, or none. */
export function about<T>(
  kind: string,
  verdict: Verdict,
  lead: string,
  items: readonly T[],
  describe: (item: T) => string | false,
): Finding[] {
  const parts = items.map(describe).filter((part) => part !== false);
  return parts.length > 0 ? [{ kind, verdict, text: `${lead}: ${listNames(parts)}` }] : [];
}

export function times(count: number, what: string): string | false {
  return count > 0 && `${what} (${count}×)`;
}
