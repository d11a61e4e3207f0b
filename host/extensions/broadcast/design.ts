// From a message set to its streams: their protocols, identifiers and delays.
import { byPriority, type Identifier } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import type { Message, MessageSet } from '../../messages/message-set.js';
import { quote } from '../../messages/wording.js';
import { BroadcastModel, MAX_ATTEMPTS, type StreamTiming } from '../../model/broadcast.js';
import {
  BROADCAST_PROTOCOLS,
  dataIdentifier,
  STANDARD_STREAMS,
  type BroadcastProtocol,
} from '../../protocols/broadcast/identifiers.js';
import type { BroadcastSettings } from './settings.js';

/** The analysis takes a time that grows with the square of this. */
const MAX_STREAMS = 512;

export interface DesignedStream extends StreamTiming {
  message: Message;
  protocol: BroadcastProtocol;
  /** Of the data frame. */
  wire: Identifier;
}

export interface Design {
  /** In priority order. */
  streams: DesignedStream[];
  utilization: number;
}

function protocolOf({ broadcast = 'unreliable', line, fd, id }: Message, file: string): BroadcastProtocol {
  if (fd) throw new InputError({ file, line }, `id ${id} is a CAN FD frame`, 'broadcast classic frames only');
  const protocol = BROADCAST_PROTOCOLS.find((name) => name === broadcast);
  if (protocol) return protocol;
  const fix = `use one of ${BROADCAST_PROTOCOLS.join(', ')}`;
  throw new InputError({ file, line }, `broadcast cannot be ${quote(broadcast)}`, fix);
}

/** The set's own ids if they all leave room for the protocol bits, and otherwise their ranks. */
function streamNumbers(messages: Message[]): Identifier[] {
  if (messages.every(({ id, extended }) => !extended && id < STANDARD_STREAMS)) return messages;
  const extended = messages.length > STANDARD_STREAMS || messages.some((message) => message.extended);
  return messages.map((_, id) => ({ id, extended }));
}

/** `latencyUs` is how late the nodes may release a message. */
export function designOf(set: MessageSet, bitrate: number, settings: BroadcastSettings, latencyUs = 0): Design {
  const messages = set.messages.toSorted(byPriority);
  if (messages.length === 0 || messages.length > MAX_STREAMS) {
    const fix = `give from 1 to ${MAX_STREAMS} for atomic broadcast`;
    throw new InputError({ file: set.file }, `there are ${messages.length} messages with a period`, fix);
  }
  const numbers = streamNumbers(messages);
  const streams = messages.map((message, rank) => {
    const protocol = protocolOf(message, set.file);
    return { message, protocol, wire: dataIdentifier(numbers[rank]!, protocol) };
  });
  const model = new BroadcastModel(
    streams.map(({ message: { size, periodUs, jitterUs }, protocol, wire: { extended } }) => ({
      protocol,
      extended,
      size,
      periodUs,
      jitterUs: jitterUs + latencyUs,
    })),
    { ...settings, bitrate, nodeDelayUs: settings.nodeDelay, receivers: Math.max(1, set.nodes.length - 1) },
  );
  const timings = model.timings();
  return { streams: streams.map((stream, rank) => ({ ...stream, ...timings[rank]! })), utilization: model.utilization };
}

/** Why a stream's protocol cannot give its guarantees, or undefined if it can. */
export function whyProtocolCannotRun({ protocol, worstUs, attempts, message }: DesignedStream): string | undefined {
  if (protocol === 'unreliable') return undefined;
  if (!Number.isFinite(worstUs)) return 'the bus is full before its priority';
  if (attempts > MAX_ATTEMPTS) return 'errors are too frequent to tell when nobody acknowledges a recovery frame';
  if (worstUs <= message.periodUs) return undefined;
  const times = `${formatTime(Math.ceil(worstUs))}, and its period is ${formatTime(message.periodUs)}`;
  return `two instances could be in flight, as delivery may take ${times}`;
}
