// Reads Vector's ASCII log.
import { ERROR_FLAG, type ControllerState, type ErrorReport } from '../../../can/error-report.js';
import { parseBytes } from '../../../can/frame.js';
import { AscFrameReader, couldGoOn } from './frame.js';
import { ASC_COMMENT, parseAscDateUs } from './header.js';
import { DROP_LINE, readDropLine } from '../candump/log.js';
import { busError, sja1000Error, statusReport } from '../foreign-errors.js';
import { joinedLineProblem, lineText, quoteLine, type LineParser } from '../lines.js';
import type { Reading } from '../../reading.js';
import { channelName } from '../../record.js';
import { parseStampUs } from '../../time-text.js';

const BASE = /^base\s+(hex|dec)(?:\s+timestamps\s+(absolute|relative))?/i;
const FIRST_EVENT = /^\d+[.,]\d+\s+(CANFD\s+\d+\s+[RT]x\s|\d+\s+(ErrorFrame|\w+\s+[RT]x\s+[dr]\b))/i;
const FRAMING = /^((no )?internal events logged|end\s+triggerblock)$/i;
const STATUS = /^\S+\s+CAN\s+(\d+)\s+Status:(.*?)(?:TxErr:\s*(\d+)\s+RxErr:\s*(\d+))?$/i;
const STATE_WORDS: [RegExp, ControllerState][] = [
  [/bus[ -]?off/i, 'bus-off'],
  [/passive/i, 'passive'],
  [/warn/i, 'warning'],
  [/active/i, 'active'],
];
const OWN_COMMENT = new RegExp(`^(${Object.values(ASC_COMMENT).join('|')}): (\\S+)(?: on channel (\\d+))?$`);

/** The start of a CAN event, or of an untimed line that bears on the records. */
const LINE_START = new RegExp(
  [
    String.raw`\d[.,]\d+\s+(CAN(FD)?\s+\d+\s|\d+\s+(ErrorFrame|OverloadFrame|Statistic|J1939TP|\S+\s+[RT]x)|Start (of|der) Me)`,
    String.raw`//\s*(DROPCOUNT|${Object.values(ASC_COMMENT).join('|')}):`,
    String.raw`base\s+(hex|dec)\s+timestamps|Begin\s+Triggerblock`,
  ].join('|'),
  'i',
);
const OWN_START = /^[/\s]*(-?[\d.,]+|\w+)/;
/** Only a time stamp has so many decimals, so a second one in a CAN event shows that another line ran into it. */
const CAN_EVENT_AND_TIME = /^\s+(?:CAN(?:FD)?\s+)?\d+\s.*\d[.,]\d{4,}\s/i;

function holdsSecondLine(text: string): boolean {
  const rest = text.replace(OWN_START, '');
  return LINE_START.test(rest) || (!text.startsWith('//') && CAN_EVENT_AND_TIME.test(rest));
}

export function isAscLine(text: string): boolean {
  return BASE.test(text) || FIRST_EVENT.test(text);
}

export class AscParser implements LineParser {
  private readonly frames: AscFrameReader;
  private relative = false;
  private startUs = 0;
  private triggerUs = NaN;
  private offsetUs = 0;
  private knowsDirection = true;
  private nextError: ErrorReport | undefined;
  private readonly names = new Map<string, string>();

  constructor(private readonly reading: Reading) {
    this.frames = new AscFrameReader(reading.slot, (text) => reading.note(text));
  }

  line(bytes: Buffer, start: number, end: number, ended: boolean): void {
    const text = lineText(bytes, start, end);
    const words = text.split(/\s+/);
    const stampUs = parseStampUs(words[0]!);
    if (Number.isNaN(stampUs)) return this.untimedLine(text);
    this.offsetUs = this.relative ? this.offsetUs + stampUs : stampUs;
    this.reading.slot.timeUs = this.startUs + this.offsetUs;
    if (holdsSecondLine(text)) this.reading.bad(joinedLineProblem(text));
    else if (!this.event(words, text, ended)) {
      this.reading.bad(`${quoteLine(text)} is ${ended ? 'no whole ASC record' : 'cut off'}`);
    }
    this.nextError = undefined;
  }

  private untimedLine(text: string): void {
    const base = BASE.exec(text);
    const rest = text.slice(base?.[0].length).trim();
    if (base) {
      this.frames.radix = base[1]!.toLowerCase() === 'hex' ? 16 : 10;
      this.relative = base[2]?.toLowerCase() === 'relative';
    }
    if (holdsSecondLine(text)) {
      this.reading.bad(joinedLineProblem(text));
    } else if (/^date\s/i.test(text)) {
      const dateUs = parseAscDateUs(text.slice(0, 100));
      if (Number.isNaN(dateUs)) this.reading.note('the date in the header is unreadable, so times count from 0');
      this.startUs = dateUs || 0;
      this.offsetUs = 0;
    } else if (/^begin\s+triggerblock/i.test(text)) {
      this.triggerUs = parseAscDateUs(text.slice(0, 100));
    } else if (text.startsWith('//')) {
      this.comment(text.slice(2).trim());
    } else if (rest !== '' && !FRAMING.test(rest)) {
      this.reading.bad(`${quoteLine(text)} is no ASC line`);
    }
  }

