// The parts of a DBC file that canrig uses, as the file states them.
import { InputError } from '../../../input/input-error.js';
import { withMark } from './raw-id.js';
import { parseSignalLine, type SignalLine } from './signal-line.js';
import { SignalStatements } from './signal-statements.js';
import { StatementScanner, type Statement } from './statements.js';
import { checkCount } from '../../limits.js';
import type { SetBuilder } from '../../set-builder.js';
import { quote } from '../../wording.js';

const ATTRIBUTES = {
  genmsgcycletime: 'cycleTime',
  cycletime: 'cycleTime',
  genmsgsendtype: 'sendType',
  sendtype: 'sendType',
  vframeformat: 'frameFormat',
  canfd_brs: 'bitRateSwitch',
  systemmessagelongsymbol: 'longName',
  systemnodelongsymbol: 'longName',
  baudrate: 'bitrate',
  baudratecanfd: 'dataBitrate',
  databaudrate: 'dataBitrate',
  protocoltype: 'protocol',
} as const;

export type Attribute = (typeof ATTRIBUTES)[keyof typeof ATTRIBUTES];

const ATTRIBUTE_OF = new Map<string, Attribute>(Object.entries(ATTRIBUTES));
const TOKEN = /"[^"]*"|[^\s:,;"]+/g;
const MAX_STATEMENT_LENGTH = 1 << 18;

export interface Definition {
  /** As written, with the extended mark if it has one. */
  rawId: number;
  name: string;
  size: number;
  sender?: string;
  signals: SignalLine[];
  /** An SG_ line could not be read, so there may be more receivers than `signals` name. */
  hasUnreadSignal?: true;
  line: number;
}

export interface Value {
  /** An enumeration's label, where the file defines one. */
  text: string;
  line: number;
  isDefault: boolean;
}

/** A message's id, a node's name, or nothing for the network. */
type Owner = number | string | undefined;

interface Entry {
  token: string;
  line: number;
}

function unquote(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1) : token;
}

function entryOf<K, V>(map: Map<K, V>, key: K, empty: V): V {
  return map.get(key) ?? map.set(key, empty).get(key)!;
}

export class Database {
  readonly nodes: { name: string; line: number }[] = [];
  readonly definitions: Definition[] = [];
  readonly signalStatements: SignalStatements;
  /** The message to which SG_ lines now belong. */
  private current: Definition | undefined;
  private readonly extraSenders = new Map<number, string[]>();
  // These three are keyed by the attribute's name in lower case.
  private readonly labels = new Map<string, string[]>();
  private readonly defaults = new Map<string, Entry>();
  private readonly values = new Map<string, Map<Owner, Entry>>();

  constructor(
    text: string,
    private readonly set: SetBuilder,
  ) {
    this.signalStatements = new SignalStatements(set);
    for (const statement of new StatementScanner(text, set).statements()) this.read(statement);
    this.warnOfOrphans();
  }

  sendersOf({ rawId, sender }: Definition): string[] {
    return [...(sender === undefined ? [] : [sender]), ...(this.extraSenders.get(withMark(rawId)) ?? [])];
  }

  value(attribute: Attribute, owner?: Owner): Value | undefined {
    const key = typeof owner === 'number' ? withMark(owner) : owner;
    const names = [...ATTRIBUTE_OF.keys()].filter((name) => ATTRIBUTE_OF.get(name) === attribute);
    for (const isDefault of [false, true]) {
      for (const name of names) {
        const entry = isDefault ? this.defaults.get(name) : this.values.get(name)?.get(key);
        if (entry) return { text: this.label(name, entry.token), line: entry.line, isDefault };
      }
    }
    return undefined;
  }

  /** An enumeration's value is written as its index or as its label. */
  private label(name: string, token: string): string {
    const labels = this.labels.get(name) ?? [];
    const text = unquote(token);
    const isIndex = /^\d+$/.test(text) && (text === token || !labels.includes(text));
    return (isIndex ? labels[Number(text)] : undefined) ?? text;
  }

  private read(statement: Statement): void {
    const { keyword } = statement;
    this.signalStatements.read(statement);
    if (keyword === 'BO_') this.readDefinition(statement);
    else if (keyword === 'SG_') this.readSignal(statement);
    // The signals below a BO_ line that is misspelt or commented out do not belong to the message before it.
    else if (keyword === '' && /^\W*BO_?\s*\d/i.test(statement.body)) this.current = undefined;
    else if (keyword === 'BU_') this.readNodes(statement);
    else if (keyword === 'BO_TX_BU_') this.readSenders(statement);
    else if (keyword === 'BA_' || keyword === 'BA_DEF_' || keyword === 'BA_DEF_DEF_') this.readAttribute(statement);
  }

