import { crc15Step } from './crc.js';
import { fdCrcFor, FIXED_STUFF_GROUP_BITS, STUFF_COUNT_BITS, stuffCountCode } from './fd-check.js';
import { DOMINANT, EOF_BITS, longestFdFrameBits, longestFrameBits, RECESSIVE, STUFF_RUN_BITS } from './fields.js';
import { MAX_CLASSIC_SIZE, MAX_FD_SIZE, type Frame } from './frame.js';

const CAPACITY_BITS = longestFrameBits({ extended: true, size: MAX_CLASSIC_SIZE });
const FD_CAPACITY_BITS = longestFdFrameBits({ extended: true, size: MAX_FD_SIZE });

/** In `stuffed`, a stuff bit of the CRC field of a CAN FD frame. */
export const FIXED_STUFF = 2;

/**
 * A frame as its sender drives it, from SOF to the end of EOF, with a recessive ACK slot. One object can be loaded again
 * and again, so that a controller allocates nothing for a frame.
 */
export class WireFrame {
  levels = new Uint8Array(CAPACITY_BITS);
  /** 1 where `levels` holds a dynamic stuff bit. */
  stuffed = new Uint8Array(CAPACITY_BITS);
  length = 0;
  /** The dynamic ones. */
  stuffBits = 0;
  crc = 0;
  /** The index after the RTR bit. */
  arbitrationEnd = 0;
  ackSlot = 0;
  fd = false;
  /** The index after BRS, from which bits up to the CRC delimiter have the data bit rate. `ackSlot` if none has. */
  dataPhaseStart = 0;

  private register = 0;
  private runLevel = RECESSIVE;
  private runBits = 0;

  /** A sender that is `errorPassive` says so in the ESI bit of a CAN FD frame. */
  load(frame: Frame, errorPassive = false): this {
    this.length = this.stuffBits = this.register = this.runBits = 0;
    this.fd = frame.fd !== undefined;
    if (frame.fd) return this.loadFd(frame, frame.fd.bitRateSwitch, frame.fd.errorPassive || errorPassive);
    this.append(DOMINANT, 1);
    this.appendArbitration(frame);
    // IDE and r0, or r1 and r0, are dominant and lead the length code.
    this.append(frame.dlc, 6);
    for (let index = 0; index < frame.data.length; index++) this.append(frame.data[index]!, 8);
    this.crc = this.register;
    this.append(this.crc, 15);
    return this.appendTail();
  }

  private loadFd(frame: Frame, bitRateSwitch: boolean, errorPassive: boolean): this {
    if (this.levels.length < FD_CAPACITY_BITS) {
      this.levels = new Uint8Array(FD_CAPACITY_BITS);
      this.stuffed = new Uint8Array(FD_CAPACITY_BITS);
    }
    this.append(DOMINANT, 1);
    this.appendArbitration(frame);
    // IDE in a standard frame, then FDF and res.
    this.append(0b010, frame.extended ? 2 : 3);
    const afterBrs = this.length + 1;
    this.append(Number(bitRateSwitch), 1);
    this.append(Number(errorPassive), 1);
    this.append(frame.dlc, 4);
    for (const byte of frame.data) this.append(byte, 8);
    this.appendFdCheck(frame.data.length);
    this.appendTail();
    if (bitRateSwitch) this.dataPhaseStart = afterBrs;
    return this;
  }

  private appendFdCheck(size: number): void {
    // The first fixed stuff bit takes the place of a dynamic one after the last bit of data.
    if (this.stuffed[this.length - 1] === 1) {
      this.length--;
      this.stuffBits--;
    }
    const crc = fdCrcFor(size);
    const count = stuffCountCode(this.stuffBits);
    this.crc = crc.initial;
    for (let index = 0; index < this.length; index++) this.crc = crc.step(this.crc, this.levels[index]!);
    for (let shift = STUFF_COUNT_BITS - 1; shift >= 0; shift--) this.crc = crc.step(this.crc, (count >> shift) & 1);
    const check = (count << crc.lengthBits) | this.crc;
    const checkBits = STUFF_COUNT_BITS + crc.lengthBits;
    for (let index = 0; index < checkBits; index++) {
      if (index % FIXED_STUFF_GROUP_BITS === 0) this.push(this.levels[this.length - 1]! ^ 1, FIXED_STUFF);
      this.push((check >> (checkBits - 1 - index)) & 1, 0);
    }
  }

  private appendTail(): this {
    this.dataPhaseStart = this.ackSlot = this.length + 1;
    const end = this.ackSlot + 2 + EOF_BITS;
    while (this.length < end) this.push(RECESSIVE, 0);
    return this;
  }

  private appendArbitration({ id, extended, remote }: Frame): void {
    if (extended) {
      this.append(id >>> 18, 11);
      this.append(0b11, 2); // SRR and IDE
      this.append(id, 18);
    } else {
      this.append(id, 11);
    }
    this.arbitrationEnd = this.length + 1;
    this.append(remote ? RECESSIVE : DOMINANT, 1);
  }

  /** Appends the low bits of a value, most significant first, with the stuff bits that they call for. */
  private append(value: number, lengthBits: number): void {
    for (let shift = lengthBits - 1; shift >= 0; shift--) {
      const level = (value >>> shift) & 1;
      this.register = crc15Step(this.register, level);
      this.push(level, 0);
      this.runBits = level === this.runLevel ? this.runBits + 1 : 1;
      this.runLevel = level;
      if (this.runBits === STUFF_RUN_BITS) {
        // A stuff bit is the first of the next run.
        this.runLevel = level ^ 1;
        this.runBits = 1;
        this.stuffBits++;
        this.push(this.runLevel, 1);
      }
    }
  }

  private push(level: number, stuffed: number): void {
    this.levels[this.length] = level;
    this.stuffed[this.length++] = stuffed;
  }
}

/** A frame as an observer of a healthy bus sees it. */
export interface EncodedFrame {
  /** `0` and `1` from SOF to the end of EOF, acknowledged. */
  bits: string;
  /** The dynamic ones. */
  stuffBits: number;
  crc: number;
  /** Of a CAN FD frame: the stuff bits of its CRC field, and how many bits before the ACK slot have the data bit rate. */
  fixedStuffBits?: number;
  dataPhaseBits?: number;
}

/**
 * The bits of a frame on the bus: stuffed, with its CRC, and acknowledged.
 * @param frame A classic or CAN FD frame.
 */
export function encodeFrame(frame: Frame): EncodedFrame {
  const wire = new WireFrame().load(frame);
  wire.levels[wire.ackSlot] = DOMINANT;
  const encoded = { bits: wire.levels.subarray(0, wire.length).join(''), stuffBits: wire.stuffBits, crc: wire.crc };
  if (!wire.fd) return encoded;
  const fixedStuffBits = wire.stuffed.filter((kind) => kind === FIXED_STUFF).length;
  return { ...encoded, fixedStuffBits, dataPhaseBits: wire.ackSlot - wire.dataPhaseStart };
}
