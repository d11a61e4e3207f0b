// Which of the injected faults can make a node count a frame that the monitor rightly does not.
import type { EventValues } from '../../firmware-protocol/commands.js';
import type { CaseProgram } from '../campaign/programs.js';

/** The monitor may lack one frame for every ten faults of a kind that seldom hides a frame. */
const FAULTS_PER_HIDDEN_FRAME = 10;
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

/** Where each of the injector's slots struck, as far as its events tell. */
export class FaultSites {
  private readonly slots = new Map<number, Record<Reach, number>>();

  add(fault: EventValues<'fault'>): void {
    if (!this.slots.has(fault.i)) this.slots.set(fault.i, { never: 0, seldom: 0, always: 0 });
    this.slots.get(fault.i)![reachOf(fault)]++;
  }

  /** How many frames a slot's `count` faults can explain. Those whose events were lost are taken to be like the rest. */
  framesExplained(fault: CaseProgram['injector'][number], slot: number, count: number): number {
    const sites = this.slots.get(slot);
    // An aimed or a periodic fault can hit the few bits that matter every time. A random one cannot.
    const random = 'mean' in fault && fault.mean !== undefined;
    if (random || !sites) return Math.ceil(count / FAULTS_PER_HIDDEN_FRAME);
    const { never, seldom, always } = sites;
    return Math.ceil(
      (count * (always * FAULTS_PER_HIDDEN_FRAME + seldom)) / (FAULTS_PER_HIDDEN_FRAME * (never + seldom + always)),
    );
  }
}
