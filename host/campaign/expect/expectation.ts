// What a campaign expects of the devices on its bus. This is plain data: it is recorded, and goes to other threads.
import type { Identifier } from '../../can/identifier.js';
import type { MessageLayout } from '../../messages/signals/signal.js';
import type { UdsSettings } from '../../protocols/uds/exchange.js';

export type Limits = [least: number, most: number];

/** From the start of the case. Without `untilUs`, it lasts to the end. */
export interface TimeWindow {
  fromUs: number;
  untilUs?: number;
}

export interface NamedMessage extends Identifier {
  name?: string;
  node: string;
}

export interface SignalCondition {
  /** It holds only the signal and its multiplexers. */
  layout: MessageLayout;
  signal: string;
  /** A raw value in decimal, which may be beyond 2⁵³; or a range of physical values. */
  holds: { raw: string } | { range: Limits };
}

/** How a tester reaches one device. */
export interface DiagnosticAddress {
  request: Identifier;
  response: Identifier;
  /** Present if the tester sends CAN FD frames. */
  fd?: { bitRateSwitch: boolean };
  settings: UdsSettings;
}

/** What a diagnostic request must bring. In `pattern`, null stands for any byte, and `open` allows further bytes. */
export type ExpectedResponse =
  | { kind: 'positive' }
  | { kind: 'bytes'; pattern: (number | null)[]; open: boolean }
  | { kind: 'dtcs'; names: string[] };

export type Demand =
  | ({ kind: 'cycle'; message: NamedMessage; limitsUs: Limits } & TimeWindow)
  | ({ kind: 'length'; message: NamedMessage; size: number } & TimeWindow)
  | ({ kind: 'signal'; condition: SignalCondition } & TimeWindow)
  | ({ kind: 'reaction'; condition: SignalCondition; limitsUs: Limits } & TimeWindow)
  | ({ kind: 'error-frames'; most: number } & TimeWindow)
  | ({
      kind: 'bus-off-recovery';
      device: string;
      limitsUs: Limits;
      /** Which bus-offs of a series it is about, counted from 1. Without `last`, all from `first` on. */
      series: { first: number; last?: number };
    } & TimeWindow)
  | { kind: 'diagnostic'; device: string; atUs: number; request: number[]; response: ExpectedResponse };

/** An entry of a campaign's `expect`, checked. One with a slow recovery makes two. */
export type Expectation = Demand & { name: string };

export type ExpectationOf<Kind extends Expectation['kind']> = Extract<Expectation, { kind: Kind }>;
