// The lines of `candump -l`.
import type { BusRecord, LossRecord } from '../../../can/bus-record.js';
import { ERROR_FLAG, ERROR_REPORT_SIZE, type ErrorReport } from '../../../can/error-report.js';
import { parseFrame } from '../../../can/frame-text.js';
import { formatBytes, formatFrame, parseBytes } from '../../../can/frame.js';
import type { Reading } from '../../reading.js';
import { MAX_FD_SIZE } from '../../record.js';
import { formatStamp, parseStampUs } from '../../time-text.js';

export const LOG_LINE = /^\(\s*([\d.,]+)\s*\)\s+(\S+)\s+([^\s#]+#\S*)(?:\s+([RT]))?$/i;
const XL_FRAME = /^(?:[0-9a-f]{2})?[0-9a-f]{3}#[0-9a-f]{2}:[0-9a-f]{2}:[0-9a-f]{8}#/i;
const FD_FRAME = /^([0-9a-f]{3}|[0-9a-f]{8})##([0-9a-f]?)(.*)$/i;
const ERROR_FRAME = /^([23][0-9a-f]{7})#([^#]*)$/i;

/** canrig adds the time and the cause where candump's own line would lose them. */
export const DROP_LINE =
  /^DROPCOUNT: dropped (\d{1,15}|some) CAN frames? on '(\S+)' socket \(total drops \d+\)(?: at ([\d.]+): ?(.*))?$/;
const SOCKET_OVERFLOW = "the receiving socket's queue overflowed";

export const XL_KIND = 'CAN XL frame';
export const FD_FLAG = { bitRateSwitch: 1, errorPassive: 2 } as const;

/** Fills the reading's slot from `123#11`, and returns true, or deals with what is no frame. */
export function readLogFrame(text: string, reading: Reading): boolean {
  const { slot } = reading;
  const [fd, error] = [FD_FRAME.exec(text), ERROR_FRAME.exec(text)];
  const data = parseBytes((fd?.[3] ?? error?.[2] ?? '').replaceAll('.', ''));
  if (XL_FRAME.test(text)) {
    reading.unsupported(XL_KIND);
  } else if (!data) {
    reading.bad('the data is not whole hex bytes');
  } else if (error) {
    readErrorFrame(parseInt(error[1]!, 16), data, reading);
  } else if (fd?.[2] === '') {
    reading.bad('a CAN FD frame needs a digit of flags after ##');
  } else if (fd) {
    const flags = parseInt(fd[2]!, 16);
    slot.id = parseInt(fd[1]!, 16);
    slot.extended = fd[1]!.length === 8;
    slot.setFd(data.length, Boolean(flags & FD_FLAG.bitRateSwitch), Boolean(flags & FD_FLAG.errorPassive));
    slot.data.set(data.subarray(0, MAX_FD_SIZE));
    return true;
  } else {
    return readClassicFrame(text, reading);
  }
  return false;
}

function readClassicFrame(text: string, reading: Reading): boolean {
  const { slot } = reading;
  const frame = parseFrame(text.replace('##', '#'));
  if ('problem' in frame) {
    reading.bad(frame.problem.slice(0, 200));
    return false;
  }
  slot.id = frame.id;
  slot.extended = frame.extended;
  slot.setClassic(frame.dlc, frame.remote);
  slot.data.set(frame.data);
  return true;
}

/** python-can writes error frames with no data. */
export function readErrorFrame(id: number, bytes: Uint8Array, reading: Reading): void {
  if (bytes.length !== 0 && bytes.length !== ERROR_REPORT_SIZE) {
    return reading.bad(`an error frame has ${ERROR_REPORT_SIZE} bytes, not ${bytes.length}`);
  }
  const data = new Uint8Array(ERROR_REPORT_SIZE);
  data.set(bytes);
  reading.error({ classes: id & ~ERROR_FLAG, data });
}

export function readDropLine([, count, name, stamp, cause]: RegExpExecArray, reading: Reading): void {
  reading.event({
    kind: 'loss',
    timeUs: stamp === undefined ? reading.lastTimeUs : parseStampUs(stamp),
    interface: name!,
    ...(count !== 'some' && { frames: Number(count) }),
    cause: cause ?? SOCKET_OVERFLOW,
  });
}

export function formatErrorFrame({ classes, data }: ErrorReport): string {
  return `${(ERROR_FLAG | classes).toString(16).toUpperCase()}#${formatBytes(data)}`;
}

/** Makes the lines of one candump log, without line ends. It keeps each interface's total of lost frames. */
export class CandumpFormatter {
  private readonly totalDrops = new Map<string, number>();
  private lastTimeUs = 0;

  /**
   * The log's next line.
   * @param record A frame, an error frame or a loss.
   * @param interfaceName The interface that the line names.
   */
  line(record: BusRecord, interfaceName = 'can0'): string {
    const line = this.body(record, interfaceName);
    this.lastTimeUs = record.timeUs;
    return line;
  }

  private body(record: BusRecord, name: string): string {
    if (record.kind === 'loss') {
      const isPlain = record.cause === SOCKET_OVERFLOW && record.timeUs === this.lastTimeUs;
      return isPlain ? this.dropLine(record, name) : this.timedDropLine(record, name);
    }
    const start = `(${formatStamp(record.timeUs, 10)}) ${name} `;
    if (record.kind === 'error') {
      return start + formatErrorFrame(record);
    }
    return `${start}${formatFrame(record.frame)}${record.sent === undefined ? '' : record.sent ? ' T' : ' R'}`;
  }

  /** A loss with its time and cause, whatever came before it. */
  timedDropLine(loss: LossRecord, name: string): string {
    return `${this.dropLine(loss, name)} at ${formatStamp(loss.timeUs)}: ${loss.cause.replace(/\s+/g, ' ')}`;
  }

  private dropLine({ frames }: LossRecord, name: string): string {
    const total = (this.totalDrops.get(name) ?? 0) + (frames ?? 0);
    this.totalDrops.set(name, total);
    const what = `${frames ?? 'some'} CAN frame${frames === 1 ? '' : 's'}`;
    return `DROPCOUNT: dropped ${what} on '${name}' socket (total drops ${total})`;
  }
}
