import { FD_SIZES } from '../can/frame.js';
import type { Identifier } from '../can/identifier.js';
import { formatBitrate, formatTime } from '../can/units.js';
import type { ClockProblem } from './bus-clock.js';
import type { BusRates } from './frame-bits.js';
import type { CaptureReader, CaptureSummary } from './read.js';
import { countSkipped, type ReadSummary } from './reading.js';
import { CaptureTally, MAX_IDS, type BusTally, type ErrorKind, type IdTally, type StateChange } from './tally.js';

type OnInterface<T> = T & { interface: string };

/** The times are null where the clock cannot give them, or the frames are too few. */
export interface IdStats extends Identifier {
  interface: string;
  /** Remote frames too. */
  count: number;
  remoteFrames: number;
  fd: boolean;
  sizes: number[];
  periodUs: number | null;
  /** The standard deviation of the gaps. */
  jitterUs: number | null;
  shortestGapUs: number | null;
  longestGapUs: number | null;
}

export interface InterfaceStats {
  name: string;
  frames: number;
  errorFrames: number;
  clockProblem: ClockProblem['kind'] | null;
  /** In nominal bit times, with stuff bits and intermissions. */
  bitsPerS: number | null;
  /** A fraction; null without a bit rate. */
  load: number | null;
}

/** What `canrig capture stats --json` prints. */
export interface CaptureStats {
  format: CaptureSummary['format'];
  frames: number;
  errorFrames: number;
  /** Bad lines, and records of kinds that canrig does not read. */
  skipped: number;
  badLines: number;
  problems: ReadSummary['problems'];
  unsupported: Record<string, number>;
  /** The logger says that it missed frames. `lostFrames` are those that it could count. */
  lossy: boolean;
  lostFrames: number;
  startUs: number | null;
  durationUs: number | null;
  bitrate: number | null;
  interfaces: InterfaceStats[];
  ids: IdStats[];
  errors: OnInterface<ErrorKind>[];
  stateChanges: OnInterface<StateChange>[];
  notes: string[];
}

export function sizesOf({ lengthCodes }: IdTally): number[] {
  return FD_SIZES.filter((_, code) => lengthCodes & (1 << code));
}

export function clockProblemOf(bus: BusTally, { timed }: ReadSummary): ClockProblem | undefined {
  const gaps = [...bus.byKey.values()].map((id) => id.gaps);
  return bus.clock.problem(timed, gaps);
}

export function describeLosses({ losses, lostFrames, firstLoss }: BusTally): string {
  const often = losses > 1 ? ` in ${losses} places` : '';
  return `the capture is lossy: ${lostFrames > 0 ? `${lostFrames} or more ` : ''}frames were lost${often}, as ${firstLoss}`;
}

/**
 * Reads a capture to its end, and gives each identifier's count and timing, the bus load and the errors.
 * @param reader The capture.
 * @param rates The bit rates, which only the load needs.
 */
export async function captureStats(reader: CaptureReader, rates: BusRates = {}): Promise<CaptureStats> {
  const tally = new CaptureTally(rates);
  const summary = await reader.scan(tally);
  const { buses } = tally;
  const interfaces = buses.map((bus) => interfaceStats(bus, summary, rates));
  const hasSpan = interfaces.every(({ clockProblem }) => clockProblem === null || clockProblem === 'coarse');
  const named = <T>(list: (bus: BusTally) => Iterable<T>): OnInterface<T>[] =>
    buses.flatMap((bus) => [...list(bus)].map((entry) => ({ interface: bus.name, ...entry })));
  return {
    format: summary.format,
    frames: summary.frames,
    errorFrames: summary.errorFrames,
    skipped: countSkipped(summary),
    badLines: summary.bad,
    problems: summary.problems,
    unsupported: Object.fromEntries(summary.unsupported),
    lossy: buses.some(({ losses }) => losses > 0),
    lostFrames: buses.reduce((sum, { lostFrames }) => sum + lostFrames, 0),
    startUs: summary.timed ? tally.earliestUs : null,
    durationUs: hasSpan ? tally.latestUs - tally.earliestUs : null,
    bitrate: rates.bitrate ?? null,
    interfaces,
    ids: buses.flatMap((bus, index) => bus.ids.map((id) => idStats(id, bus, !interfaces[index]!.clockProblem))),
    errors: named((bus) => bus.errors.values()),
    stateChanges: named((bus) => bus.stateChanges),
    notes: buses.flatMap((bus, index) =>
      notesOn(bus, interfaces[index]!, summary, rates).map((note) =>
        buses.length > 1 ? `${bus.name}: ${note}` : note,
      ),
    ),
  };
}

