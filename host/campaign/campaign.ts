import type { Level } from '../../firmware-protocol/commands.js';
import type { Field } from '../can/fields.js';
import type { Identifier } from '../can/identifier.js';
import type { Place } from '../input/input-error.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import type { LayoutName } from '../protocols/rid.js';
import type { DiagnosticAddress, Expectation } from './expect/expectation.js';
import type { PolicyName } from './policies.js';
import type { MessageProtection, MessageSignals, RestBusFault } from './rest-bus/rest-bus.js';

/** As a fault's node: every node's receive path. */
export const WHOLE_BUS = 'bus';

/** The failures that `allow` can waive. */
export const ALLOWANCES = ['deadline-miss', 'lost-reception', 'no-recovery'] as const;
export type Allowance = (typeof ALLOWANCES)[number];

interface FaultBase {
  node: string;
  fromUs: number;
  untilUs?: number;
}

/** What an injector does to a receive path, or to the line. */
export interface Disturbing extends FaultBase {
  level: Level;
  /** It pulls the line itself dominant. `node` is then the whole bus. */
  drive?: true;
  lengthBits: [least: number, most: number];
}

export interface AimedFault extends Disturbing {
  kind: 'aimed';
  /** Without one, any frame matches. */
  target?: Identifier;
  /** Without one, `bit` counts from SOF with the stuff bits. */
  field?: Field;
  bit: number;
  repeat: number;
  holdoffUs?: number;
}

/** When timed faults arrive. A campaign sweeps over the lists. */
export type Arrivals =
  | { kind: 'once' }
  | { kind: 'periodic'; everyUs: number }
  | { kind: 'rate'; values: number[] }
  | { kind: 'ber'; values: number[] };

export interface TimedFault extends Disturbing {
  kind: 'timed';
  arrivals: Arrivals;
  burst: { count: number; gapUs: number };
}

/** The node is down from `fromUs`, and restarts at `untilUs`. */
export interface CrashFault extends FaultBase {
  kind: 'crash';
}

export interface BabbleFault extends FaultBase, Identifier {
  kind: 'babble';
  size: number;
  /** 0 for a flood. */
  periodUs: number;
}

/** One entry of a campaign's `faults`, checked. `kind` tells the sorts apart. */
export type Fault = AimedFault | TimedFault | CrashFault | BabbleFault | RestBusFault;

export interface NodeSettings {
  singleShot: boolean;
  /** Whether the node leaves bus-off by itself. */
  recover: boolean;
  /** Its controller knows no CAN FD. */
  classicOnly?: boolean;
}

/** The campaign's `protocol` key, as read. It is plain data, since it is recorded and goes to other threads. */
export interface ProtocolSettings {
  name: string;
}

/** A user's ECU that takes the place of a node. */
export interface PlacedDevice {
  name: string;
  /** What the set gives that node, with a period. The others stay in the set's `leftOut`. */
  messages: Message[];
  /** The injector's multiplexer on its receive path, if it has one. */
  channel?: number;
  /** Present for firmware in virtual time, which acts only at its ticks. */
  tickUs?: number;
  /** The times of its frames hold the delays of the host's scheduler. */
  hostTimed?: boolean;
}

/** A campaign with its files read and its names checked. */
export interface Campaign {
  name: string;
  /** Where a key of the campaign stands, for errors that only the bench can reveal. */
  placeOf(...path: (string | number)[]): Place;
  /** It has at least two nodes, and whole microseconds. */
  set: MessageSet;
  benchPath?: string;
  bitrate: number;
  /** Present exactly if the set has CAN FD messages. */
  dataBitrate?: number;
  durationUs: number;
  seed: number;
  repeats: number;
  offsets: 'random' | 'zero';
  policies: PolicyName[];
  layout: LayoutName;
  allow: Allowance[];
  capture: boolean;
  /** Absent unless the driver check is turned off. */
  driverCheck?: false;
  nodes: ReadonlyMap<string, NodeSettings>;
  faults: Fault[];
  /** What the rest bus sends in place of start values. */
  signals?: MessageSignals[];
  /** The counters and checksums of the rest bus's messages and of the devices'. */
  protection?: MessageProtection[];
  /** Set by `withDevices`, which takes these nodes and their messages out of `set`. */
  devices?: PlacedDevice[];
  /** The entries of `expect`. */
  expectations?: Expectation[];
  /** How the tester reaches each device, by its name. */
  diagnostics?: ReadonlyMap<string, DiagnosticAddress>;
  /** A script takes part, so the campaign alone does not say what was run. */
  scripted?: true;
  /** Absent for plain CAN. */
  protocol?: ProtocolSettings;
}

/** A campaign's messages and bit rates, which is all that an analysis needs. */
export interface Traffic {
  set: MessageSet;
  bitrate: number;
  dataBitrate?: number;
  protocol?: ProtocolSettings;
  placeOf: Campaign['placeOf'];
}
