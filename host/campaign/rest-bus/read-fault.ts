// Turns an entry of `faults` that alters a rest-bus message into a typed fault.
import { FD_SIZES, isLegalSize, MAX_CLASSIC_SIZE } from '../../can/frame.js';
import { byPriority } from '../../can/identifier.js';
import { findPeriodicMessage } from '../../messages/find-message.js';
import type { Message } from '../../messages/message-set.js';
import type { FaultContext, FaultKey } from '../fault-context.js';
import type { FaultKeys } from '../schema.js';
import { withSetting, type RestBusEffect, type RestBusFault, type SweptSetting } from './rest-bus.js';

/** The key that says how strong each effect is, if it has one. */
export const AMOUNT_KEYS: Partial<Record<RestBusEffect, 'by' | 'size' | 'step'>> = {
  late: 'by',
  wrongLength: 'size',
  jumpCounter: 'step',
};

const SETTINGS = { for: 'forUs', by: 'byUs', size: 'size', step: 'step' } satisfies Partial<
  Record<FaultKey, SweptSetting>
>;
/** The least jump: one value of the counter is left out in each frame. */
const USUAL_STEP = 2;

export function readRestBusFault(effect: RestBusEffect, given: FaultKeys, context: FaultContext): RestBusFault {
  const { error } = context;
  const keys = effect === 'jumpCounter' ? { step: [USUAL_STEP], ...given } : given;
  const message = findPeriodicMessage(context.set, keys[effect]!, context.placeOf(effect), keys.extended);
  const amountKey = AMOUNT_KEYS[effect];
  if (amountKey && !keys[amountKey]) throw error(effect, `${amountKey} is missing`, `${effect} needs it`);
  if (keys.for && keys.until !== undefined) throw error('for', 'for does not go with until', 'keep one');
  checkSizes(keys.size ?? [], message, context);
  checkProtection(effect, keys, message, context);
  const { id, extended, node } = message;
  let fault: RestBusFault = {
    kind: 'rest-bus',
    effect,
    node,
    target: { id, extended },
    fromUs: keys.at ?? 0,
    untilUs: keys.until,
  };
  for (const key of ['for', 'by', 'size', 'step'] as const) {
    const [value, ...others] = keys[key] ?? [];
    if (value === undefined) continue;
    if (others.length === 0) fault = withSetting(fault, SETTINGS[key], value);
    else if (fault.sweep) throw error(key, 'a fault sweeps over one list', 'give one value here');
    else fault.sweep = { key: SETTINGS[key], values: [value, ...others] };
  }
  return fault;
}

function checkSizes(sizes: number[], { size, fd }: Message, { error }: FaultContext): void {
  if (sizes.includes(size)) throw error('size', `${size} bytes is the message's right length`, 'give another');
  const illegal = sizes.find((other) => !isLegalSize(other, fd));
  if (illegal === undefined) return;
  const fix = fd ? `use one of ${FD_SIZES.join(', ')}` : `give at most ${MAX_CLASSIC_SIZE}`;
  throw error('size', `a ${fd ? 'CAN FD' : 'classic'} frame cannot have ${illegal} bytes`, fix);
}

function checkProtection(effect: RestBusEffect, keys: FaultKeys, message: Message, context: FaultContext): void {
  const rule = context.protection?.find((each) => byPriority(each, message) === 0);
  const part = effect === 'wrongChecksum' ? 'checksum' : effect.endsWith('Counter') ? 'counter' : undefined;
  if (part && !rule?.[part])
    throw context.error(effect, `${keys[effect]} has no ${part} to spoil`, 'give its rule under protect');
  const modulus = rule?.counter?.modulus ?? Infinity;
  const tooLong = keys.step?.find((step) => step >= modulus);
  if (tooLong === undefined) return;
  const fix = modulus > USUAL_STEP ? `give ${USUAL_STEP} to ${modulus - 1}` : 'use freezeCounter';
  throw context.error('step', `a counter of ${modulus} values cannot jump by ${tooLong}`, fix);
}
