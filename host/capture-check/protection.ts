// Holds a capture's counters and checksums against the rules of `protect`.
import type { MessageProtection } from '../campaign/rest-bus/rest-bus.js';
import { arbitrationKey } from '../can/identifier.js';
import { hexId } from '../capture/infer.js';
import type { CaptureEvent, CaptureSink, FrameSlot } from '../capture/record.js';
import { describeProtectionError, ProtectionCheck, type ProtectionError } from '../protocols/e2e/protect.js';
import type { CheckFinding } from '../record/capture-results.js';

type Kind = 'wrong-checksum' | 'wrong-counter';

interface Track {
  rule: MessageProtection;
  check: ProtectionCheck;
  frames: number;
  /** By kind: how many, and the first. */
  breaches: Map<string, { kind: Kind; isJump: boolean; count: number; first: ProtectionError; timeUs: number }>;
  last: { data: Uint8Array; timeUs: number } | undefined;
}

export class ProtectionScan implements CaptureSink {
  private readonly tracks: Map<number, Track>;
  private lastErrorUs = -Infinity;

  constructor(rules: readonly MessageProtection[]) {
    this.tracks = new Map(
      rules.map((rule) => [
        arbitrationKey(rule),
        { rule, check: new ProtectionCheck(rule), frames: 0, breaches: new Map(), last: undefined },
      ]),
    );
  }

  frame(slot: FrameSlot): void {
    const track = slot.remote ? undefined : this.tracks.get(arbitrationKey(slot));
    if (!track) return;
    const { timeUs } = slot;
    const data = slot.data.slice(0, slot.size);
    const error = track.check.check(data);
    const isRetransmission = error?.kind === 'repeated' && this.mayRepeat(track, data);
    track.frames++;
    track.last = { data, timeUs };
    if (!error || isRetransmission) return;
    const kind = error.kind === 'repeated' || error.kind === 'jumped' ? 'wrong-counter' : 'wrong-checksum';
    const breach = track.breaches.get(error.kind) ?? {
      kind,
      isJump: error.kind === 'jumped',
      count: 0,
      first: error,
      timeUs,
    };
    track.breaches.set(error.kind, { ...breach, count: breach.count + 1 });
  }

  event(event: CaptureEvent): void {
    if (event.kind === 'error' && !event.statusOnly) this.lastErrorUs = event.timeUs;
  }

  /** In a `lossy` capture a jump proves nothing, since the logger may have lost the frames between. */
  findings(firstUs: number, lossy: boolean): CheckFinding[] {
    return [...this.tracks.values()].flatMap(({ rule, frames, breaches }): CheckFinding[] => {
      const { id, extended, name } = rule;
      const label = name ? `${hexId(rule)} ${name}` : hexId(rule);
      if (frames === 0) {
        const text = `${label} has no frame, so its protection was not checked`;
        return [{ kind: 'unjudged', verdict: 'inconclusive', id, extended, text }];
      }
      if (breaches.size === 0) {
        const parts = [rule.counter && 'counter', rule.checksum && 'checksum'].filter(Boolean).join(' and ');
        return [
          {
            kind: 'note',
            verdict: 'pass',
            id,
            extended,
            text: `${label}: ${parts} right in ${frames} of ${frames} frames`,
          },
        ];
      }
      return [...breaches.values()].map(({ kind, isJump, count, first, timeUs }) => {
        const when = `${((timeUs - firstUs) / 1e6).toFixed(6)} s into the capture`;
        const text = `${label}: ${count} of ${frames} frames, the first ${when} with ${describeProtectionError(first)}`;
        return { kind, verdict: isJump && lossy ? 'inconclusive' : 'fail', id, extended, text };
      });
    });
  }

  /** After an error in its last bit, receivers have a frame that its sender sends again. */
  private mayRepeat({ last }: Track, data: Uint8Array): boolean {
    return last !== undefined && this.lastErrorUs >= last.timeUs && Buffer.from(last.data).equals(data);
  }
}
