import type { SignalCondition } from '../../campaign/expect/expectation.js';
import type { Frame } from '../../can/frame.js';
import { MessageDecoder } from '../../messages/signals/decode.js';
import { pgnOf } from '../../messages/signals/frame-decoder.js';
import { signalNamed } from '../../messages/signals/signal.js';
import { isOf } from './check.js';

/** J1939's null address, which databases write for "any sender". */
const ANY_SOURCE = 0xfe;
/** Of one step. It takes up the binary noise of a product such as 3 × 0.1. */
const STEP_TOLERANCE = 1e-6;

export interface SignalReading {
  value: number;
  holds: boolean;
}

/** Tests a signal's condition on frames. */
export class ConditionTest {
  private readonly decoder: MessageDecoder;
  private readonly unit: string;
  private readonly tolerance: number;

  constructor(private readonly condition: SignalCondition) {
    const { unit, scale = 1, type } = signalNamed(condition.layout, condition.signal) ?? {};
    this.decoder = new MessageDecoder(condition.layout);
    this.unit = unit ? ` ${unit}` : '';
    this.tolerance = type === 'float' ? 0 : STEP_TOLERANCE * Math.abs(scale);
  }

  /** Undefined for a frame that does not carry the signal. */
  read(frame: Frame): SignalReading | undefined {
    const { signal, holds } = this.condition;
    const physical = this.isOfMessage(frame) ? this.decoder.value(signal, frame.data) : undefined;
    if (physical === undefined) return undefined;
    const value = Number(physical);
    if ('raw' in holds) return { value, holds: String(this.decoder.raw(signal, frame.data)) === holds.raw };
    return { value, holds: value >= holds.range[0] - this.tolerance && value <= holds.range[1] + this.tolerance };
  }

  /** As `84 km/h` or `2 (Fault)`. */
  describe({ data }: Frame): string {
    const { signal } = this.condition;
    const [value = NaN, label] = [this.decoder.value(signal, data), this.decoder.label(signal, data)];
    return `${typeof value === 'bigint' ? value : withoutNoise(value)}${label ? ` (${label})` : this.unit}`;
  }

  readonly format = (value: number): string => `${withoutNoise(value)}${this.unit}`;

  private isOfMessage(frame: Frame): boolean {
    const { layout } = this.condition;
    const isAnySource = layout.j1939 && (layout.id & 0xff) === ANY_SOURCE;
    return isAnySource ? frame.extended && pgnOf(frame.id) === pgnOf(layout.id) : isOf(frame, layout);
  }
}

function withoutNoise(value: number): number {
  return Number.isInteger(value) ? value : Number(value.toPrecision(12));
}
