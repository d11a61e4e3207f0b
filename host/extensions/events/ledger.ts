// Holds what the sources sent against what the sink heard, frame by frame, so that no false positive can hide a loss.
import type { BoardEvent } from '../../../firmware-protocol/commands.js';
import type { EventCode } from '../../protocols/events/codes.js';

export interface Account {
  lost: number;
  /** Reports of an event that its source had to send again. */
  duplicates: number;
  falsePositives: number;
  /** How many frames held n events, by n. Only a trace tells. */
  framesByEvents?: number[];
}

interface Timed {
  node: string;
  timeUs: number;
}

interface Sending extends Timed {
  ok: boolean;
  sources: number[];
}

/** The nodes see one frame end within a bit or two of each other, and the next no sooner than 47 bits later. */
const SAME_FRAME_BITS = 20;

export class Ledger {
  private readonly sendings: Sending[] = [];
  private readonly hearings: (Timed & { id: number; data: Uint8Array })[] = [];

  constructor(private readonly code: EventCode) {}

  add({ name, values }: BoardEvent, node: string): void {
    if (name === 'evsent') this.sendings.push({ node, timeUs: values.t, ok: values.ok, sources: values.sources });
    if (name === 'evheard') this.hearings.push({ node, timeUs: values.t, id: values.id, data: values.data });
  }

  /** `clockRates` relate each node's clock to that of the bus. */
  settle(clockRates: Map<string, number>, bitrate: number): Account {
    const busUs = ({ node, timeUs }: Timed): number => timeUs / clockRates.get(node)!;
    const slackUs = (SAME_FRAME_BITS * 1e6) / bitrate;
    const sendings = this.sendings.toSorted((a, b) => busUs(a) - busUs(b));
    const account = { lost: 0, duplicates: 0, falsePositives: 0, framesByEvents: [] };
    let next = 0;
    for (const hearing of this.hearings) {
      const sent: number[] = [];
      const tried = new Set<number>();
      for (; next < sendings.length && busUs(sendings[next]!) < busUs(hearing) + slackUs; next++) {
        const { ok, sources } = sendings[next]!;
        if (!ok) for (const source of sources) tried.add(source);
        else if (busUs(sendings[next]!) > busUs(hearing) - slackUs) sent.push(...sources);
        else account.lost += sources.length;
      }
      this.compare(this.code.decode(hearing.id, hearing.data, hearing.data.length), sent, tried, account);
    }
    for (const { ok, sources } of sendings.slice(next)) if (ok) account.lost += sources.length;
    return account;
  }

  private compare(detected: number[], sent: number[], tried: Set<number>, account: Required<Account>): void {
    const [wasDetected, wasSent] = [new Set(detected), new Set(sent)];
    account.lost += sent.filter((source) => !wasDetected.has(source)).length;
    for (const source of detected)
      if (!wasSent.has(source)) account[tried.has(source) ? 'duplicates' : 'falsePositives']++;
    account.framesByEvents[sent.length] = (account.framesByEvents[sent.length] ?? 0) + 1;
  }
}
