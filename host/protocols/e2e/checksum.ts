import { checksumBytes, type Checksum, type DataIdMode } from './rule.js';

type Step = (register: number, byte: number) => number;

/** A CRC with the most significant bit first, a byte at a time. */
function crcStep(widthBits: 8 | 16, polynomial: number): Step {
  const mask = 2 ** widthBits - 1;
  const table = Uint16Array.from({ length: 256 }, (_, byte) => {
    let register = byte << (widthBits - 8);
    for (let bit = 0; bit < 8; bit++)
      register = ((register << 1) ^ (register >> (widthBits - 1) ? polynomial : 0)) & mask;
    return register;
  });
  return (register, byte) => ((register << 8) & mask) ^ table[(register >> (widthBits - 8)) ^ byte]!;
}

const STEPS: Record<Checksum['kind'], Step> = {
  'profile-1': crcStep(8, 0x1d),
  'profile-2': crcStep(8, 0x2f),
  'profile-5': crcStep(16, 0x1021),
  sum: (register, byte) => (register + byte) & 0xff,
  xor: (register, byte) => register ^ byte,
};

function dataIdBytes(dataId: number, mode: DataIdMode, counter: number): number[] {
  const [low, high] = [dataId & 0xff, dataId >> 8];
  if (mode === 'both') return [low, high];
  if (mode === 'nibble') return [low, 0];
  return [mode === 'alternating' && counter % 2 === 1 ? high : low];
}

/** The checksum that a payload should carry, given the counter that it does. */
export function checksumOf(checksum: Checksum, data: Uint8Array, counter: number): number {
  const step = STEPS[checksum.kind];
  const overPayload = (start: number): number => {
    const ownEnd = checksum.byte + checksumBytes(checksum);
    return data.reduce((sum, byte, index) => (index >= checksum.byte && index < ownEnd ? sum : step(sum, byte)), start);
  };
  switch (checksum.kind) {
    case 'profile-1':
      // The polynomial is that of SAE J1850, but the start value is 0 and there is no final XOR.
      return overPayload(dataIdBytes(checksum.dataId, checksum.mode, counter).reduce(step, 0));
    case 'profile-2':
      return step(overPayload(0xff), checksum.dataIds[counter & 0xf]!) ^ 0xff;
    case 'profile-5':
      return dataIdBytes(checksum.dataId, 'both', counter).reduce(step, overPayload(0xffff));
    default:
      return overPayload(checksum.start);
  }
}

/** One of two bytes has its low byte first. */
export function readChecksum(checksum: Checksum, data: Uint8Array): number {
  return data[checksum.byte]! | (checksumBytes(checksum) === 2 ? data[checksum.byte + 1]! << 8 : 0);
}

export function writeChecksum(checksum: Checksum, data: Uint8Array, value: number): void {
  data[checksum.byte] = value;
  if (checksumBytes(checksum) === 2) data[checksum.byte + 1] = value >> 8;
}
