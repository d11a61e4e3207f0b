// What ISO 14229-1 says of any request and its response.
import { formatBytes } from '../../can/frame.js';

const NEGATIVE_RESPONSE = 0x7f;
const POSITIVE_OFFSET = 0x40;
export const RESPONSE_PENDING = 0x78;

const SUPPRESS_POSITIVE_RESPONSE = 0x80;
/** The services whose second byte is a sub-function, with the bit above. */
const WITH_SUB_FUNCTION = [0x10, 0x11, 0x19, 0x27, 0x28, 0x29, 0x2c, 0x31, 0x3e, 0x83, 0x85, 0x86, 0x87];

const NEGATIVE_CODES: Record<number, string> = {
  0x10: 'general reject',
  0x11: 'service not supported',
  0x12: 'sub-function not supported',
  0x13: 'incorrect length or format',
  0x14: 'response too long',
  0x21: 'busy, repeat the request',
  0x22: 'conditions not correct',
  0x24: 'request sequence error',
  0x31: 'request out of range',
  0x33: 'security access denied',
  0x35: 'invalid key',
  0x36: 'too many attempts',
  0x37: 'time delay not expired',
  0x72: 'general programming failure',
  0x78: 'response pending',
  0x7e: 'sub-function not supported in this session',
  0x7f: 'service not supported in this session',
};

/** Whether a response, positive or negative, is to this request's service. */
export function answers(response: Uint8Array, [service = 0]: Uint8Array): boolean {
  return negativeCodeOf(response) === undefined ? response[0] === service + POSITIVE_OFFSET : response[1] === service;
}

/** The code of a negative response; undefined for any other. */
export function negativeCodeOf(response: Uint8Array): number | undefined {
  return response[0] === NEGATIVE_RESPONSE ? response[2] : undefined;
}

export function suppressesResponse([service = 0, subFunction = 0]: Uint8Array): boolean {
  return WITH_SUB_FUNCTION.includes(service) && (subFunction & SUPPRESS_POSITIVE_RESPONSE) !== 0;
}

const SHOWN_BYTES = 24;

/** As `62 F1 90`, or `7F 22 31 (request out of range)`. A long one is cut short. */
export function describeUds(message: Uint8Array): string {
  const bytes = formatBytes(message.subarray(0, SHOWN_BYTES)).replace(/..(?!$)/g, '$& ');
  const note = message.length > SHOWN_BYTES ? `${message.length} bytes` : NEGATIVE_CODES[negativeCodeOf(message) ?? 0];
  return `${bytes}${message.length > SHOWN_BYTES ? ' …' : ''}${note ? ` (${note})` : ''}`;
}
