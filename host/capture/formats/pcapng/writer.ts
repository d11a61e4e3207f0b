// Writes pcapng with the link type LINKTYPE_CAN_SOCKETCAN, which Wireshark reads. Times are in microseconds.
import { ERROR_FLAG } from '../../../can/error-report.js';
import { MAX_CLASSIC_SIZE } from '../../../can/frame.js';
import { linuxId } from '../../../can/linux-id.js';
import { FD_FLAG } from '../candump/log.js';
import { MAX_FD_SIZE, type CaptureEvent, type FrameSlot } from '../../record.js';
import { CaptureWriter } from '../writer.js';

const BLOCK = { section: 0x0a0d0d0a, interface: 1, statistics: 5, packet: 6 } as const;
const OPTION = { comment: 1, interfaceName: 2, packetFlags: 2, dropCount: 4, interfaceDrops: 5 } as const;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const LINKTYPE_CAN_SOCKETCAN = 227;
const [INBOUND, OUTBOUND] = [1, 2];
const FD_FRAME_FLAG = 4;
const FRAME_HEADER_BYTES = 8;

interface Source {
  index: number;
  lostFrames: number;
  /** Losses that the next packet will tell of. */
  untold?: { frames: number; text: string };
}

function halves(value: number): [high: number, low: number] {
  return [Math.floor(value / 2 ** 32), value >>> 0];
}

export class PcapngWriter extends CaptureWriter {
  private readonly sources = new Map<string, Source>();
  private readonly packet = Buffer.alloc(FRAME_HEADER_BYTES + MAX_FD_SIZE);

  constructor() {
    super();
    // Version 1.0, and a section of unknown length.
    this.block(BLOCK.section, [BYTE_ORDER_MAGIC, 1, 0xffffffff, 0xffffffff]);
  }

  frame(slot: FrameSlot): void {
    const packet = this.packet.fill(0);
    packet.writeUInt32BE(linuxId(slot));
    packet[4] = slot.fd ? slot.size : Math.min(slot.dlc, MAX_CLASSIC_SIZE);
    if (slot.fd) {
      packet[5] =
        FD_FRAME_FLAG | (+slot.bitRateSwitch * FD_FLAG.bitRateSwitch) | (+slot.errorPassive * FD_FLAG.errorPassive);
    } else if (slot.dlc > MAX_CLASSIC_SIZE) {
      packet[7] = slot.dlc;
    }
    packet.set(slot.data.subarray(0, slot.size), FRAME_HEADER_BYTES);
    this.writePacket(slot, slot.fd ? MAX_FD_SIZE : MAX_CLASSIC_SIZE, slot.sent);
  }

  event(event: CaptureEvent): void {
    if (event.kind === 'error') {
      this.packet.fill(0).writeUInt32BE(ERROR_FLAG | event.classes);
      this.packet[4] = event.data.length;
      this.packet.set(event.data, FRAME_HEADER_BYTES);
      return this.writePacket(event, MAX_CLASSIC_SIZE);
    }
    const source = this.sourceOf(event.interface);
    const text = `frames lost: ${event.cause}`;
    source.lostFrames += event.frames ?? 0;
    source.untold = { frames: (source.untold?.frames ?? 0) + (event.frames ?? 0), text };
    this.block(BLOCK.statistics, [source.index, ...halves(event.timeUs)], () => {
      this.option(OPTION.comment, Buffer.from(text));
      this.countOption(OPTION.interfaceDrops, source.lostFrames);
    });
  }

  private writePacket(record: Pick<FrameSlot, 'timeUs' | 'interface'>, dataBytes: number, sent?: boolean): void {
    const source = this.sourceOf(record.interface);
    const size = FRAME_HEADER_BYTES + dataBytes;
    this.block(BLOCK.packet, [source.index, ...halves(record.timeUs), size, size], () => {
      this.padded(this.packet.subarray(0, size));
      if (sent !== undefined) this.option(OPTION.packetFlags, Buffer.of(sent ? OUTBOUND : INBOUND, 0, 0, 0));
      if (source.untold) this.option(OPTION.comment, Buffer.from(source.untold.text));
      if (source.untold?.frames) this.countOption(OPTION.dropCount, source.untold.frames);
    });
    source.untold = undefined;
  }

  private sourceOf(name: string): Source {
    if (!this.sources.has(name)) {
      this.sources.set(name, { index: this.sources.size, lostFrames: 0 });
      this.block(BLOCK.interface, [LINKTYPE_CAN_SOCKETCAN, 0], () =>
        this.option(OPTION.interfaceName, Buffer.from(name)),
      );
    }
    return this.sources.get(name)!;
  }

  /** A block's length stands at both of its ends. */
  private block(type: number, words: number[], writeRest?: () => void): void {
    const start = this.length;
    for (const word of [type, 0, ...words]) this.word(word);
    writeRest?.();
    // The end of the options.
    this.word(0);
    this.word(this.length + 4 - start);
    this.bytes.writeUInt32LE(this.length - start, start + 4);
  }

  private countOption(code: number, count: number): void {
    const value = Buffer.alloc(8);
    value.writeBigUInt64LE(BigInt(Math.min(count, Number.MAX_SAFE_INTEGER)));
    this.option(code, value);
  }

  private option(code: number, value: Buffer): void {
    this.word(code + value.length * 0x10000);
    this.padded(value);
  }

  private padded(value: Buffer): void {
    this.reserve(value.length + 3);
    this.length += value.copy(this.bytes, this.length);
    while (this.length % 4 !== 0) this.bytes[this.length++] = 0;
  }

  private word(value: number): void {
    this.reserve(4);
    this.length = this.bytes.writeUInt32LE(value, this.length);
  }
}
