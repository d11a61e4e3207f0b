// Finds the grid on which a message is released from the times at which it was seen. Every instance comes some unknown
// time after its grid point, and the sender's clock runs at a rate of its own.
import { envelopeSlope, narrowestSlope, slope } from './band.js';
import { usualGapUs } from './gaps.js';

/** Instances are fitted this many at a time, so that memory does not grow with the capture. */
const BATCH = 512;
/** An instance was late, and not missing, if this many later ones return to the grid. */
const NEIGHBOURS = 8;
/** A clock's rate wanders with temperature, so lateness is taken over stretches of this length. */
const STRETCH_US = 10e6;
const MIN_STRETCH = 64;

export interface Grid {
  /** On the logger's clock. */
  periodUs: number;
  /** The first grid point, as the end of a frame that met no delay. */
  originUs: number;
  /** The least spread of response times that any grid leaves, and when the latest instance was seen. */
  latenessUs: number;
  latestAtUs: number;
  /** How many instances the stretch with that lateness has. */
  stretchLength: number;
  /** The part of the lateness that waiting for the bus cannot explain. */
  releaseJitterUs: number;
  /** Dropouts, the grid points that they left empty, and frames that had none. */
  dropouts: number;
  missed: number;
  extras: number;
  /** The longest gap across a dropout. */
  dropoutUs: number;
  /** How far the period differs between parts of the capture, as a fraction. */
  unsteadiness: number;
}

/** Times alone cannot tell a missing frame from a lasting delay, so there are two readings. Absent without two instances. */
export interface Fits {
  /** A lasting shift against the usual gap is a missing or an extra frame. */
  broken?: Grid;
  /** Every frame is the next instance. */
  unbroken?: Grid;
}

/** The instances that are not yet fitted. Times count from `firstUs`. */
interface Pending {
  firstUs: number;
  times: number[];
  waits: number[];
}

export class GridFitter {
  private readonly pending: Pending = { firstUs: NaN, times: [], waits: [] };
  private readonly broken = new GridSum(this.pending);
  private readonly unbroken = new GridSum(this.pending);

  /** `waitUs` is the longest that the frame can have waited for the bus. */
  add(timeUs: number, waitUs: number): void {
    const { pending } = this;
    if (Number.isNaN(pending.firstUs)) pending.firstUs = timeUs;
    pending.waits.push(waitUs);
    if (pending.times.push(timeUs - pending.firstUs) < 2 * BATCH) return;
    // The last instance of a batch is also the first of the next, so that no gap goes unseen.
    this.fitBatch(BATCH + 1);
    pending.times.splice(0, BATCH);
    pending.waits.splice(0, BATCH);
  }

  /** Call it once. */
  finish(): Fits {
    if (this.pending.times.length > 1) this.fitBatch(this.pending.times.length);
    return { broken: this.broken.grid(), unbroken: this.unbroken.grid() };
  }

  private fitBatch(count: number): void {
    const { times } = this.pending;
    const meanUs = slope(times, 0, times.length - 1);
    if (!(meanUs > 0)) return;
    this.unbroken.addRun(0, count, meanUs);
    this.cutIntoRuns(count, usualGapUs(times.slice(1).map((timeUs, at) => timeUs - times[at]!)) || meanUs);
  }

  /** Cuts the first `count` instances into runs with one instance for each grid point. */
  private cutIntoRuns(count: number, guessUs: number): void {
    const { broken } = this;
    const { times } = this.pending;
    const offsets = times.map((timeUs, at) => timeUs / guessUs - at);
    const floorOf = (from: number, to: number): number => Math.min(...offsets.slice(from, to));
    let [start, skip] = [0, 0];
    for (let at = 1; at < count; at++) {
      const step = offsets[at]! - offsets[at - 1]!;
      if (Math.abs(step) < 0.5) continue;
      // A late frame shifts only itself, while a missing or an extra one shifts all that follow.
      const shift = floorOf(at, at + NEIGHBOURS) - floorOf(Math.max(start, at - NEIGHBOURS), at);
      if (shift * Math.sign(step) < 0.5) continue;
      if (step < 0) broken.breaks.extras++;
      else broken.addDropout(Math.round(shift), times[at]! - times[at - 1]!);
      // Either end of a gap that is too short may be the extra frame, so neither counts.
      const margin = step < 0 ? 1 : 0;
      broken.addRun(start + skip, at - margin, guessUs);
      [start, skip] = [at, margin];
    }
    broken.addRun(start + skip, count, guessUs);
  }
}

/** Adds up runs of consecutive instances to one grid. */
class GridSum {
  readonly breaks = { dropouts: 0, missed: 0, extras: 0, dropoutUs: 0 };
  private spanUs = 0;
  private steps = 0;
  private readonly guessesUs = { least: Infinity, most: 0 };
  private readonly found = { originUs: NaN, latenessUs: 0, latestAtUs: 0, stretchLength: 0, releaseJitterUs: 0 };

  constructor(private readonly pending: Pending) {}

  grid(): Grid | undefined {
    if (!(this.spanUs > 0)) return undefined;
    const unsteadiness = this.guessesUs.most / this.guessesUs.least - 1;
    return { periodUs: this.spanUs / this.steps, ...this.found, ...this.breaks, unsteadiness };
  }

  addDropout(missed: number, gapUs: number): void {
    this.breaks.dropouts++;
    this.breaks.missed += missed;
    this.breaks.dropoutUs = Math.max(this.breaks.dropoutUs, gapUs);
  }

  addRun(start: number, end: number, guessUs: number): void {
    this.guessesUs.least = Math.min(this.guessesUs.least, guessUs);
    this.guessesUs.most = Math.max(this.guessesUs.most, guessUs);
    const times = this.pending.times.slice(start, end);
    if (times.length < 2) return;
    const periodUs = envelopeSlope(times);
    this.spanUs += periodUs * (times.length - 1);
    this.steps += times.length - 1;
    if (Number.isNaN(this.found.originUs)) {
      this.found.originUs = this.pending.firstUs + Math.min(...times.map((timeUs, at) => timeUs - at * periodUs));
    }
    const stretches = Math.max(Math.floor(times.length / Math.max(MIN_STRETCH, STRETCH_US / guessUs)), 1);
    const edge = (index: number): number => start + Math.floor((index * times.length) / stretches);
    for (let index = 0; index < stretches; index++) this.fitStretch(Math.max(edge(index) - 1, start), edge(index + 1));
  }

  private fitStretch(start: number, end: number): void {
    const { found } = this;
    const times = this.pending.times.slice(start, end);
    const periodUs = narrowestSlope(times);
    const offsets = times.map((timeUs, at) => timeUs - at * periodUs);
    const [earliestUs, latestUs] = [Math.min(...offsets), Math.max(...offsets)];
    if (latestUs - earliestUs > found.latenessUs) {
      found.latenessUs = latestUs - earliestUs;
      found.stretchLength = times.length;
      // The band touches early and late instances on both sides. The one to name is the latest by the likely period.
      const likelyUs = envelopeSlope(times);
      const late = times.map((timeUs, at) => timeUs - at * likelyUs);
      found.latestAtUs = this.pending.firstUs + times[late.indexOf(Math.max(...late))]!;
    }
    const releases = offsets.map((offsetUs, at) => offsetUs - this.pending.waits[start + at]!);
    found.releaseJitterUs = Math.max(found.releaseJitterUs, Math.max(...releases) - earliestUs);
  }
}
