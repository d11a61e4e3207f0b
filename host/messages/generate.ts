// Random message sets in the manner of NETCARBENCH (Braun, Havet and Navet, 2007): frames are drawn from weighted
// periods and sizes until the load is reached, and spread over the nodes. The weights are canrig's own.
import { deriveSeed, Random } from '../can/random.js';
import type { Criticality, Message, MessageSet } from './message-set.js';

export interface GeneratorOptions {
  /** How many nodes send, from 2 to 256. */
  nodeCount: number;
  /** A fraction of the bus, with worst-case stuffing: at most 1, and enough for one message from each node. */
  load: number;
  /** In bit/s. */
  bitrate: number;
  /** A whole number from 0 to 2³² − 1. */
  seed: number;
}

export const MAX_GENERATED_NODES = 256;

/** Early controllers may not send an identifier whose first seven bits are all recessive. */
const HIGHEST_ID = 0x7ef;

type Weighted<T> = readonly [value: T, weight: number];

const PERIODS_MS: Weighted<number>[] = [
  [10, 5],
  [20, 10],
  [50, 20],
  [100, 30],
  [200, 15],
  [500, 10],
  [1000, 8],
  [2000, 2],
];
const SIZES: Weighted<number>[] = [1, 2, 1, 3, 1, 3, 1, 12].map((weight, index) => [index + 1, weight]);
const CRITICALITIES: Weighted<Criticality>[] = [
  [{ level: 'high' }, 6],
  [{ level: 'low', allowedFlags: 1 }, 2],
  [{ level: 'low', allowedFlags: 2 }, 1],
  [{ level: 'low', allowedFlags: 3 }, 1],
  [{ level: 'none' }, 6],
];

interface Stream {
  size: number;
  periodUs: number;
  load: number;
}

function draw<T>(choices: readonly Weighted<T>[], random: Random): T {
  let rest = random.fraction() * choices.reduce((sum, [, weight]) => sum + weight, 0);
  return (choices.find(([, weight]) => (rest -= weight) < 0) ?? choices.at(-1)!)[0];
}

function streamsAt(bitrate: number): Weighted<Stream>[] {
  // On a slow bus the periods stretch, or a single frame would outlast the shortest of them.
  const stretch = bitrate < 10_000 ? 100 : bitrate < 100_000 ? 10 : 1;
  return PERIODS_MS.flatMap(([periodMs, periodWeight]) =>
    SIZES.map(([size, sizeWeight]): Weighted<Stream> => {
      const periodUs = 1000 * periodMs * stretch;
      const worstBits = 55 + 10 * size;
      return [{ size, periodUs, load: (worstBits * 1e6) / periodUs / bitrate }, periodWeight * sizeWeight];
    }),
  );
}

/** The lowest load at which each of the nodes can send something. */
export function leastLoad(nodeCount: number, bitrate: number): number {
  return nodeCount * Math.min(...streamsAt(bitrate).map(([stream]) => stream.load));
}

/** Draws until nothing more fits, keeping room for one stream a node. */
function drawStreams({ nodeCount, load, bitrate }: GeneratorOptions, random: Random): Stream[] {
  const choices = streamsAt(bitrate);
  const lightest = leastLoad(1, bitrate);
  const streams: Stream[] = [];
  for (let spare = load * (1 + 1e-9); ; spare -= streams.at(-1)!.load) {
    const room = spare - lightest * Math.max(0, nodeCount - streams.length - 1);
    const fitting = choices.filter(([stream]) => stream.load <= room);
    if (fitting.length === 0) return streams;
    streams.push(draw(fitting, random));
  }
}

function drawIds(count: number, random: Random): number[] {
  const free = Array.from({ length: HIGHEST_ID }, (_, index) => index + 1);
  return Array.from({ length: count }, () => free.splice(random.integer(0, free.length - 1), 1)[0]!).sort(
    (a, b) => a - b,
  );
}

/**
 * Draws a random message set. The same options give the same set.
 * @param options The nodes, load, bit rate and seed.
 */
export function generateMessageSet(options: GeneratorOptions): MessageSet {
  const random = new Random(deriveSeed(options.seed, 'generate'));
  const nodes = Array.from({ length: options.nodeCount }, (_, index) => `N${index + 1}`);
  const streams = drawStreams(options, random)
    .map((stream, index) => ({ ...stream, node: nodes[index] ?? nodes[random.integer(0, nodes.length - 1)]! }))
    .sort((a, b) => a.periodUs - b.periodUs);
  const ids = drawIds(streams.length, random);
  const messages = streams.map(({ node, size, periodUs }, rank): Message => ({
    id: ids[rank]!,
    extended: false,
    node,
    size,
    fd: false,
    bitRateSwitch: false,
    periodUs,
    deadlineUs: periodUs,
    jitterUs: 0,
    receptions: new Map(nodes.filter((other) => other !== node).map((other) => [other, draw(CRITICALITIES, random)])),
  }));
  return { file: 'generated', nodes, messages, leftOut: [], warnings: [] };
}
