// Which of the injected faults can make a node count a frame that the monitor rightly does not.
import type { EventValues } from '../../firmware-protocol/commands.js';
import type { FrameShape } from '../can/fields.js';
import type { Identifier } from '../can/identifier.js';
import { FrameEnds } from './frame-ends.js';

/** The monitor may lack one frame for every twenty faults of a kind that seldom hides a frame. */
const FAULTS_PER_HIDDEN_FRAME = 20;
const ERROR_FLAG_BITS = 6;
const SHORTEST_CRC_BITS = 15;

type Reach = 'never' | 'seldom' | 'always';

/** It takes a fault that covers an error flag, changes how a frame ends, or moves the start of the next. */
function reachOf({ len, field, bit = 0 }: EventValues<'fault'>): Reach {
  if (len >= ERROR_FLAG_BITS) return 'always';
  if (field === undefined || field === 'id') return 'seldom';
  const inBody = field === 'control' || field === 'data' || (field === 'crc' && bit + len <= SHORTEST_CRC_BITS);
  return inBody ? 'never' : 'always';
}

export function canHideFrame(fault: EventValues<'fault'>): boolean {
  return reachOf(fault) !== 'never';
}

interface SlotSites extends Record<Reach, number> {
  ends: FrameEnds;
}

/** Where each of the injector's slots struck, as far as its events tell. */
export class FaultSites {
  private readonly slots = new Map<number, SlotSites>();

  add(fault: EventValues<'fault'>): void {
    const sites = this.slots.get(fault.i) ?? { never: 0, seldom: 0, always: 0, ends: new FrameEnds() };
    this.slots.set(fault.i, sites);
    sites[reachOf(fault)]++;
    sites.ends.add(fault);
  }

  /** How many frames a slot's `count` faults can explain. Those whose events were lost are taken to be like the rest. */
  framesExplained(slot: number, count: number): number {
    const sites = this.slots.get(slot);
    if (!sites) return Math.ceil(count / FAULTS_PER_HIDDEN_FRAME);
    const { never, seldom, always } = sites;
    return Math.ceil(
      (count * (always * FAULTS_PER_HIDDEN_FRAME + seldom)) / (FAULTS_PER_HIDDEN_FRAME * (never + seldom + always)),
    );
  }

  /** Whether one of a slot's `count` faults may have struck the end of such a frame. One whose event was lost may have. */
  mayHaveReachedEnd(slot: number, count: number, wire: Identifier, shape: FrameShape): boolean {
    const sites = this.slots.get(slot);
    if (!sites) return count > 0;
    return sites.never + sites.seldom + sites.always < count || sites.ends.reached(wire, shape);
  }
}
