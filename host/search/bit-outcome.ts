import type { Field } from '../can/fields.js';
import type { Identifier } from '../can/identifier.js';
import { lostReceptions, type CaseResult } from '../record/results.js';
import type { BitCell, Outcome } from '../record/search.js';
import { messageIn } from './trials.js';

export const UNKNOWN: BitCell = { outcome: 'unknown', measuredUs: null, lostAt: [], critical: false };

/** What one fault in `field` did to the only frame of a case. The gravest outcome that applies is given. */
export function classify(result: CaseResult, target: Identifier, field: Field): BitCell {
  if (result.faults !== 1 || result.findings.some(({ kind }) => kind === 'totals-lost')) return UNKNOWN;
  const { nodes, messages } = result;
  const message = messageIn(result, target);
  if (message.released !== 1) return UNKNOWN;
  const any = (counts: Record<string, number>): boolean => Object.values(counts).some((count) => count > 0);
  const gatedAt = nodes.filter(({ gated }) => gated > 0).map(({ name }) => name);
  // A frame that was never sent counts here as lost at each receiver without it. The totals do not count that.
  const lost = Object.fromEntries(Object.entries(message.received).map(([node, count]) => [node, Number(count === 0)]));
  const losses = lostReceptions({ ...message, lost });
  const corrupt =
    nodes.some((node) => node.corrupt > 0) || messages.some((other) => other !== message && any(other.received));
  // A sender that is made to lose arbitration counts no retransmission. The error that follows shows it.
  const yielded = field === 'id' && nodes.some(({ errors }) => any(errors));
  const applies: [Outcome, boolean][] = [
    ['corruption', corrupt],
    ['omission', losses.some(({ node, level }) => level === 'high' || !gatedAt.includes(node))],
    ['duplicate', any(message.duplicates)],
    ['gated', losses.length > 0],
    ['retransmitted', message.retransmissions > 0 || yielded],
  ];
  return {
    outcome: applies.find(([, holds]) => holds)?.[0] ?? 'masked',
    measuredUs: message.measuredUs,
    lostAt: losses.map(({ node }) => node),
    critical: corrupt || losses.some(({ level }) => level === 'high'),
  };
}
