import { arbitrationKey } from '../can/identifier.js';
import { formatPlace, InputError, type Place } from '../input/input-error.js';
import { checkCount, MAX_NAME_LENGTH } from './limits.js';
import type { LeftOutMessage, Message, MessageSet } from './message-set.js';
import type { MessageLayout } from './signals/signal.js';
import { usableSignals } from './signals/usable.js';
import { describeId, quote } from './wording.js';

/** Collects what a reader finds, and holds the rules that are the same for every file format. */
export class SetBuilder {
  private readonly nodes = new Set<string>();
  private readonly messages: Message[] = [];
  private readonly leftOut: LeftOutMessage[] = [];
  private readonly layouts: MessageLayout[] = [];
  private readonly lineOfId = new Map<number, number | undefined>();
  private readonly warnings = new Map<string, { text: string; count: number }>();

  constructor(readonly file: string) {}

  at(line?: number): Place {
    return { file: this.file, line };
  }

  /** Of the warnings of one `kind`, the first is shown and the rest are counted. */
  warn(kind: string, line: number | undefined, text: string): void {
    const first = this.warnings.get(kind);
    if (first) first.count += 1;
    else this.warnings.set(kind, { text: `${formatPlace(this.at(line))}: ${text}`, count: 1 });
  }

  addNode(name: string, line?: number): void {
    if (name === 'bus') {
      throw new InputError(this.at(line), 'the node name "bus" means every node in a campaign', 'rename the node');
    }
    if (name.length > MAX_NAME_LENGTH || /[\p{Cc}\ufffd]/u.test(name)) {
      const fix = `use up to ${MAX_NAME_LENGTH} printable characters`;
      throw new InputError(this.at(line), `${quote(name)} cannot name a node`, fix);
    }
    this.nodes.add(name);
    checkCount('nodes', this.nodes.size, this.at(line));
  }

  addMessage(message: Message): void {
    this.register(message);
    checkCount('periodic messages', this.messages.push(message), this.at(message.line));
  }

  leaveOut(message: LeftOutMessage): void {
    this.register(message);
    this.leftOut.push(message);
  }

  /** A signal that cannot be decoded is left out with a warning, since the message can still be timed. */
  addLayout(layout: MessageLayout): void {
    const signals = usableSignals(layout, ({ name, line }, reason) =>
      this.warn(`signal ${reason.replace(/\d+/g, '')}`, line, `signal ${layout.name}.${name} ${reason}; left out`),
    );
    this.layouts.push({ ...layout, signals });
  }

  build(): MessageSet {
    const warnings = [...this.warnings.values()].map(({ text, count }) =>
      count > 1 ? `${text} (and ${count - 1} more like it)` : text,
    );
    const { file, messages, leftOut, layouts } = this;
    return { file, nodes: [...this.nodes], messages, leftOut, warnings, ...(layouts.length > 0 && { layouts }) };
  }

  private register(message: Message | LeftOutMessage): void {
    const key = arbitrationKey(message);
    if (this.lineOfId.has(key)) {
      const problem = `duplicate ${describeId(message)}, first defined on line ${this.lineOfId.get(key)}`;
      throw new InputError(this.at(message.line), problem, 'give each message an id of its own');
    }
    this.lineOfId.set(key, message.line);
    this.addNode(message.node, message.line);
  }
}
