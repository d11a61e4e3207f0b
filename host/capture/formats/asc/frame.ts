// The frame lines of Vector's ASCII log.
import { FD_SIZES, MAX_CLASSIC_SIZE } from '../../../can/frame.js';
import { MAX_FD_SIZE, type FrameSlot } from '../../record.js';

/** In the flags of a CANFD line, and of a BLF object of the same kind. */
export const VECTOR_FLAG = { remote: 0x10, fd: 0x1000, bitRateSwitch: 0x2000, errorPassive: 0x4000 } as const;

const MAX_BYTE = 0xff;
const MAX_DLC = 15;
const NUMBER = /^[0-9a-f]+$/i;

/** Whether a decimal number could be the first digits of a longer one. */
export function couldGoOn(value: number, max = MAX_BYTE): boolean {
  return value > 0 && value * 10 <= max;
}

/** Fills a slot from a line's words. `ended` is false if the file stops with them. False means a damaged line. */
export class AscFrameReader {
  radix = 16;
  private hasFdFlags = false;
  private shownFdRadix: number | undefined;

  constructor(
    private readonly slot: FrameSlot,
    private readonly note: (text: string) => void,
  ) {}

  /** `time channel id direction d|r dlc data… [Length = … ID = …]`. Old writers give a remote frame no dlc. */
  readClassic(words: string[], ended: boolean): boolean {
    const { slot } = this;
    const type = words[4]?.toLowerCase();
    const hasDlc = /^[0-9a-f]{1,2}$/i.test(words[5] ?? '');
    const dlc = hasDlc ? this.number(words[5]) : type === 'r' ? 0 : NaN;
    if ((type !== 'd' && type !== 'r') || Number.isNaN(dlc)) return false;
    const fdSize = type === 'd' ? this.fdSizeOnClassicLine(words) : undefined;
    if (fdSize) slot.setFd(fdSize, false, false);
    else slot.setClassic(dlc, type === 'r');
    const next = words[(hasDlc ? 6 : 5) + slot.size];
    if (next !== undefined && (NUMBER.test(next) || /^\d/.test(next))) return false;
    if (!this.readClassicId(words, ended) || !this.readData(words, 6)) return false;
    if (fdSize) this.note('some CAN FD frames are written as classic ones, and are read as having no bit rate switch');
    return ended || next !== undefined || (hasDlc && !this.lastNumberCouldGoOn());
  }

  /** CSS Electronics' converter writes a CAN FD frame as a classic line with more than 8 bytes and a decimal dlc. */
  private fdSizeOnClassicLine(words: string[]): number | undefined {
    const size = FD_SIZES[this.number(words[5], 10)] ?? 0;
    const hasNinthByte = NUMBER.test(words[6 + MAX_CLASSIC_SIZE] ?? '');
    return size > MAX_CLASSIC_SIZE && hasNinthByte ? size : undefined;
  }

  /** `time CANFD channel direction id [name] brs esi dlc size data… duration bits flags …`, for classic frames too. */
  readFd(words: string[], ended: boolean): boolean {
    const { slot } = this;
    const at = /^[01]$/.test(words[5] ?? '') ? 5 : 6;
    const [brs, esi, code, sizeText] = words.slice(at, at + 4);
    if (!/^[01] [01] [0-9a-f]{1,2} \d\d?$/i.test(`${brs} ${esi} ${code} ${sizeText}`)) return false;
    const size = Number(sizeText);
    const radix = this.radix === 16 ? 16 : this.fdRadix(words[4]!, words.slice(at + 4, at + 4 + size));
    const dlc = code!.length === 1 ? parseInt(code!, 16) : this.number(code, radix);
    const flags = this.fdFlags(words.slice(at + 4 + size), ended);
    if (flags === undefined) return false;
    if (flags & VECTOR_FLAG.fd || brs === '1' || size > MAX_CLASSIC_SIZE) slot.setFd(size, brs === '1', esi === '1');
    else slot.setClassic(dlc, Boolean(flags & VECTOR_FLAG.remote));
    const agrees = slot.fd ? FD_SIZES[dlc] === size : slot.remote || slot.size === size;
    return agrees && size <= MAX_FD_SIZE && this.readId(words[4], radix) && this.readData(words, at + 4, radix);
  }

  /** CANoe writes CANFD lines in hex even under `base dec`, and other writers do not. The first line that shows it decides. */
  private fdRadix(id: string, bytes: string[]): number {
    if (/[a-f]/i.test(id) || bytes.some((byte) => /[a-f]|^0\d$/i.test(byte))) this.shownFdRadix ??= 16;
    else if (bytes.some((byte) => byte.length !== 2)) this.shownFdRadix ??= 10;
    if (!this.shownFdRadix)
      this.note('some CANFD lines could be decimal or hex, and are read as hex, as CANoe writes them');
    return this.shownFdRadix ?? 16;
  }

  /** The CRC after the flags shows that they are whole. Simple writers stop after the data, but then in every line. */
  private fdFlags(trailer: string[], ended: boolean): number | undefined {
    if (trailer.length === 0) return ended && !this.hasFdFlags ? VECTOR_FLAG.fd : undefined;
    const [, , flags = '', crc] = trailer;
    if (crc === undefined || !NUMBER.test(flags)) return undefined;
    this.hasFdFlags = true;
    return parseInt(flags, 16);
  }

  /** With a database attached, CANoe writes the message's name, and its number at the end in decimal. */
  private readClassicId(words: string[], ended: boolean): boolean {
    const { slot } = this;
    const isNumber = this.readId(words[2], this.radix);
    const tail = /^[a-z_]/i.test(words[2]!) ? words.lastIndexOf('ID') : -1;
    if (tail < 5) return isNumber;
    const decimal = words[tail + 2] ?? '';
    // A name such as F4 may be the number in hex, which the decimal one must then give in full.
    const expected = isNumber ? `${slot.id}${slot.extended ? 'x' : ''}` : '';
    if (expected.startsWith(decimal)) return isNumber && decimal === expected;
    return this.readId(decimal, 10) && (ended || slot.extended || tail + 3 < words.length);
  }

  private lastNumberCouldGoOn(): boolean {
    const { size, data, dlc } = this.slot;
    return this.radix === 10 && (size > 0 ? couldGoOn(data[size - 1]!) : couldGoOn(dlc, MAX_DLC));
  }

  private readId(word = '', radix: number): boolean {
    const { slot } = this;
    slot.extended = /x$/i.test(word);
    slot.id = this.number(slot.extended ? word.slice(0, -1) : word, radix);
    return slot.id >= 0;
  }

  /** Writers give a hex byte two digits, so one digit is half a byte. */
  private readData(words: string[], start: number, radix = this.radix): boolean {
    const { size, data } = this.slot;
    for (let index = 0; index < size; index++) {
      const word = words[start + index] ?? '';
      const byte = this.number(word, radix);
      if (!(byte <= MAX_BYTE) || (radix === 16 && word.length < 2)) return false;
      data[index] = byte;
    }
    return true;
  }

  private number(word = '', radix = this.radix): number {
    return (radix === 16 ? NUMBER : /^\d+$/).test(word) ? parseInt(word, radix) : NaN;
  }
}
