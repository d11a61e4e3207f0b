// Learns a bench from its ports: who is on each, and by small runs which channel and gate belong to which node.
import { pino, type Logger } from 'pino';
import type { Clock } from '../../firmware-protocol/clock.js';
import type { Role } from '../../firmware-protocol/commands.js';
import { BenchError, orBenchError } from '../bench/bench-error.js';
import { connectBench, type Bench, type BoardAccess } from '../bench/bench.js';
import { hello } from '../bench/drivers/board-driver.js';
import { BoardLink } from '../bench/drivers/board-link.js';
import { checkBus, checkSync } from './check-wiring.js';
import { Prober } from './prober.js';

/** A port that the user has named or confirmed. */
export interface Candidate extends BoardAccess {
  path: string;
}

export interface FoundBoard extends Candidate {
  uid: string;
  role: Role;
}

export interface FoundBench {
  injector: FoundBoard;
  /** By channel. */
  nodes: { board: FoundBoard; channel: number; gate?: FoundBoard }[];
}

export interface DiscoverOptions {
  clock: Clock;
  bitrate?: number;
  /** Without the runs, channels and gates go to the nodes in the order of the ports. */
  probe: boolean;
  signal?: AbortSignal;
  onBoard?: (board: FoundBoard) => void;
}

export async function discoverBench(candidates: Candidate[], options: DiscoverOptions): Promise<FoundBench> {
  const log = pino({ enabled: false });
  const boards = await greetAll(candidates, options, log);
  const [injectors, nodes, gates] = (['injector', 'node', 'gate'] as const).map((role) =>
    boards.filter((board) => board.role === role),
  ) as [FoundBoard[], FoundBoard[], FoundBoard[]];
  if (injectors.length !== 1 || nodes.length < 2 || gates.length > nodes.length) {
    throw new BenchError(
      `these ports have ${injectors.length} injectors, ${nodes.length} nodes and ${gates.length} gates; ` +
        'name those of one injector, two nodes or more, and at most one gate a node',
    );
  }
  const inOrder = {
    injector: injectors[0]!,
    nodes: nodes.map((board, channel) => ({ board, channel, gate: gates[channel] })),
  };
  if (!options.probe) return inOrder;
  const named = inOrder.nodes.map((node) => ({ ...node, name: node.board.path }));
  const bench = await connectBench({ clock: options.clock, injector: inOrder.injector, nodes: named }, log);
  try {
    return { ...inOrder, nodes: await probe(bench, new Prober(bench, { ...options, log }), boards) };
  } finally {
    await bench.close();
  }
}

async function greetAll(candidates: Candidate[], options: DiscoverOptions, log: Logger): Promise<FoundBoard[]> {
  const greetOne = async (candidate: Candidate): Promise<FoundBoard> => {
    const link = new BoardLink(candidate.path, await candidate.open(candidate.path), options.clock, log);
    const { role, uid } = await hello(link).finally(() => link.close());
    return { ...candidate, role, uid };
  };
  const outcomes = await Promise.all(candidates.map((candidate) => orBenchError(greetOne(candidate))));
  const boards = outcomes.filter((outcome): outcome is FoundBoard => !(outcome instanceof BenchError));
  for (const board of boards) options.onBoard?.(board);
  const failures = outcomes.filter((outcome) => outcome instanceof BenchError).map(({ message }) => message);
  if (failures.length > 0) {
    throw new BenchError(
      `${failures.join('. ')}. Run canrig bench flash for a new board, and name an adapter with --monitor`,
    );
  }
  const duplicate = boards.find((board) => boards.some((other) => other !== board && other.uid === board.uid));
  if (duplicate) throw new BenchError(`two ports answer with the id ${duplicate.uid}; name each board once`);
  return boards;
}

async function probe(bench: Bench, prober: Prober, boards: FoundBoard[]): Promise<FoundBench['nodes']> {
  await checkSync(prober);
  await checkBus(bench, prober);
  const channelOf = new Map<string, number>();
  const { channels = bench.nodes.length } = bench.injector.greeting;
  for (let channel = 0; channel < channels && channelOf.size < bench.nodes.length; channel++) {
    const disturbed = await prober.disturbedBy(channel);
    if (disturbed.length === 1) channelOf.set(disturbed[0]!, channel);
  }
  const boardOf = (uid: string): FoundBoard => boards.find((board) => board.uid === uid)!;
  let free = bench.nodes.flatMap(({ gate }) => gate ?? []);
  const found: FoundBench['nodes'] = [];
  for (const node of bench.nodes) {
    const channel = channelOf.get(node.name);
    if (channel === undefined) {
      throw new BenchError(`no channel disturbs the node on ${node.name} alone; check its multiplexer's select lines`);
    }
    const gate = await prober.findGate({ ...node, channel }, free);
    free = free.filter((other) => other !== gate);
    found.push({ board: boardOf(node.driver.greeting.uid), channel, gate: gate && boardOf(gate.greeting.uid) });
  }
  if (free[0]) {
    const { path } = boardOf(free[0].greeting.uid);
    throw new BenchError(`the gate on ${path} guards no node; check its taps and select lines, or leave it out`);
  }
  return found.sort((a, b) => a.channel - b.channel);
}