function lacksDataBitrate(bus: BusTally, { dataBitrate }: BusRates): boolean {
  return dataBitrate === undefined && bus.ids.some((id) => id.switchingFrames > 0);
}

function interfaceStats(bus: BusTally, summary: ReadSummary, rates: BusRates): InterfaceStats {
  const { name, frames, errorFrames, clock } = bus;
  const clockProblem = clockProblemOf(bus, summary)?.kind ?? null;
  const spanUs = clock.lastUs - clock.firstUs;
  const hasRate = !clockProblem && spanUs > 0 && !lacksDataBitrate(bus, rates);
  const bitsPerS = hasRate ? ((bus.bitTimes - bus.firstBitTimes) * 1e6) / spanUs : null;
  return {
    name,
    frames,
    errorFrames,
    clockProblem,
    bitsPerS,
    load: bitsPerS && rates.bitrate ? bitsPerS / rates.bitrate : null,
  };
}

function idStats(tally: IdTally, { name, clock }: BusTally, clockIsUsable: boolean): IdStats {
  const { id, extended, count, remoteFrames, gaps } = tally;
  const isTimed = clockIsUsable && gaps.count > 0 && clock.resolves(gaps);
  const rounded = (timeUs: number): number => Math.round(10 * timeUs) / 10;
  return {
    interface: name,
    id,
    extended,
    count,
    remoteFrames,
    fd: tally.fdFrames > 0,
    sizes: sizesOf(tally),
    periodUs: isTimed ? rounded(gaps.periodUs) : null,
    jitterUs: isTimed && gaps.count > 1 ? rounded(gaps.deviationUs) : null,
    shortestGapUs: isTimed ? gaps.shortestUs : null,
    longestGapUs: isTimed ? gaps.longestUs : null,
  };
}

function notesOn(bus: BusTally, { load }: InterfaceStats, summary: ReadSummary, rates: BusRates): string[] {
  const problem = clockProblemOf(bus, summary);
  const unresolved = problem ? 0 : bus.ids.filter(({ gaps }) => !bus.clock.resolves(gaps)).length;
  const unlistedChanges = bus.stateChangeCount - bus.stateChanges.length;
  return [
    problem && `${problem.text}; no period, jitter or load is given`,
    unresolved > 0 && `clock too coarse for the fastest ids: ${unresolved} get no period or jitter`,
    !problem &&
      bus.clock.isRough &&
      `the clock moves in steps of ${formatTime(bus.clock.resolutionUs)}, which show in the gaps and the jitter`,
    bus.losses > 0 && describeLosses(bus),
    bus.unlistedFrames > 0 && `over the limit of ${MAX_IDS} ids: ${bus.unlistedFrames} frames are only in the totals`,
    unlistedChanges > 0 && `${unlistedChanges} later state changes are not listed`,
    !problem &&
      lacksDataBitrate(bus, rates) &&
      'some CAN FD frames switch the bit rate, so the load needs --data-bitrate',
    (load ?? 0) > 1.01 && `these frames do not fit on a bus of ${formatBitrate(rates.bitrate!)}; check the bit rate`,
  ].filter((note) => typeof note === 'string');
}
