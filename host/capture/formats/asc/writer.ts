import { decodeErrorReport } from '../../../can/error-report.js';
import { formatBytes } from '../../../can/frame.js';
import { ASC_COMMENT, formatAscDate, parseAscDateUs } from './header.js';
import { VECTOR_FLAG } from './frame.js';
import { CandumpFormatter, formatErrorFrame } from '../candump/log.js';
import { channelName, type CaptureEvent, type FrameSlot } from '../../record.js';
import { EARLIEST_DATE_US, formatStamp } from '../../time-text.js';
import { CaptureWriter } from '../writer.js';

const DIGITS = Buffer.from('0123456789ABCDEF');
const [LF, SPACE, DOT, ZERO] = [0x0a, 0x20, 0x2e, 0x30];
const STAMP_COLUMNS = 11;
const MAX_CLASSIC_LINE_BYTES = 100;
const MAX_CACHED_HEADS = 1 << 14;
const STATE_WORDS = { active: 'error active', warning: 'warning level', passive: 'error passive', 'bus-off': 'busoff' };

interface Channel {
  name: string;
  number: number;
  /** The text between a line's time and its length code, by identifier, direction and type. */
  heads: Map<number, Buffer>;
}

function formatId({ id, extended }: FrameSlot): string {
  return `${id.toString(16).toUpperCase()}${extended ? 'x' : ''}`;
}

/** Writes Vector ASC. Classic frames go straight to bytes, since a large capture holds little else. */
export class AscWriter extends CaptureWriter {
  private startUs: number | undefined;
  private readonly channels: Channel[] = [];
  private channel: Channel | undefined;
  private cachedHeads = 0;
  private knowsDirection = true;
  private readonly candump = new CandumpFormatter();
  /** Losses before the first frame wait for it, since they may have no time from which to date the file. */
  private readonly earlyLosses: string[] = [];

  frame(slot: FrameSlot): void {
    const channel = this.begin(slot);
    if (!slot.sent && this.knowsDirection === (slot.sent === undefined)) {
      this.knowsDirection = !this.knowsDirection;
      this.line(`// ${ASC_COMMENT.direction}: ${this.knowsDirection ? 'known' : 'unknown'}`);
    }
    this.stamp(slot.timeUs);
    if (slot.fd) this.fdFrame(slot, channel);
    else this.classicFrame(slot, channel);
  }

  event(event: CaptureEvent): void {
    if (event.kind === 'loss') {
      this.notes.add('ASC has no record for lost frames, so they are in comments that only canrig reads');
      const line = `// ${this.candump.timedDropLine(event, event.interface)}`;
      return void (this.startUs === undefined ? this.earlyLosses.push(line) : this.line(line));
    }
    const { number } = this.begin(event);
    const { state, transmitErrorCounter, receiveErrorCounter } = decodeErrorReport(event);
    if (event.statusOnly && state) {
      const counters =
        transmitErrorCounter === undefined ? '' : ` - TxErr: ${transmitErrorCounter} RxErr: ${receiveErrorCounter}`;
      this.stamp(event.timeUs);
      return this.line(` CAN ${number} Status:chip status ${STATE_WORDS[state]}${counters}`);
    }
    this.line(`// ${ASC_COMMENT.errorFrame}: ${formatErrorFrame(event)}`);
    this.stamp(event.timeUs);
    this.line(` ${number}  ErrorFrame`);
  }

  override end(): void {
    this.line('End TriggerBlock');
  }

  private begin({ timeUs, interface: name }: Pick<FrameSlot, 'timeUs' | 'interface'>): Channel {
    if (this.startUs === undefined) this.header(timeUs);
    if (this.channel?.name !== name) {
      this.channel = this.channels.find((channel) => channel.name === name) ?? this.addChannel(name);
    }
    return this.channel;
  }

  /** Times count from the date as it reads back, which keeps them exact whatever the date lost. */
  private header(firstUs: number): void {
    const date = formatAscDate(firstUs < EARLIEST_DATE_US ? 0 : firstUs);
    this.startUs = parseAscDateUs(date);
    const lines = [`date ${date}`, 'base hex  timestamps absolute', 'internal events logged'];
    lines.push(`Begin Triggerblock ${date}`, '   0.000000 Start of measurement');
    for (const line of lines.concat(this.earlyLosses)) this.line(line);
  }

