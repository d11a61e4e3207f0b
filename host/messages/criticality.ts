import { isReceiver, type Criticality, type Message } from './message-set.js';

/** What a bare `low` allows. One flag is the least that sets it apart from `none`. */
const DEFAULT_ALLOWED_FLAGS = 1;
export const MAX_ALLOWED_FLAGS = 255;

/** In a CSV, under a node that does not receive the message. */
export const NOT_RECEIVED = '-';

/** Reads `high`, `low`, `low:N` or `none`, in any letter case; undefined for anything else. */
export function parseCriticality(text: string): Criticality | undefined {
  const word = text.toLowerCase();
  if (word === 'high' || word === 'none') return { level: word };
  const low = /^low(?: ?: ?(\d{1,3}))?$/.exec(word);
  const allowedFlags = Number(low?.[1] ?? DEFAULT_ALLOWED_FLAGS);
  return low && allowedFlags <= MAX_ALLOWED_FLAGS ? { level: 'low', allowedFlags } : undefined;
}

function formatCriticality(criticality: Criticality): string {
  return criticality.level === 'low' ? `low:${criticality.allowedFlags}` : criticality.level;
}

/** The cell of a message under `rx:NODE`. */
export function receptionCell(message: Message, node: string): string {
  const given = message.receptions.get(node);
  if (given) return formatCriticality(given);
  return node === message.node || isReceiver(message, node) ? '' : NOT_RECEIVED;
}
