// What passes between a transport's child process and its parent.
import type { BusRecord } from '../../can/bus-record.js';
import type { Frame } from '../../can/frame.js';
import type { TransportOptions, TransportStatus } from './contract.js';
import type { TransportAddress } from './registry.js';

export type Settings = Pick<
  TransportOptions,
  'bitrate' | 'dataBitrate' | 'listenOnly' | 'allowAck' | 'sendTimeoutMs' | 'timeBase'
>;

export type Call =
  | { method: 'open'; address: TransportAddress; settings: Settings }
  | { method: 'send'; frame: Frame }
  | { method: 'status' }
  | { method: 'close' };

export type Request = Call & { tag: number };

/** The child sends these in batches, in the order in which they arose. */
export type Notice =
  | BusRecord
  | { kind: 'reply'; tag: number; error?: string; status?: TransportStatus }
  | { kind: 'warning' | 'failure'; message: string };
