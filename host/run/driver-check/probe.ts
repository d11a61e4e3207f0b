// One situation that a node is put in. Times count from its start, on the injector's clock.
import { longestFdFrameBits, longestFrameBits } from '../../can/fields.js';
import type { ProbeMessage } from './subjects.js';

/** By the name that results.json gives each probe, in the words of a finding. */
export const SITUATIONS = {
  'reverse-order': 'priorities released in reverse behind a busy bus',
  'back-to-back': 'back-to-back frames',
  'full-mailboxes': 'all mailboxes full and then an urgent frame',
  'lost-arbitration': 'a lost arbitration',
  'off-tick': 'releases off any tick',
  'second-instance': 'a second instance while the first still waits',
  error: 'an error in an attempt',
  'many-releases': 'a long series of releases',
  'bus-off': 'a bus-off and its recovery',
} as const;

export type ProbeName = keyof typeof SITUATIONS;

export interface Release {
  message: ProbeMessage;
  atUs: number;
  /** Makes it the first of a series. */
  series?: { count: number; periodUs: number };
}

export interface Probe {
  name: ProbeName;
  node: string;
  releases: Release[];
  /** So many attempts of this message meet a bit error. */
  errors?: { message: ProbeMessage; count: number };
  /** By then sound nodes have sent everything. */
  lengthUs: number;
}

/** With the most stuff bits and the intermission, and as if a CAN FD frame did not switch its bit rate. */
export function longestUs({ id: { extended }, size, fd }: ProbeMessage, bitrate: number): number {
  return ((fd ? longestFdFrameBits : longestFrameBits)({ extended, size }) * 1e6) / bitrate;
}

/** Without stuff bits. Of a CAN FD frame that switches its bit rate, only the slow bits count. */
export function shortestUs({ id: { extended }, size, brs }: ProbeMessage, bitrate: number): number {
  return (((extended ? 20 : 0) + (brs ? 29 : 47 + 8 * size)) * 1e6) / bitrate;
}
