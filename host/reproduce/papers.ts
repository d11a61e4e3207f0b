import { InputError } from '../input/input-error.js';
import type { Reproduction } from '../record/reproduction.js';
import { reproduceAtomicBroadcast } from './atomic-broadcast.js';
import { reproduceEventNotification } from './event-notification.js';
import { reproduceFttCan } from './ftt-can.js';
import { reproduceMrmcPlus } from './mrmc-plus.js';
import type { PaperOptions, PaperResults } from './paper.js';
import { RULE, summarise } from './rule.js';
import { reproduceWirelessBridge } from './wireless-bridge.js';

const PAPERS = new Map<string, (options: PaperOptions) => Promise<PaperResults>>([
  ['mrmc-plus', reproduceMrmcPlus],
  ['ftt-can', reproduceFttCan],
  ['event-notification', reproduceEventNotification],
  ['atomic-broadcast', reproduceAtomicBroadcast],
  ['wireless-bridge', reproduceWirelessBridge],
]);

/**
 * Recomputes a paper's published figures with the models and the simulator, and compares each with the printed one.
 * All five papers take some minutes.
 *
 * @param paper - `mrmc-plus`, `ftt-can`, `event-notification`, `atomic-broadcast` or `wireless-bridge`. Without it, all.
 * @param options - `quick` shortens the simulations, and `onProgress` is told the share of the work that is done.
 * @returns A row with a verdict for each published figure, and a summary for each table.
 * @throws An `InputError` if there is no such paper.
 */
export async function reproduce(paper?: string, options: PaperOptions = {}): Promise<Reproduction> {
  const names = paper === undefined ? [...PAPERS.keys()] : [paper];
  const parts: PaperResults[] = [];
  for (const [index, name] of names.entries()) {
    const run = PAPERS.get(name);
    if (!run)
      throw new InputError({ file: name }, 'there is no such paper', `use one of ${[...PAPERS.keys()].join(', ')}`);
    parts.push(await run({ ...options, onProgress: (share) => options.onProgress?.((index + share) / names.length) }));
  }
  return {
    bench: { kind: 'simulated' },
    rows: parts.flatMap(({ rows }) => rows),
    summaries: parts.flatMap(({ rows }) => summarise(rows)),
    tables: parts.flatMap(({ tables }) => tables),
    notes: [...parts.flatMap(({ notes }) => notes), RULE],
    plots: parts.flatMap(({ plots = [] }) => plots),
  };
}
