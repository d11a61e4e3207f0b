// A stretch of a case as a case of its own.
import { writePayload } from '../../firmware-protocol/payload.js';
import { formatBytes } from '../can/frame.js';
import type { Message } from '../messages/message-set.js';
import type { Campaign } from '../campaign/campaign.js';
import { planCases } from '../campaign/plan.js';
import { scheduleFlows, type Flow } from '../campaign/schedule.js';
import { withMessages } from './subject.js';

/** Jitter is drawn anew in a later start, so a set that has any gets this many more chances. */
const OTHER_SEEDS = 16;

/** Faults and restarts that come after the end are left out, as a campaign file requires. */
export function cutAt(campaign: Campaign, durationUs: number): Campaign {
  const faults = campaign.faults
    .filter(({ fromUs }) => fromUs < durationUs)
    .map((fault) =>
      fault.kind === 'crash' && (fault.untilUs ?? 0) >= durationUs ? { ...fault, untilUs: undefined } : fault,
    );
  return { ...campaign, durationUs, faults };
}

/** The nearest earlier time that is both a whole microsecond and the start of a bit, if there is one near. */
function onBitBoundary(timeUs: number, bitrate: number): number {
  for (let back = 0; back < 1000; back++) if (((timeUs - back) * bitrate) % 1e6 === 0) return timeUs - back;
  return timeUs;
}

/**
 * Ways to run the case from a time on, with every release and fault where it was. Instances are then counted anew,
 * which changes their payloads and lengths, so the second way fixes each payload at what it was then.
 */
export function startedAt(campaign: Campaign, timeUs: number): Campaign[] {
  const startUs = onBitBoundary(timeUs, campaign.bitrate);
  if (startUs <= 0) return [];
  const flows = new Map(scheduleFlows(campaign, planCases(campaign)[0]!).map((flow) => [flow.message, flow]));
  const instanceOf = ({ offsetUs, periodUs }: Flow): number => Math.max(0, Math.ceil((startUs - offsetUs) / periodUs));
  const offsetOf = (flow: Flow): number => flow.offsetUs + instanceOf(flow) * flow.periodUs - startUs;
  const payloadOf = (flow: Flow): string | undefined => {
    const data = new Uint8Array(flow.size);
    writePayload(data, flow.seed, instanceOf(flow));
    return flow.message!.data ?? (formatBytes(data) || undefined);
  };
  const faults = campaign.faults.map((fault) => ({
    ...fault,
    fromUs: fault.fromUs - startUs,
    untilUs: fault.untilUs && fault.untilUs - startUs,
  }));
  const moved = (change: (flow: Flow) => Partial<Message>): Campaign => ({
    ...withMessages(campaign, (message) => change(flows.get(message)!)),
    durationUs: campaign.durationUs - startUs,
    faults,
  });
  const fixed = moved((flow) => ({ offsetUs: offsetOf(flow), data: payloadOf(flow) }));
  const seeds = campaign.set.messages.some(({ jitterUs }) => jitterUs > 0) ? OTHER_SEEDS : 0;
  return [
    moved((flow) => ({ offsetUs: offsetOf(flow) })),
    fixed,
    ...Array.from({ length: seeds }, (_, step) => ({ ...fixed, seed: (fixed.seed + step + 1) >>> 0 })),
  ].filter(({ durationUs }) => durationUs >= 1000);
}
