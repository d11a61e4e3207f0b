// How a higher-layer protocol gets onto a virtual node.
import type { BoardEvent } from '../../../firmware-protocol/commands.js';
import type { BoardTime } from '../node/board-time.js';
import type { Handlers } from './board.js';
import type { Bus } from '../bus.js';
import type { Node, NodeSetup } from '../node/node.js';

/** What a protocol may use of the board that it is on. The last four refuse a request as the board would. */
export interface BoardServices extends BoardTime {
  readonly slots: number;
  emit(event: BoardEvent): void;
  store<T extends { i: number }>(table: T[], entry: T, capacity?: number): object;
  storeLive<T extends { i: number }>(table: T[], entry: T, takeUp: () => void, capacity?: number): object;
  slotOf<T>(table: readonly T[] | undefined, index: number): T;
  started<T>(run: T | undefined): T;
  requireIdle(): void;
}

/** A protocol's requests and tables on one board. */
export interface NodeProtocol {
  /** The word for it in the greeting's `caps`. */
  readonly capability: string;
  readonly handlers: Handlers;
  clear(): void;
  /**
   * At the start pulse: the node's firmware for this run, or undefined if the host has not set the protocol up. It is
   * a subclass of `Node`, which keeps the crashes, the drain and the totals.
   */
  begin(setup: NodeSetup, bus: Bus): Node | undefined;
}

export type NodeProtocolFactory = (board: BoardServices) => NodeProtocol;
