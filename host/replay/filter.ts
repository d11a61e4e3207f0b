// The filters of candump, with the kernel's rules for matching them.
import type { Frame } from '../can/frame.js';
import { MAX_STANDARD_ID } from '../can/identifier.js';
import { EXTENDED_FLAG, linuxId, REMOTE_FLAG } from '../can/linux-id.js';
import { InputError, type Place } from '../input/input-error.js';

export type FrameFilter = (frame: Frame, interfaceName: string) => boolean;

// In a filter, the error flag of linux/can.h means the inverse.
const INVERSE = 0x20000000;

function parseTerm(term: string, place: Place): (canId: number) => boolean {
  const [, idText, sign, maskText] = /^(?:0x)?([0-9a-f]{1,8})([:~])(?:0x)?([0-9a-f]{1,8})$/i.exec(term) ?? [];
  if (idText === undefined || maskText === undefined) {
    throw new InputError(place, `"${term}" is no filter`, 'write ID:MASK or ID~MASK in hex, as in 123:7FF');
  }
  const id = parseInt(idText, 16) | (idText.length === 8 ? EXTENDED_FLAG : 0);
  let mask = parseInt(maskText, 16) & ~INVERSE;
  if (mask & EXTENDED_FLAG && !(id & EXTENDED_FLAG)) mask &= MAX_STANDARD_ID | EXTENDED_FLAG | REMOTE_FLAG;
  const inverse = sign === '~' || (id & INVERSE) !== 0;
  return (canId) => (((canId ^ id) & mask) === 0) !== inverse;
}

function parseSet(text: string, place: Place): FrameFilter {
  const terms = text.split(',').map((term) => term.trim());
  // A lone number is far more likely a filter without its mask than the name of an interface.
  const named = /^[^:~#]+$/.test(terms[0]!) && !/^(j|(0x)?[0-9a-f]+)$/i.test(terms[0]!);
  const name = named ? terms.shift()! : 'any';
  const joined = terms.some((term) => /^j$/i.test(term));
  // An error mask changes nothing, since error frames are never sent.
  const tests = terms.filter((term) => !/^(j|#[0-9a-f]{1,8})$/i.test(term)).map((term) => parseTerm(term, place));
  return (frame, interfaceName) => {
    if (name !== 'any' && name !== interfaceName) return false;
    const canId = linuxId(frame);
    return joined || tests.length === 0 ? tests.every((test) => test(canId)) : tests.some((test) => test(canId));
  };
}

/** Each text is a set like `can0,123:7FF,400~700,j`, whose interface is optional. A frame must pass one of the sets. */
export function parseFilters(texts: string[], place: Place): FrameFilter {
  const sets = texts.map((text) => parseSet(text, place));
  return (frame, interfaceName) => sets.some((passes) => passes(frame, interfaceName));
}
