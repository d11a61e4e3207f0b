// The statements of a DBC file about signals, as the file has them. None is ever refused: timing needs no signals.
import type { SetBuilder } from '../../set-builder.js';
import type { Multiplexing } from '../../signals/signal.js';
import { quote } from '../../wording.js';
import { withMark } from './raw-id.js';
import type { Statement } from './statements.js';

/** What the statements after the messages add to one signal. */
export interface SignalDetails {
  longName?: string;
  start?: { text: string; line: number };
  isFloat?: boolean;
  /** Raw values as written, with their names. */
  labels?: [raw: string, label: string][];
  multiplexing?: Multiplexing;
}

const TOKEN = /"(?:\\"(?!\s*$)|[^"])*"|[^\s:,;"]+/g;
const SIGNAL_ATTRIBUTE = /^\s*"?(GenSigStartValue|SystemSignalLongSymbol)\b/i;
const MAX_STATEMENT_LENGTH = 1 << 20;

function unquote(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('\\"', '"') : token;
}

function keyOf(rawId: number, signal: string): string {
  return `${withMark(rawId)} ${signal}`;
}

function labelsOf(tokens: string[]): SignalDetails['labels'] {
  const labels: SignalDetails['labels'] = [];
  for (let index = 0; index < tokens.length; index += 2) {
    const [raw = '', label = ''] = tokens.slice(index, index + 2);
    if (Number.isNaN(Number(raw)) || !label.startsWith('"')) return undefined;
    labels.push([raw, unquote(label)]);
  }
  return labels;
}

export class SignalStatements {
  defaultStart: string | undefined;
  private readonly details = new Map<string, SignalDetails>();
  private readonly tables = new Map<string, SignalDetails['labels']>();
  /** Each says whether it could read the statement. */
  private readonly readers = new Map<string, (tokens: string[], line: number) => boolean>([
    ['VAL_TABLE_', (tokens) => this.readTable(tokens)],
    ['VAL_', (tokens) => this.readLabels(tokens)],
    ['SIG_VALTYPE_', (tokens) => this.readType(tokens)],
    ['SG_MUL_VAL_', (tokens) => this.readMultiplexing(tokens)],
    ['BA_', (tokens, line) => this.readAttribute(tokens, line)],
    ['BA_DEF_DEF_', (tokens) => this.readDefault(tokens)],
  ]);

  constructor(private readonly set: SetBuilder) {}

  read({ keyword, body, line }: Statement): void {
    const reader = this.readers.get(keyword);
    if (!reader || (keyword.startsWith('BA_') && !SIGNAL_ATTRIBUTE.test(body))) return;
    if (body.length <= MAX_STATEMENT_LENGTH && reader(body.match(TOKEN) ?? [], line)) return;
    this.set.warn('signal statement', line, `cannot read ${quote(keyword + body)}; ignored`);
  }

  detailsOf(rawId: number, signal: string): SignalDetails {
    return this.details.get(keyOf(rawId, signal)) ?? {};
  }

  private add(id: string, signal: string, details: SignalDetails): boolean {
    this.details.set(keyOf(Number(id), signal), { ...this.detailsOf(Number(id), signal), ...details });
    return Number.isInteger(Number(id));
  }

  /** A table that no signal uses does no harm, so a broken one is reported where it is used. */
  private readTable([name = '', ...tokens]: string[]): boolean {
    this.tables.set(name, labelsOf(tokens));
    return true;
  }

  private readLabels([id = '', signal = '', ...tokens]: string[]): boolean {
    const isOfEnvironmentVariable = !/^\d/.test(id);
    if (isOfEnvironmentVariable) return true;
    const labels = tokens.length === 1 ? this.tables.get(tokens[0]!) : labelsOf(tokens);
    return labels !== undefined && this.add(id, signal, { labels });
  }

  /** 0 is an integer, 1 a float and 2 a double. The signal's length tells the last two apart. */
  private readType([id = '', signal = '', type = '']: string[]): boolean {
    return /^[012]$/.test(type) && this.add(id, signal, { isFloat: type !== '0' });
  }

  private readMultiplexing([id = '', signal = '', multiplexer = '', ...tokens]: string[]): boolean {
    const texts = tokens.join(' ').replace(/ ?- ?/g, '-').split(' ');
    if (!texts.every((text) => /^\d+-\d+$/.test(text))) return false;
    const ranges = texts.map((text) => text.split('-').map(Number) as [number, number]);
    const earlier = this.detailsOf(Number(id), signal).multiplexing;
    const kept = earlier?.multiplexer === multiplexer ? earlier.ranges : [];
    return this.add(id, signal, { multiplexing: { multiplexer, ranges: [...kept, ...ranges] } });
  }

  private readAttribute([name = '', kind, id = '', signal = '', value]: string[], line: number): boolean {
    if (kind !== 'SG_' || value === undefined) return false;
    const text = unquote(value);
    return this.add(id, signal, /start/i.test(name) ? { start: { text, line } } : { longName: text });
  }

  private readDefault([name = '', value = '']: string[]): boolean {
    if (/start/i.test(name)) this.defaultStart = unquote(value);
    return true;
  }
}
