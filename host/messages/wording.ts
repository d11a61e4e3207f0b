import { formatIdentifier, type Identifier } from '../can/identifier.js';

const MAX_QUOTED_LENGTH = 40;
const MAX_LISTED = 16;

/** The user's text, short enough for a one-line message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text);
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function listNames(names: readonly string[]): string {
  const rest = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** In decimal and hex, since the user may have written either. */
export function describeId(identifier: Identifier): string {
  return `id ${identifier.id} (0x${formatIdentifier(identifier)})`;
}
