// What passes between the simulation and the thread of a JavaScript device.
import type { MessagePort } from 'node:worker_threads';
import type { DeviceFrame } from '../../sim/devices/device-frame.js';
import type { Entry } from '../../sim/devices/ticked-device.js';

/** The values of `turn[0]`, which says who may run. The other side waits on it. */
export const HOST_TURN = 0;
export const DEVICE_TURN = 1;

export interface ScriptSetup {
  url: string;
  port: MessagePort;
  turn: Int32Array;
}

export interface ScriptCall {
  entry: Entry;
  nowUs: number;
  stateCode: number;
  freeMailboxes: number;
  /** Since the last call. */
  received: DeviceFrame[];
}

export interface ScriptResult {
  kind: 'result';
  sent: DeviceFrame[];
  framesRead: number;
  recovers: boolean;
}

export type ScriptNews = ScriptResult | { kind: 'output'; text: string } | { kind: 'failure'; problem: string };
