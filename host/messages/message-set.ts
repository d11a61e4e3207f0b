import type { Identifier } from '../can/identifier.js';
import type { MessageLayout } from './signals/signal.js';

/** How much a node cares about receiving a message. `allowedFlags` is the MRMC+ paper's ANEFT. */
export type Criticality = { level: 'high' } | { level: 'low'; allowedFlags: number } | { level: 'none' };

/** A periodic message, or a sporadic one with its minimum gap as the period. */
export interface Message extends Identifier {
  name?: string;
  /** The sender. */
  node: string;
  /** Payload bytes. */
  size: number;
  fd: boolean;
  /** Whether an FD frame switches to the data bit rate. */
  bitRateSwitch: boolean;
  periodUs: number;
  /** Whether the period is only a minimum gap. Absent where the set does not say. */
  sporadic?: boolean;
  deadlineUs: number;
  jitterUs: number;
  offsetUs?: number;
  /** A fixed payload of `size` bytes, in hex. */
  data?: string;
  /** The atomic broadcast protocol that the set names for this message. */
  broadcast?: string;
  /** The receptions that the set names. Any other node's reception is `high`. */
  receptions: ReadonlyMap<string, Criticality>;
  /**
   * The nodes that use the message, and so can lose it; absent if the file names none, which means all. It may list
   * nodes that are excluded from the set. It has no bearing on criticality: every node checks every frame.
   */
  receivers?: string[];
  /** The line of the file that defines the message. */
  line?: number;
}

/** A message that the file defines and that cannot be timed. */
export interface LeftOutMessage extends Identifier {
  name?: string;
  node: string;
  reason: string;
  receivers?: string[];
  line?: number;
  /** Present if only the period is missing, so that a minimum gap can bring the message in. */
  shape?: FrameShape;
}

/** A left-out message as an analysis lists it. */
export function listedLeftOut({
  id,
  extended,
  name,
  node,
  reason,
  line,
}: LeftOutMessage): Omit<LeftOutMessage, 'shape'> {
  return { id, extended, name, node, reason, line };
}

/** What the length of a frame depends on, besides its identifier's format. */
export type FrameShape = Pick<Message, 'size' | 'fd' | 'bitRateSwitch'>;

/** The messages of one bus, with their senders and timing. */
export interface MessageSet {
  file: string;
  /** Every node that the file names, whether or not it sends. */
  nodes: string[];
  /** In the order of the file. */
  messages: Message[];
  leftOut: LeftOutMessage[];
  /** The signals of the messages, also of those left out. Absent if the format has none. */
  layouts?: MessageLayout[];
  /** What the reader had to assume or repair, each with its file and line. */
  warnings: string[];
  /** The format makes every period a cycle time, and none a minimum gap. */
  hasCycleTimes?: true;
  /** In bit/s, where the file states them. */
  bitrate?: number;
  dataBitrate?: number;
}

/** The node that sends the messages for which the file names no sender. */
export const STAND_IN_NODE = 'unnamed';

export function isReceiver({ node: sender, receivers }: Message, node: string): boolean {
  return node !== sender && (receivers?.includes(node) ?? true);
}

export function criticalityOf(message: Message, receiver: string): Criticality {
  return message.receptions.get(receiver) ?? { level: 'high' };
}
