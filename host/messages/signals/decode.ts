import { BitField, physicalOf } from './bits.js';
import { selects, type MessageLayout, type Signal, type SignalValue } from './signal.js';

/** Physical values by signal name. */
export type SignalValues = Record<string, SignalValue>;

class SignalReader {
  readonly bits: BitField;
  readonly name: string;
  private readonly scale: number;
  private readonly offset: number;
  multiplexer: SignalReader | undefined = undefined;

  constructor(readonly signal: Signal) {
    this.bits = new BitField(signal);
    this.name = signal.name;
    this.scale = signal.scale;
    this.offset = signal.offset;
  }

  isIn(data: Uint8Array, size: number): boolean {
    if (this.bits.endByte > size) return false;
    const { multiplexer } = this;
    if (multiplexer === undefined) return true;
    return multiplexer.isIn(data, size) && selects(this.signal.multiplexing!, multiplexer.bits.read(data));
  }

  physical(data: Uint8Array): SignalValue {
    const raw = this.bits.read(data);
    if (typeof raw === 'number') {
      const physical = raw * this.scale + this.offset;
      if (Math.abs(physical) <= Number.MAX_SAFE_INTEGER) return physical;
    }
    return physicalOf(this.signal, raw);
  }
}

/** Reads the signals of one message. Make one for each message and keep it: the work is done in the constructor. */
export class MessageDecoder {
  private readonly byName: Map<string, SignalReader>;
  private readonly wanted: SignalReader[];

  /**
   * @param layout The message.
   * @param signals Those of its signals that `decode` gives. The default is all.
   */
  constructor(
    readonly layout: MessageLayout,
    signals: readonly Signal[] = layout.signals,
  ) {
    this.byName = new Map(layout.signals.map((signal) => [signal.name, new SignalReader(signal)]));
    for (const reader of this.byName.values()) {
      const { multiplexing } = reader.signal;
      reader.multiplexer = multiplexing && this.byName.get(multiplexing.multiplexer);
    }
    this.wanted = signals.flatMap(({ name }) => this.byName.get(name) ?? []);
  }

  /** The signals that the payload holds: not those of another multiplexer value, nor those past a short frame's end. */
  decode(data: Uint8Array, size = data.length): SignalValues {
    const values: SignalValues = {};
    for (const reader of this.wanted) {
      if (!reader.isIn(data, size)) continue;
      const value = reader.physical(data);
      if (reader.name !== '__proto__') values[reader.name] = value;
      // An assignment to that name would be lost.
      else Object.defineProperty(values, reader.name, { value, enumerable: true });
    }
    return values;
  }

  /** One physical value, or undefined if the payload does not hold the signal. */
  value(name: string, data: Uint8Array): SignalValue | undefined {
    return this.readerIn(name, data)?.physical(data);
  }

  /** The same, before scale and offset. */
  raw(name: string, data: Uint8Array): SignalValue | undefined {
    return this.readerIn(name, data)?.bits.read(data);
  }

  /** The name that the signal's value table has for the value, if any. */
  label(name: string, data: Uint8Array): string | undefined {
    return this.byName.get(name)?.signal.labels?.[String(this.raw(name, data))];
  }

  private readerIn(name: string, data: Uint8Array): SignalReader | undefined {
    const reader = this.byName.get(name);
    return reader?.isIn(data, data.length) ? reader : undefined;
  }
}
