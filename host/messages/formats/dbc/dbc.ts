import { FD_SIZES, MAX_CLASSIC_SIZE } from '../../../can/frame.js';
import { formatIdentifier, MAX_EXTENDED_ID, MAX_STANDARD_ID, type Identifier } from '../../../can/identifier.js';
import { MAX_BITRATE, MAX_DATA_BITRATE, MIN_BITRATE } from '../../../can/units.js';
import { InputError } from '../../../input/input-error.js';
import { Database, type Definition } from './database.js';
import { EXTENDED_MARK } from './raw-id.js';
import { classifySendType } from './send-type.js';
import { signalsOf } from './signals.js';
import { MAX_TIME_US, MIN_PERIOD_US } from '../../limits.js';
import { STAND_IN_NODE, type FrameShape, type MessageSet } from '../../message-set.js';
import { SetBuilder } from '../../set-builder.js';
import { quote } from '../../wording.js';

/** What Vector's editor writes for "no node", and the message in which it keeps signals that have none. */
const NO_NODE = /^Vector_+XXX$/i;
const PLACEHOLDER = /^VECTOR_+INDEPENDENT_SIG_MSG/i;
/** Reverse-engineered databases write XXX for a receiver that is not known. */
const NO_RECEIVER = /^(Vector_+)?XXX$/i;

/** VFrameFormat by label, or by its customary index where the file defines no labels. */
const FD_FORMAT = /fd|^1[45]$/i;
const J1939_FORMAT = /j1939|^3$/i;

const ASK_FOR_GAP = 'give a minimum gap to include it';

/** Why a message cannot be timed. */
interface Omission {
  reason: string;
}

/** Reads a message set from DBC text with LF line ends. `file` names it in errors and warnings. */
export function parseDbc(text: string, file: string): MessageSet {
  const set = new SetBuilder(file);
  return new DbcReader(new Database(text, set), set).read();
}

function isMessage({ name }: Definition): boolean {
  return !PLACEHOLDER.test(name);
}

class DbcReader {
  /** By their short names, which signals use. */
  private readonly nodes: Set<string>;

  constructor(
    private readonly database: Database,
    private readonly set: SetBuilder,
  ) {
    const senders = database.definitions.filter(isMessage).flatMap((definition) => database.sendersOf(definition));
    this.nodes = new Set([...database.nodes.map(({ name }) => name), ...senders]);
  }

  read(): MessageSet {
    const { database, set } = this;
    const definitions = database.definitions.filter(isMessage);
    if (definitions.length === 0) set.warn('empty', undefined, 'the database defines no messages');
    for (const { name, line } of database.nodes) if (!NO_NODE.test(name)) set.addNode(this.nodeName(name), line);
    for (const definition of definitions) this.add(definition);
    const bitrate = this.bitrate('bitrate', MAX_BITRATE);
    const dataBitrate = this.bitrate('dataBitrate', MAX_DATA_BITRATE);
    return { ...set.build(), bitrate, dataBitrate, hasCycleTimes: true };
  }

  private add(definition: Definition): void {
    const identifier = this.identifier(definition);
    const name = this.database.value('longName', definition.rawId)?.text || definition.name;
    if (!identifier) {
      this.set.warn('bad id', definition.line, `${name} has id ${definition.rawId}, which is no CAN id; left out`);
      return;
    }
    const senders = this.senders(definition);
    const node = senders[0] ?? STAND_IN_NODE;
    const head = { ...identifier, name, node, receivers: this.receivers(definition, node), line: definition.line };
    const signals = signalsOf(definition, this.database.signalStatements, this.set);
    const j1939 = (identifier.extended && this.isJ1939(definition)) || undefined;
    this.set.addLayout({ ...identifier, name, node, size: definition.size, j1939, signals });
    const shape = this.shape(definition);
    if ('reason' in shape) return this.set.leaveOut({ ...head, ...shape });
    const periodUs = this.periodUs(definition);
    if (typeof periodUs !== 'number') return this.set.leaveOut({ ...head, ...periodUs, shape });
    if (senders.length > 1) {
      this.set.warn('senders', head.line, `${name} has ${senders.length} senders; only ${head.node} sends it here`);
    }
    this.set.addMessage({ ...head, ...shape, periodUs, deadlineUs: periodUs, jitterUs: 0, receptions: new Map() });
  }

  /** The editor cuts names to 32 characters and keeps the whole in an attribute. */
  private nodeName(shortName: string): string {
    return this.database.value('longName', shortName)?.text || shortName;
  }

  private senders(definition: Definition): string[] {
    const named = this.database.sendersOf(definition).filter((name) => !NO_NODE.test(name));
    const senders = [...new Set(named)].map((name) => this.nodeName(name));
    for (const sender of senders) this.set.addNode(sender, definition.line);
    return senders;
  }

