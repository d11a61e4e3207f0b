// A campaign's keys as the user wrote them, for a search that writes a variant of it.
import type { Campaign } from './campaign.js';

type Keys = Record<string, unknown>;

/** By `placeOf`, which every variant of a campaign shares. A campaign itself stays plain data but for that function. */
const written = new WeakMap<Campaign['placeOf'], () => Keys>();

export function keepWrittenKeys({ placeOf }: Campaign, keys: () => Keys): void {
  written.set(placeOf, keys);
}

/** The path of the messages is absolute. Undefined for a campaign that was not read in this thread. */
export function writtenKeysOf({ placeOf }: Campaign): Keys | undefined {
  return written.get(placeOf)?.();
}
