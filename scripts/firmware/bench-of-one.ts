// One board, driven bit by bit with no bus behind it.
import { encodeRequest } from '../../firmware-protocol/codec.js';
import type { BoardOptions } from '../../host/sim/boards/board.js';
import { Bus } from '../../host/sim/bus.js';
import type { BenchBoard, BenchGate } from '../../host/sim/firmware/firmware.js';
import type { GateVectors } from './stress.js';

export const LONE_BOARD: BoardOptions = { uid: 'lone', firmwareVersion: 'twin', uptimeUs: () => 0 };
export const ARM_AT_125K = 'arm run=1 rate=125000 duration=1000000000 drain=0 watchdog=0';

/** Sends a request, and returns the fields of its `ok`. */
export function ask(board: BenchBoard, request: string): string {
  let reply = '';
  board.send = (line) => (reply = line.startsWith('<') ? line : reply);
  board.receive(request.startsWith('>') ? request : `>1 ${request}*????`);
  if (!reply.startsWith('<1 ok')) throw new Error(`"${request}" got "${reply}"`);
  return reply.slice('<1 ok '.length, -'*0000'.length);
}

export interface GateAnswers {
  /** A digit for each bit: 1 for cut, 2 for mute and 4 for hold. */
  steering: string;
  totals: string[];
}

export function playToGate(board: BenchGate, { layout, entries, rx, tx }: GateVectors): GateAnswers {
  const tables = [encodeRequest(1, 'layout', layout), ...entries.map((entry) => encodeRequest(1, 'gate', entry))];
  for (const request of ['reset', ...tables, ARM_AT_125K]) ask(board, request);
  board.startPulse(new Bus(125_000));
  const gate = board.gate!;
  const steering = rx.map((level, bit) => {
    gate.sample(level, tx[bit]!);
    return Number(!gate.passesTx) + 2 * Number(gate.muted) + 4 * Number(gate.hold);
  });
  return { steering: steering.join(''), totals: entries.map(({ i }) => ask(board, `gatestat i=${i}`)) };
}
