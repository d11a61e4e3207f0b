// Compares what the sources sent with what the sink received, frame by frame. In totals alone, a false positive and a
// lost event would cancel.
import type { BoardEvent } from '../../../firmware-protocol/commands.js';
import type { EventCode } from '../../protocols/events/codes.js';

export interface SinkCounts {
  lost: number;
  /** Reports of an event that its source had to send again. */
  duplicates: number;
  falsePositives: number;
  /** How many frames held n events, by n. Absent without a trace. */
  framesByEvents?: number[];
}

interface Timed {
  node: string;
  timeUs: number;
}

interface Transmission extends Timed {
  ok: boolean;
  sources: number[];
}

/** The nodes see one frame end within a bit or two of each other, and the next no sooner than 47 bits later. */
const SAME_FRAME_BITS = 20;

export class EventTrace {
  private readonly transmissions: Transmission[] = [];
  private readonly receptions: (Timed & { id: number; data: Uint8Array })[] = [];

  constructor(private readonly code: EventCode) {}

  add({ name, values }: BoardEvent, node: string): void {
    if (name === 'evsent') this.transmissions.push({ node, timeUs: values.t, ok: values.ok, sources: values.sources });
    if (name === 'evheard') this.receptions.push({ node, timeUs: values.t, id: values.id, data: values.data });
  }

  /** `clockRates` relate each node's clock to that of the bus. */
  match(clockRates: Map<string, number>, bitrate: number): SinkCounts {
    const busUs = ({ node, timeUs }: Timed): number => timeUs / clockRates.get(node)!;
    const slackUs = (SAME_FRAME_BITS * 1e6) / bitrate;
    const transmissions = this.transmissions.toSorted((a, b) => busUs(a) - busUs(b));
    const counts = { lost: 0, duplicates: 0, falsePositives: 0, framesByEvents: [] };
    let next = 0;
    for (const reception of this.receptions) {
      const sent: number[] = [];
      const tried = new Set<number>();
      for (; next < transmissions.length && busUs(transmissions[next]!) < busUs(reception) + slackUs; next++) {
        const { ok, sources } = transmissions[next]!;
        if (!ok) for (const source of sources) tried.add(source);
        else if (busUs(transmissions[next]!) > busUs(reception) - slackUs) sent.push(...sources);
        else counts.lost += sources.length;
      }
      this.compare(this.code.decode(reception.id, reception.data, reception.data.length), sent, tried, counts);
    }
    for (const { ok, sources } of transmissions.slice(next)) if (ok) counts.lost += sources.length;
    return counts;
  }

  private compare(detected: number[], sent: number[], tried: Set<number>, counts: Required<SinkCounts>): void {
    const [wasDetected, wasSent] = [new Set(detected), new Set(sent)];
    counts.lost += sent.filter((source) => !wasDetected.has(source)).length;
    for (const source of detected)
      if (!wasSent.has(source)) counts[tried.has(source) ? 'duplicates' : 'falsePositives']++;
    counts.framesByEvents[sent.length] = (counts.framesByEvents[sent.length] ?? 0) + 1;
  }
}