  /** Undefined stands for all nodes, and is the answer in any doubt: too short a list would hide a lost reception. */
  private receivers({ name, signals, hasUnreadSignal, line }: Definition, sender: string): string[] | undefined {
    const named = [...new Set(signals.flatMap(({ receivers }) => receivers))].filter((node) => !NO_RECEIVER.test(node));
    const unknown = named.find((node) => !this.nodes.has(node));
    if (unknown !== undefined) {
      this.set.warn(
        'receiver',
        line,
        `${name} has the receiver ${quote(unknown)}, which BU_ lacks; all nodes receive it`,
      );
    }
    const receivers = named.map((node) => this.nodeName(node)).filter((node) => node !== sender);
    return receivers.length === 0 || unknown !== undefined || hasUnreadSignal ? undefined : receivers.sort();
  }

  /** A message's own format overrules the network's protocol. */
  private isJ1939({ rawId }: Definition): boolean {
    const format = this.database.value('frameFormat', rawId);
    if (J1939_FORMAT.test(format?.text ?? '')) return true;
    return format?.isDefault !== false && /j1939|nmea|iso ?11783/i.test(this.database.value('protocol')?.text ?? '');
  }

  private identifier({ rawId, name, line }: Definition): Identifier | undefined {
    const id = rawId % EXTENDED_MARK;
    if (id > MAX_EXTENDED_ID) return undefined;
    const identifier = { id, extended: rawId > MAX_STANDARD_ID };
    if (identifier.extended && rawId < EXTENDED_MARK) {
      const text = `${name} has a long id without bit 31; read as extended 0x${formatIdentifier(identifier)}`;
      this.set.warn('long id', line, text);
    }
    const format = this.database.value('frameFormat', rawId);
    if (!identifier.extended && format && !format.isDefault && /extended|j1939/i.test(format.text)) {
      this.set.warn('format', line, `${name} has format ${format.text} but an id without bit 31; read as standard`);
    }
    return identifier;
  }

  private shape({ rawId, name, size, line }: Definition): FrameShape | Omission {
    const format = this.database.value('frameFormat', rawId);
    const isMarkedFd = FD_FORMAT.test(format?.text ?? '');
    if (size > MAX_CLASSIC_SIZE && !isMarkedFd) {
      if (J1939_FORMAT.test(format?.text ?? this.database.value('protocol')?.text ?? '')) {
        return { reason: `${size} bytes need the J1939 transport protocol, which is not modelled` };
      }
      if (format?.isDefault === false) return { reason: `${size} bytes do not fit a classic CAN frame` };
    }
    if (!FD_SIZES.includes(size)) return { reason: `no CAN or CAN FD frame has ${size} bytes` };
    const fd = isMarkedFd || size > MAX_CLASSIC_SIZE;
    if (fd && !isMarkedFd) this.set.warn('fd', line, `${name} has ${size} bytes and no FD mark; read as CAN FD`);
    const staysSlow = /^(0|no|off|false)$/i.test(this.database.value('bitRateSwitch', rawId)?.text ?? '');
    return { size, fd, bitRateSwitch: fd && !staysSlow };
  }

  private periodUs({ rawId, name, line }: Definition): number | Omission {
    const sendType = this.database.value('sendType', rawId)?.text ?? '';
    const kind = classifySendType(sendType);
    if (kind === 'event') return { reason: `sent on events (${sendType}); ${ASK_FOR_GAP}` };
    const periodUs = this.cycleTimeUs(rawId);
    if (periodUs === 0) return { reason: `no cycle time; ${ASK_FOR_GAP}` };
    if (kind === 'mixed') {
      this.set.warn(kind, line, `${name} is also sent on events (${sendType}); those sends are not in the model`);
    } else if (kind === 'unknown') {
      this.set.warn(kind, line, `${name} has the unknown send type ${quote(sendType)}; taken as periodic`);
    }
    return periodUs;
  }

  /** Zero means that there is none. */
  private cycleTimeUs(rawId: number): number {
    const cycleTime = this.database.value('cycleTime', rawId);
    const timeUs = Number((Number(cycleTime?.text ?? 0) * 1000).toPrecision(15));
    if (timeUs === 0 || (timeUs >= MIN_PERIOD_US && timeUs <= MAX_TIME_US)) return timeUs;
    const fix = 'give milliseconds, from 0.001 up to 24 h, or 0 for none';
    throw new InputError(this.set.at(cycleTime!.line), `${quote(cycleTime!.text)} is not a cycle time`, fix);
  }

  private bitrate(attribute: 'bitrate' | 'dataBitrate', most: number): number | undefined {
    const value = this.database.value(attribute);
    const bitrate = Number(value?.text ?? 0);
    if (bitrate >= MIN_BITRATE && bitrate <= most) return bitrate;
    if (bitrate !== 0) this.set.warn(attribute, value!.line, `${quote(value!.text)} is no bit rate in bit/s; ignored`);
    return undefined;
  }
}
