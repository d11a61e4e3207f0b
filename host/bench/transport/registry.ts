// The kinds of transport. Addresses, opening, flags, help texts and the monitor's keys all derive from this list.
import { BenchError } from '../bench-error.js';
import type { TransportKind, TransportSetting } from './kind.js';
import { pythonCan } from './python-can/kind.js';
import { slcan } from './slcan/kind.js';
import { socketCan } from './socketcan-kind.js';

const REGISTERED = [socketCan, slcan, pythonCan] as const;

export type RegisteredKind = (typeof REGISTERED)[number];

/** Where a CAN interface is, as in `{ kind: 'socketcan', name: 'can0' }` or `{ kind: 'slcan', port: 'COM5' }`. */
export type TransportAddress = ReturnType<RegisteredKind['address']>;

export const TRANSPORT_KINDS: readonly TransportKind<TransportAddress>[] = REGISTERED;

/** The settings of all kinds. Kinds that share a name share its flag and its key. */
export const TRANSPORT_SETTINGS: ReadonlyMap<string, TransportSetting> = new Map(
  TRANSPORT_KINDS.flatMap(({ settings }) => Object.entries(settings)),
);

export function kindOf({ kind }: Pick<TransportAddress, 'kind'>): TransportKind<TransportAddress> {
  const found = TRANSPORT_KINDS.find((each) => each.kind === kind);
  if (found) return found;
  throw new BenchError(
    `"${kind}" is no kind of transport; use ${TRANSPORT_KINDS.map((each) => each.kind).join(' or ')}`,
  );
}

/** Splits a text such as `socketcan:can0`. Undefined if it does not begin with a kind. */
export function splitAddress(text: string): { kind: TransportKind<TransportAddress>; location: string } | undefined {
  const [, prefix, location] = /^([^:]+):(.+)$/s.exec(text) ?? [];
  const kind = TRANSPORT_KINDS.find((each) => each.kind === prefix);
  return kind && location !== undefined ? { kind, location } : undefined;
}

/** For help texts and errors: `addressExamples('sim')` is `socketcan:can0, slcan:PORT, … or sim`. */
export function addressExamples(...others: string[]): string {
  const examples = [...TRANSPORT_KINDS.map(({ example }) => example), ...others];
  return `${examples.slice(0, -1).join(', ')} or ${examples.at(-1)}`;
}
