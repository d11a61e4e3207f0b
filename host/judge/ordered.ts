// Says in a case's findings what the rest bus altered, as the campaign ordered.
import type { CaseProgram } from '../campaign/programs.js';
import { formatTime } from '../can/units.js';
import type { Finding, InjectedFault } from '../record/results.js';
import { about, labelOf } from './findings.js';

export function orderedNotes({ restBusFaults = [], flows }: CaseProgram): Finding[] {
  return about('rest-bus-fault', 'pass', 'as ordered', restBusFaults, ({ id, extended, timeUs, restBus }) => {
    const { message } = flows.find((flow) => flow.id === id && flow.extended === extended) ?? {};
    if (!message || !restBus) return false;
    const frames = `${restBus.frames} ${restBus.frames === 1 ? 'frame' : 'frames'}`;
    return `${labelOf(message)} (${frames} from ${formatTime(timeUs)} ${describeEffect(restBus)})`;
  });
}

function describeEffect({ effect, byUs, size, step }: NonNullable<InjectedFault['restBus']>): string {
  if (byUs !== undefined) return `late by ${formatTime(byUs)}`;
  if (size !== undefined) return `with ${size} bytes`;
  if (step !== undefined) return `with a counter that jumps by ${step}`;
  if (effect === 'drop') return 'dropped';
  return effect === 'wrongChecksum' ? 'with a wrong checksum' : 'with a frozen counter';
}