  private comment(text: string): void {
    const drop = DROP_LINE.exec(text);
    if (drop) return readDropLine(drop, this.reading);
    const [, key, value = '', channel] = OWN_COMMENT.exec(text) ?? [];
    if (key === ASC_COMMENT.interface && channel && channel.length <= 3) this.names.set(channel, value);
    if (key === ASC_COMMENT.direction) this.knowsDirection = value !== 'unknown';
    if (key === ASC_COMMENT.errorFrame && /^[23][0-9A-F]{7}#[0-9A-F]{16}$/.test(value)) {
      this.nextError = { classes: parseInt(value, 16) & ~ERROR_FLAG, data: parseBytes(value.slice(9))! };
    } else if (text.startsWith('DROPCOUNT') || text.startsWith(ASC_COMMENT.errorFrame)) {
      this.reading.bad(`${quoteLine(text)} is no whole record of a loss or an error frame`);
    }
  }

  /** False if the line is damaged. */
  private event(words: string[], text: string, ended: boolean): boolean {
    const isFd = words[1]?.toUpperCase() === 'CANFD';
    const channel = words[isFd ? 2 : 1] ?? '';
    const mayLackChannel = !isFd || /^Start$/i.test(channel);
    if (!/^\d+$/.test(channel)) return mayLackChannel && words.length > 2 && this.otherEvent(words, text, ended);
    this.reading.slot.interface = this.nameOf(channel);
    if (/^ErrorFrame$/i.test(words[isFd ? 4 : 2] ?? '')) return this.errorFrame(text);
    const direction = words[3]?.toLowerCase();
    if (direction === 'txrq') return this.skip('transmit request');
    if (direction !== 'rx' && direction !== 'tx') {
      const [, kind] = /^(Statistic|J1939TP|OverloadFrame)/i.exec(words[2] ?? '') ?? [];
      return kind !== undefined && this.skip(`${kind} line`);
    }
    this.reading.slot.sent = direction === 'tx' || (this.knowsDirection ? false : undefined);
    if (!(isFd ? this.frames.readFd(words, ended) : this.frames.readClassic(words, ended))) return false;
    this.reading.frame();
    return true;
  }

  private otherEvent(words: string[], text: string, ended: boolean): boolean {
    if (/Start (of measurement|der Messung)$/i.test(text)) {
      // python-can dates the file by the clock, and the trigger block by the first frame.
      if (!Number.isNaN(this.triggerUs)) this.startUs = this.triggerUs;
      return true;
    }
    if (/^Start (of|der) Me/i.test(words.slice(1, 4).join(' '))) return false;
    const status = STATUS.exec(text.slice(0, 200));
    if (status) return this.status(status, ended);
    // A frame whose channel is garbled, or the start of a status line, must not pass for an event of another bus.
    const isFrame = /^[RT]x [dr]$/i.test(words.slice(3, 5).join(' '));
    const isStatus = words[1] === 'CAN' && 'Status:'.startsWith(words[3] ?? '');
    return ended && !isFrame && !isStatus && /^[a-z]/i.test(words[1]!) && this.skip('line of another kind of event');
  }

  private status([, channel = '', status = '', sending, receiving]: RegExpExecArray, ended: boolean): boolean {
    if (/\s-(\s+T\w*)?$|TxErr/i.test(status.trimEnd()) && !sending) return false;
    if (!ended && couldGoOn(Number(receiving))) return false;
    this.reading.slot.interface = this.nameOf(channel);
    const [, state] = STATE_WORDS.find(([pattern]) => pattern.test(status)) ?? [];
    const counters = sending ? { transmitErrorCounter: Number(sending), receiveErrorCounter: Number(receiving) } : {};
    if (/overrun|overflow/i.test(status)) this.reading.loss("the logger's receive queue overran");
    else if (state) this.reading.error(statusReport(state, counters));
    else return ended && this.skip('status line');
    return true;
  }

  private errorFrame(text: string): boolean {
    const [, code] = /ECC:\s*([01]{8})/.exec(text) ?? [];
    if (!code && text.includes('ECC')) return false;
    this.reading.error(this.nextError ?? (code ? sja1000Error(parseInt(code, 2)) : busError()));
    return true;
  }

  private nameOf(channel: string): string {
    return this.names.get(channel) ?? channelName(Number(channel));
  }

  private skip(kind: string): true {
    this.reading.unsupported(kind);
    return true;
  }
}