  /** `can2` and `vcan2` get channel 3 if that is free. */
  private addChannel(name: string): Channel {
    let number = Number(/(?<!\d)\d\d?$/.exec(name)?.[0] ?? 0) + 1;
    while (this.channels.some((channel) => channel.number === number)) number++;
    if (name !== channelName(number)) this.line(`// ${ASC_COMMENT.interface}: ${name} on channel ${number}`);
    this.channels.push({ name, number, heads: new Map() });
    return this.channels.at(-1)!;
  }

  private stamp(timeUs: number): void {
    this.reserve(MAX_CLASSIC_LINE_BYTES);
    const offsetUs = timeUs - this.startUs!;
    const { bytes } = this;
    if (offsetUs < 0) {
      this.notes.add('some records are older than the first, so their times are negative, which not every tool reads');
      this.length += bytes.write(`-${formatStamp(-offsetUs)}`.padStart(STAMP_COLUMNS), this.length);
      return;
    }
    let seconds = Math.floor(offsetUs / 1e6);
    let fraction = (offsetUs - seconds * 1e6) | 0;
    const start = this.length;
    let at = (this.length += seconds < 1e4 ? STAMP_COLUMNS : String(seconds).length + 7);
    for (let count = 0; count < 6; count++, fraction = (fraction / 10) | 0) bytes[--at] = ZERO + (fraction % 10);
    bytes[--at] = DOT;
    do bytes[--at] = ZERO + (seconds % 10);
    while ((seconds = Math.floor(seconds / 10)) > 0);
    while (at > start) bytes[--at] = SPACE;
  }

  private classicFrame(slot: FrameSlot, channel: Channel): void {
    const head = this.headOf(slot, channel);
    const { bytes } = this;
    const { data, size } = slot;
    let at = this.length;
    for (let index = 0; index < head.length; index++) bytes[at++] = head[index]!;
    bytes[at++] = DIGITS[slot.dlc]!;
    for (let index = 0; index < size; index++) {
      bytes[at++] = SPACE;
      bytes[at++] = DIGITS[data[index]! >> 4]!;
      bytes[at++] = DIGITS[data[index]! & 0xf]!;
    }
    bytes[at++] = LF;
    this.length = at;
  }

  private headOf(slot: FrameSlot, { number, heads }: Channel): Buffer {
    const key = (slot.id << 3) | (slot.extended ? 4 : 0) | (slot.sent ? 2 : 0) | (slot.remote ? 1 : 0);
    let head = heads.get(key);
    if (head) return head;
    const [direction, type] = [slot.sent ? 'Tx' : 'Rx', slot.remote ? 'r' : 'd'];
    head = Buffer.from(` ${String(number).padEnd(2)} ${formatId(slot).padEnd(15)} ${direction}   ${type} `);
    if (this.cachedHeads++ < MAX_CACHED_HEADS) heads.set(key, head);
    return head;
  }

  /** The duration, the bit count, the CRC and the bit timings are not known, and are 0. */
  private fdFrame(slot: FrameSlot, { number }: Channel): void {
    const [brs, esi] = [Number(slot.bitRateSwitch), Number(slot.errorPassive)];
    const flags = VECTOR_FLAG.fd | (brs * VECTOR_FLAG.bitRateSwitch) | (esi * VECTOR_FLAG.errorPassive);
    const start = ` CANFD ${String(number).padStart(3)} ${slot.sent ? 'Tx' : 'Rx'} ${formatId(slot).padStart(10)}`;
    const data = formatBytes(slot.data.subarray(0, slot.size)).replace(/../g, ' $&');
    const lengths = `${slot.dlc.toString(16)} ${String(slot.size).padStart(2)}`;
    this.line(`${start}${' '.repeat(35)}${brs} ${esi} ${lengths}${data} 0 0 ${flags.toString(16)} 0 0 0 0 0`);
  }
}
