// Which faults reached the end of a frame, from its CRC delimiter on. Only there can a fault make error-active nodes
// disagree on whether the frame was valid: any earlier error is flagged in time for all to see.
import type { EventValues } from '../../firmware-protocol/commands.js';
import { fieldStart, type Field, type FrameShape } from '../can/fields.js';
import { arbitrationKey, type Identifier } from '../can/identifier.js';

/** Faults can garble identifiers without end. Beyond this many, a fault counts against every frame. */
const MAX_IDENTIFIERS = 4096;
/** A node may start its frame a bit before the bus shows it, at the last bit of the intermission. */
const START_SLACK_BITS = 1;

/** How far the faults in a frame reached: in bits from the start of each field, or from SOF where none is known. */
type Reaches = Map<Field, number>;

/** The faults of one of the injector's slots. */
export class FrameEnds {
  private readonly byIdentifier = new Map<number, Reaches>();
  private readonly inAnyFrame: Reaches = new Map();

  add({ id, len, wire = 0, field, bit = 0 }: EventValues<'fault'>): void {
    // A long fault runs on into the next frame, whichever that is.
    extend(this.inAnyFrame, 'sof', len + START_SLACK_BITS);
    if (field === 'intermission') return;
    if (field === undefined) extend(this.reachesOf(id), 'sof', wire + len + START_SLACK_BITS);
    else extend(this.reachesOf(id), field, bit + len);
  }

  reached(wire: Identifier, shape: FrameShape): boolean {
    const endFromBit = fieldStart('crc-delimiter', shape);
    const reaches = [...this.inAnyFrame, ...(this.byIdentifier.get(arbitrationKey(wire)) ?? [])];
    return reaches.some(([field, bits]) => fieldStart(field, shape) + bits > endFromBit);
  }

  private reachesOf(id: Identifier | undefined): Reaches {
    if (!id) return this.inAnyFrame;
    const key = arbitrationKey(id);
    if (!this.byIdentifier.has(key) && this.byIdentifier.size < MAX_IDENTIFIERS) this.byIdentifier.set(key, new Map());
    return this.byIdentifier.get(key) ?? this.inAnyFrame;
  }
}

function extend(reaches: Reaches, field: Field, bits: number): void {
  reaches.set(field, Math.max(bits, reaches.get(field) ?? 0));
}
