// Refuses a rest bus or a driving fault that the bench cannot give, before any board is armed.
import { DRIVE_CAPABILITY } from '../../../firmware-protocol/commands.js';
import { alterationSlots, REST_BUS_CAPABILITY } from '../../../firmware-protocol/rest-bus.js';
import type { Bench } from '../../bench/bench.js';
import { byPriority } from '../../can/identifier.js';
import { InputError } from '../../input/input-error.js';
import type { Campaign } from '../campaign.js';
import type { CaseProgram } from '../programs.js';

export function checkRestBus(campaign: Campaign, program: CaseProgram, bench: Bench): void {
  refuseDevicesMessages(campaign);
  refuseDriving(campaign, bench);
  for (const { name, node } of program.chains) {
    if (!node.restBus) continue;
    const { label, greeting } = bench.nodes.find((each) => each.name === name)!.driver;
    if (!greeting.caps.includes(REST_BUS_CAPABILITY)) {
      const problem = `${label} cannot play the rest bus: its firmware ${greeting.fw} has no ${REST_BUS_CAPABILITY} in its greeting`;
      throw new InputError(campaign.placeOf(keyThatAsks(campaign)), problem, 'update it with canrig bench flash');
    }
    const tables = [
      ['signals', node.restBus.changes.length, greeting.slots, 'steps (a ramp takes two)'],
      ['faults', node.restBus.alterations.length, alterationSlots(greeting.slots), 'faults in its messages'],
    ] as const;
    for (const [key, slots, most, entries] of tables) {
      if (slots <= most) continue;
      const fix = `give it at most ${most} ${entries}`;
      throw new InputError(campaign.placeOf(key), `${label} would need ${slots} slots`, fix);
    }
  }
}

function keyThatAsks({ signals, protection, faults }: Campaign): string {
  if (signals) return 'signals';
  if (protection) return 'protect';
  return faults.some(({ kind }) => kind === 'rest-bus') ? 'faults' : 'messages';
}

/** The campaign was read without its bench, so it may give a value to a signal that a device sends. */
function refuseDevicesMessages({ devices = [], signals = [], placeOf }: Campaign): void {
  for (const given of signals) {
    const sender = devices.find(({ messages }) => messages.some((message) => byPriority(message, given) === 0));
    if (!sender) continue;
    const problem = `the device ${sender.name} sends ${given.key}, not the rest bus`;
    throw new InputError(placeOf('signals', given.key), problem, 'check its value under expect');
  }
}

function refuseDriving({ faults, placeOf }: Campaign, { injector }: Bench): void {
  const index = faults.findIndex((fault) => 'drive' in fault && fault.drive);
  if (index < 0 || injector.greeting.caps.includes(DRIVE_CAPABILITY)) return;
  const problem = `${injector.label} cannot pull the line dominant: it has no ${DRIVE_CAPABILITY} in its greeting`;
  const fix = 'use an injector with a transmitter of its own, or disturb a receive path through its multiplexer';
  throw new InputError(placeOf('faults', index), problem, fix);
}