  private tokensOf({ body, line }: Statement): string[] {
    if (body.length > MAX_STATEMENT_LENGTH) {
      throw new InputError(this.set.at(line), 'the statement is over the limit of 256 KiB', 'shorten it');
    }
    return body.replace(/\/\/.*/g, '').match(TOKEN) ?? [];
  }

  private malformed({ keyword, body, line }: Statement, example: string): InputError {
    return new InputError(this.set.at(line), `cannot read ${quote(keyword + body)}`, `write it as in ${example}`);
  }

  private readNodes(statement: Statement): void {
    for (const name of this.tokensOf(statement)) {
      checkCount('nodes', this.nodes.push({ name, line: statement.line }), this.set.at(statement.line));
    }
  }

  private readDefinition(statement: Statement): void {
    const [id = '', name = '', size = '', sender, ...rest] = this.tokensOf(statement);
    const { line } = statement;
    if (!/^(\d+|0x[\da-f]+)$/i.test(id) || Number(id) >= 2 ** 32 || !/^\d{1,9}$/.test(size)) {
      throw this.malformed(statement, 'BO_ 256 Name: 8 Sender');
    }
    if (rest.includes('BO_')) throw this.malformed(statement, 'BO_ 256 Name: 8 Sender, one to a line');
    this.current = { rawId: Number(id), name, size: Number(size), sender, signals: [], line };
    checkCount('message definitions', this.definitions.push(this.current), this.set.at(line));
  }

  private readSignal(statement: Statement): void {
    const { body, line } = statement;
    if (!this.current) return this.set.warn('lone signal', line, 'this signal belongs to no message; ignored');
    const signal = parseSignalLine(statement);
    if (signal) return void this.current.signals.push(signal);
    this.current.hasUnreadSignal = true;
    const example = 'SG_ Name : 0|8@1+ (1,0) [0|255] "" Receiver';
    this.set.warn('signal line', line, `cannot read ${quote(`SG_${body}`)}; left out; write it as in ${example}`);
  }

  private readSenders(statement: Statement): void {
    const [id, ...senders] = this.tokensOf(statement);
    if (!Number.isInteger(Number(id))) throw this.malformed(statement, 'BO_TX_BU_ 256 : A,B;');
    this.extraSenders.set(withMark(Number(id)), senders);
  }

  private readAttribute(statement: Statement): void {
    const { keyword, body, line } = statement;
    const name = /^\s*(?:BO_\s*|BU_\s*)?"?(\w+)/.exec(body)?.[1]?.toLowerCase() ?? '';
    if (!ATTRIBUTE_OF.has(name)) return;
    const tokens = this.tokensOf(statement);
    if (keyword === 'BA_') this.readValue(name, tokens.slice(1), statement);
    else if (keyword === 'BA_DEF_DEF_') {
      if (tokens.length !== 2) throw this.malformed(statement, 'BA_DEF_DEF_ "GenMsgCycleTime" 100;');
      this.defaults.set(name, { token: tokens[1]!, line });
    } else if (tokens.includes('ENUM')) this.labels.set(name, tokens.slice(tokens.indexOf('ENUM') + 1).map(unquote));
  }

  private readValue(name: string, tokens: string[], statement: Statement): void {
    const [kind, target] = tokens;
    if (kind === 'SG_' || kind === 'EV_') return;
    const owner = kind === 'BO_' ? withMark(Number(target)) : kind === 'BU_' ? target : undefined;
    if (tokens.length !== (owner === undefined ? 1 : 3) || Number.isNaN(owner)) {
      throw this.malformed(statement, 'BA_ "GenMsgCycleTime" BO_ 256 100;');
    }
    const entries = entryOf(this.values, name, new Map<Owner, Entry>());
    const entry = { token: tokens.at(-1)!, line: statement.line };
    const earlier = entries.get(owner);
    if (earlier && earlier.token !== entry.token) {
      this.set.warn('repeat', entry.line, `this value contradicts line ${earlier.line}; the later one is used`);
    }
    checkCount('message definitions', entries.set(owner, entry).size, this.set.at(entry.line));
  }

  /** A cycle time without its message suggests that the message's line was lost or its id mistyped. */
  private warnOfOrphans(): void {
    const defined = new Set<Owner>(this.definitions.map(({ rawId }) => withMark(rawId)));
    for (const [owner, { line }] of this.values.get('genmsgcycletime') ?? []) {
      if (!defined.has(owner)) this.set.warn('orphan', line, 'this cycle time belongs to no message; ignored');
    }
  }
}
