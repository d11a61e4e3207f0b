import { dataFrame, FD_SIZES, fdFrame, MAX_CLASSIC_SIZE, parseBytes, type Frame } from './frame.js';
import { parseIdentifier, type Identifier } from './identifier.js';

/** Why a text is no frame. The caller knows the place. */
export interface FrameProblem {
  problem: string;
  fix: string;
  /** Another name for `fix`. */
  mend: string;
}

type Problem = Omit<FrameProblem, 'mend'>;

/**
 * The reverse of `formatFrame`. For text that is no frame it returns the problem and its fix, and does not throw.
 * @param text Such as `123#DEADBEEF`. Lower case and dots between bytes are allowed, as in cansend.
 */
export function parseFrame(text: string): Frame | FrameProblem {
  const parsed = parseText(text);
  return 'problem' in parsed ? { ...parsed, mend: parsed.fix } : parsed;
}

function parseText(text: string): Frame | Problem {
  const parts = /^([^#]*)#([^_]*)(?:_(.*))?$/s.exec(text.trim());
  if (!parts) return { problem: 'a frame needs a # after its identifier', fix: 'write it like 123#DEADBEEF' };
  const [, identifierText = '', body = '', longCode] = parts;
  if (/^[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8}#/i.test(body)) {
    return { problem: 'CAN XL frames are not supported by this command', fix: 'give a classic or a CAN FD frame' };
  }
  const identifier = parseIdentifier(identifierText);
  if (!identifier) return identifierProblem(identifierText);
  if (body.startsWith('#')) return parseFd(identifier, body.slice(1), longCode);
  const frame = /^r/i.test(body) ? parseRemote(identifier, body.slice(1)) : parseData(identifier, body);
  return 'problem' in frame || longCode === undefined ? frame : withLongCode(frame, longCode);
}

function identifierProblem(text: string): Problem {
  if (/^[0-9a-f]{3}$/i.test(text)) {
    return {
      problem: `the standard identifier ${text} is above 7FF`,
      fix: `write ${text.padStart(8, '0')} for an extended frame`,
    };
  }
  if (/^[0-9a-f]{8}$/i.test(text)) {
    return {
      problem: `the extended identifier ${text} is above 1FFFFFFF`,
      fix: 'leave out the flag bits above the 29 of the identifier',
    };
  }
  return {
    problem: `"${text}" is no identifier`,
    fix: 'write 3 hex digits for a standard frame or 8 for an extended one, with leading zeros and no 0x',
  };
}

function parseRemote(identifier: Identifier, lengthText: string): Frame | Problem {
  if (!/^[0-8]?$/.test(lengthText)) {
    return {
      problem: `a remote frame cannot ask for "${lengthText}" bytes`,
      fix: 'write R or R1 to R8, or R8_9 to R8_F for a longer length code',
    };
  }
  return { ...identifier, remote: true, dlc: Number(lengthText), data: new Uint8Array() };
}

/** The flags are those of Linux: 1 for BRS, 2 for ESI, and 4 for FDF, which the ## says already. */
function parseFd(identifier: Identifier, text: string, longCode: string | undefined): Frame | Problem {
  if (/^.?r/i.test(text)) return { problem: 'CAN FD has no remote frames', fix: 'write it with one #' };
  if (longCode !== undefined) {
    return { problem: 'the length code of a CAN FD frame follows from its data', fix: `leave out _${longCode}` };
  }
  if (!/^[0-7]/.test(text) || text.replaceAll('.', '').length % 2 === 0) {
    const fix = 'write 0, or 1 for BRS, 2 for ESI or 3 for both, and then whole bytes: 123##1AABB';
    return { problem: 'a CAN FD frame needs one digit of flags after ##', fix };
  }
  const data = parseDottedBytes(text.slice(1));
  if ('problem' in data) return data;
  if (!FD_SIZES.includes(data.length)) {
    return { problem: `no CAN FD frame has ${data.length} bytes`, fix: 'use 0 to 8, 12, 16, 20, 24, 32, 48 or 64' };
  }
  const flags = Number(text[0]);
  return fdFrame(identifier, data, (flags & 1) !== 0, (flags & 2) !== 0);
}

function parseDottedBytes(text: string): Uint8Array | Problem {
  const groups = text.split('.');
  const data = groups.every((group) => group.length % 2 === 0) ? parseBytes(groups.join('')) : undefined;
  return data ?? { problem: `the data "${text}" is not whole hex bytes`, fix: 'write two hex digits for each byte' };
}

function parseData(identifier: Identifier, text: string): Frame | Problem {
  const data = parseDottedBytes(text);
  if ('problem' in data) return data;
  if (data.length > MAX_CLASSIC_SIZE) {
    return { problem: `${data.length} bytes do not fit a classic frame`, fix: 'use 8 bytes or fewer' };
  }
  return dataFrame(identifier, data);
}

function withLongCode(frame: Frame, code: string): Frame | Problem {
  if (!/^[9a-f]$/i.test(code)) {
    return { problem: `_${code} is no length code above 8`, fix: 'write _9 to _F, or leave it out' };
  }
  if (frame.dlc !== MAX_CLASSIC_SIZE) {
    return { problem: `the length code _${code} means 8 bytes`, fix: 'put it after 8 bytes or R8, or leave it out' };
  }
  return { ...frame, dlc: parseInt(code, 16) };
}
