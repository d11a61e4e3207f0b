import type { InputError, Place } from '../input/input-error.js';
import type { MessageSet } from '../messages/message-set.js';
import type { MessageProtection } from './rest-bus/rest-bus.js';
import type { FaultKeys } from './schema.js';

export type FaultKey = keyof FaultKeys;

/** What an entry of `faults` is checked against. */
export interface FaultContext {
  set: MessageSet;
  durationUs: number;
  /** Every frame is extended on the wire, whatever the set says. */
  allExtended: boolean;
  protection: readonly MessageProtection[] | undefined;
  placeOf(key: FaultKey): Place;
  error(key: FaultKey, problem: string, fix: string): InputError;
}
