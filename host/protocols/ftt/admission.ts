// The master's admission control: a stream is taken on only if every stream then keeps its deadline, errors included.
import { mostServerFrames } from './server.js';
import type { MasterSetup, Stream } from './setup.js';

/** Limits the work of the test, so that a board finishes it before its reply is due. */
const MAX_BUSY_CYCLES = 256;

/** The supply bound: the fewest bits that so many backlogged cycles carry, after the server has had its share. */
type Supply = (cycles: number) => number;

function releasedBits(streams: readonly Stream[], cycles: number): number {
  return streams.reduce((bits, { frameBits, periodCycles }) => bits + Math.ceil(cycles / periodCycles) * frameBits, 0);
}

function dueBits(streams: readonly Stream[], cycles: number): number {
  return streams.reduce(
    (bits, { frameBits, periodCycles, deadlineCycles }) =>
      bits + Math.floor((cycles + periodCycles - deadlineCycles) / periodCycles) * frameBits,
    0,
  );
}

/** Whether the backlog of the streams clears within so many cycles. */
function clears(streams: readonly Stream[], supply: Supply, mostCycles: number): boolean {
  for (let cycles = 1; cycles <= mostCycles; cycles++) if (releasedBits(streams, cycles) <= supply(cycles)) return true;
  return false;
}

/** `spareCycles` are kept free before each deadline. No backlog may outlast the horizon, in which one scenario falls. */
function keepsDeadlines(streams: readonly Stream[], setup: MasterSetup, errors: number, spareCycles: number): boolean {
  const longestBits = Math.max(...streams.map(({ frameBits }) => frameBits));
  const horizonCycles = Math.min(setup.horizonCycles, MAX_BUSY_CYCLES);
  const serverFrames = mostServerFrames(setup.repLevel, errors);
  const supply: Supply = (cycles) =>
    cycles * (setup.windowBits - longestBits) - serverFrames[Math.min(cycles, errors)]! * longestBits;
  if (serverFrames[Math.min(1, errors)]! * longestBits > setup.windowBits) return false;
  if (setup.scheduler !== 'edf') {
    return streams.every(({ deadlineCycles }, rank) =>
      clears(streams.slice(0, rank + 1), supply, Math.min(deadlineCycles, horizonCycles) - spareCycles),
    );
  }
  for (let cycles = 0; cycles < horizonCycles; cycles++) {
    const due = dueBits(streams, cycles + spareCycles);
    if (due > 0 && due > supply(cycles)) return false;
    if (cycles > 0 && releasedBits(streams, cycles) <= supply(cycles)) return true;
  }
  return false;
}

/** The streams stand in the order of the table. */
function isFeasible(streams: readonly Stream[], setup: MasterSetup): boolean {
  const ranked =
    setup.scheduler === 'rate-monotonic' ? streams.toSorted((a, b) => a.periodCycles - b.periodCycles) : streams;
  // Either the errors all hit others, or the last hits the stream itself and costs it a cycle.
  return (
    keepsDeadlines(ranked, setup, setup.maxErrors, 0) &&
    (setup.maxErrors === 0 || keepsDeadlines(ranked, setup, setup.maxErrors - 1, 1))
  );
}

/** Streams are tested in the order of their first release, so a later one cannot displace one that is admitted. */
export function admit(streams: readonly Stream[], setup: MasterSetup): Set<Stream> {
  if (!setup.admission) return new Set(streams);
  const admitted = new Set<Stream>();
  for (const stream of streams.toSorted((a, b) => a.phaseCycles - b.phaseCycles)) {
    const together = streams.filter((other) => other === stream || admitted.has(other));
    if (isFeasible(together, setup)) admitted.add(stream);
  }
  return admitted;
}
