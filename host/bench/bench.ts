import type { Logger } from 'pino';
import type { Clock } from '../../firmware-protocol/clock.js';
import type { Greeting, Role } from '../../firmware-protocol/commands.js';
import type { BenchError } from './bench-error.js';
import { greet, type BoardDriver } from './drivers/board-driver.js';
import { BoardLink } from './drivers/board-link.js';
import type { Devices } from './device-keys.js';
import { GateDriver } from './drivers/gate-driver.js';
import { InjectorDriver } from './drivers/injector-driver.js';
import type { DeviceState, Monitor } from './monitor.js';
import { NodeDriver } from './drivers/node-driver.js';
import type { Port } from './port.js';
import type { RecoveryCommand } from './recovery-command.js';

export const INJECTOR_LABEL = 'the injector';
export const nodeLabel = (name: string): string => `node ${name}`;
export const gateLabel = (name: string): string => `the gate of ${name}`;

/** How to reach one board. */
export interface BoardAccess {
  open(label: string): Promise<Port>;
  /** The unique id that it must greet with, if one is known. */
  uid?: string;
}

/** What the user's ECUs are told of a case. */
export interface EcuCase {
  bitrate: number;
  dataBitrate?: number;
  log: Logger;
  signal?: AbortSignal;
  onState?(change: DeviceState & { node: string }): void;
  /** Tells the user what the case waits for. */
  onWaiting?(text: string): void;
}

/** The user's ECUs, where the host runs them or relays their frames. */
export interface Ecus {
  /** Has them on the bus while `run` lasts, and ends them after it. The failure of one replaces the outcome. */
  during<T>(testCase: EcuCase, run: () => Promise<T>): Promise<T | BenchError>;
  close(): Promise<void>;
}

/** Where a bench's parts are. Code that has a `Wiring` treats simulated and physical benches alike. */
export interface Wiring {
  clock: Clock;
  injector: BoardAccess;
  nodes: { name: string; channel: number; board: BoardAccess; gate?: BoardAccess; standbyBitrate?: number }[];
  openMonitor?: () => Promise<Monitor>;
  /** Third-party devices on the bus. */
  devices?: Devices;
  ecus?: Ecus;
  /** By a part's label, its recovery commands: reset first, then power. */
  recoveryCommands?: Map<string, RecoveryCommand[]>;
}

/** A board that the bench should have: its label, its role and how to reach it. */
export interface ExpectedBoard {
  label: string;
  role: Role;
  access: BoardAccess;
}

export interface BenchNode {
  name: string;
  /** The injector's channel on this node's receive path. */
  channel: number;
  driver: NodeDriver;
  gate?: GateDriver;
  /** It acknowledges at this rate between runs. */
  standbyBitrate?: number;
}

/** Greeted boards, ready for a case. */
export interface Bench {
  /** Simulated if any board says that it is virtual. */
  kind: 'simulated' | 'physical';
  clock: Clock;
  injector: InjectorDriver;
  nodes: BenchNode[];
  /** The injector first, as it is the first to be disarmed. */
  boards: BoardDriver[];
  monitor?: Monitor;
  devices: Devices;
  close(): Promise<void>;
}

/** In the order of `Bench.boards`. */
export function expectedBoardsOf({ injector, nodes }: Wiring): ExpectedBoard[] {
  return [
    { label: INJECTOR_LABEL, role: 'injector', access: injector },
    ...nodes.flatMap(({ name, board, gate }): ExpectedBoard[] => [
      { label: nodeLabel(name), role: 'node', access: board },
      ...(gate ? [{ label: gateLabel(name), role: 'gate', access: gate } as const] : []),
    ]),
  ];
}

/** Opens a board's port and greets it. The caller closes the link. */
export async function connectBoard(
  wiring: Wiring,
  expected: ExpectedBoard,
  log: Logger,
): Promise<[BoardLink, Greeting]> {
  const { label, role, access } = expected;
  const link = new BoardLink(label, await access.open(label), wiring.clock, log);
  const ownerOf = (uid: string): string | undefined =>
    expectedBoardsOf(wiring).find((other) => other.access.uid === uid)?.label;
  try {
    return [link, await greet(link, role, access.uid, ownerOf)];
  } catch (error) {
    await link.close();
    throw error;
  }
}

/** Opens and greets every board. If one fails, those already open are closed again. */
export async function connectBench(wiring: Wiring, log: Logger): Promise<Bench> {
  const opened: { close(): Promise<void> }[] = [];
  const close = async (): Promise<void> => void (await Promise.all(opened.splice(0).map((part) => part.close())));
  try {
    const greeted = new Map<string, [BoardLink, Greeting]>();
    for (const expected of expectedBoardsOf(wiring)) {
      greeted.set(expected.label, await connectBoard(wiring, expected, log));
      opened.push(greeted.get(expected.label)![0]);
    }
    const injector = new InjectorDriver(...greeted.get(INJECTOR_LABEL)!);
    const nodes = wiring.nodes.map(({ name, channel, gate, standbyBitrate }) => ({
      name,
      channel,
      standbyBitrate,
      driver: new NodeDriver(...greeted.get(nodeLabel(name))!),
      gate: gate && new GateDriver(...greeted.get(gateLabel(name))!),
    }));
    const monitor = await wiring.openMonitor?.();
    if (monitor) opened.push(monitor);
    const boards = [injector, ...nodes.flatMap(({ driver, gate }) => (gate ? [driver, gate] : [driver]))];
    const kind = boards.some(({ greeting }) => greeting.caps.includes('sim')) ? 'simulated' : 'physical';
    return { kind, clock: wiring.clock, injector, nodes, boards, monitor, devices: wiring.devices ?? new Map(), close };
  } catch (error) {
    await close();
    throw error;
  }
}
