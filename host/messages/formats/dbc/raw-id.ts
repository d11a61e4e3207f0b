import { MAX_STANDARD_ID } from '../../../can/identifier.js';

/** Bit 31 of a DBC id marks the extended format. */
export const EXTENDED_MARK = 2 ** 31;

/** Some files set the extended flag of a 29-bit id in one statement and not in the next. */
export function withMark(rawId: number): number {
  return rawId > MAX_STANDARD_ID && rawId < EXTENDED_MARK ? rawId + EXTENDED_MARK : rawId;
}
