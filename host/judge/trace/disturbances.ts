// When the boards' events say that a node was not free to send, or that the bus was not as the monitor shows it.
import { ALL_CHANNELS, type EventValues, type NodeState } from '../../../firmware-protocol/commands.js';
import { canHideFrame } from '../fault-sites.js';
import { Intervals } from './intervals.js';
import type { NodeClock } from './node-clock.js';
import { bitTimeUs, type TracePlan } from './plan.js';

/** Two error flags, the delimiter and the intermission, as much again for a flag that draws another, and a suspend. */
const ERROR_BITS = 2 * 23 + 8;
/** A gate holds its node to the end of the longest frame. The node may then flag the next, which holds others. */
const GATED_FRAMES = 3;
/** A physical monitor hands frames over late, so what may explain them is kept for this long. */
const KEPT_US = 10e6;

export type Stretch = [fromUs: number, toUs: number];

interface Fault {
  stretch: Stretch;
  /** The channel whose node may count a frame that nobody else saw, if any. */
  hidesOn: number | undefined;
}

interface StateChange {
  nodeUs: number;
  state: NodeState;
}

/** All in bench time. */
export interface NodeDisturbances {
  /** The node may wait for no fault of its own: the bus is disturbed, or the node is off it. */
  excused: Intervals;
  passive: Intervals;
  /** An instance may leave the node and never reach the monitor. */
  mayVanish: Intervals;
  busOff: Stretch[];
}

export interface Disturbances {
  /** Frames may be destroyed, repeated or wrongly let through. */
  bus: Intervals;
  nodes: NodeDisturbances[];
  /** Whenever any node may be kept from sending. They may overlap. */
  blocked: Stretch[];
}

export class DisturbanceLog {
  private faults: Fault[] = [];
  private changes: StateChange[][];
  /** Nothing is known of these. */
  private unknown: Stretch[] = [];

  constructor(private readonly plan: TracePlan) {
    this.changes = plan.nodes.map(() => []);
    if (plan.orderOnly) this.unknown.push([-Infinity, Infinity]);
  }

  private get aftermathUs(): number {
    const { plan } = this;
    return (plan.gated ? GATED_FRAMES : 1) * (plan.longestFrameUs + ERROR_BITS * bitTimeUs(plan));
  }

  get size(): number {
    return this.faults.length;
  }

  /** From the SOF of the frame that it hit, to the end of the error frame that a wrong CRC would bring. */
  addFault(fault: EventValues<'fault'>): void {
    const bitUs = bitTimeUs(this.plan);
    const { t, len, wire = 0, i: slot } = fault;
    const stretch: Stretch = [t - (wire + 2) * bitUs, t + len * bitUs + this.aftermathUs];
    const hides = this.plan.gated || canHideFrame(fault);
    this.faults.push({ stretch, hidesOn: hides ? this.plan.faultChannels[slot] : undefined });
  }

  addStateChange(nodeIndex: number, { t, state }: EventValues<'state'>): void {
    this.changes[nodeIndex]!.push({ nodeUs: t, state });
  }

  /** For a time whose events were lost. */
  addUnknown(stretch: Stretch): void {
    this.unknown.push(stretch);
  }

  /** When the injected faults disturbed the bus. */
  injected(): Intervals {
    return new Intervals(this.faults.map(({ stretch }) => stretch));
  }

  /** An error that the monitor saw at this time, whatever caused it. */
  aroundError(benchUs: number): Stretch {
    return [benchUs - this.aftermathUs, benchUs + this.aftermathUs];
  }

  /** `further` are stretches in which the bus may be disturbed too. */
  read(clocks: NodeClock[], further: Stretch[]): Disturbances {
    const states = clocks.map((clock, index) => this.statesOf(index, clock));
    const unknown = [...this.unknown, ...further];
    // A crash may cut a frame short. Its stretch begins as early as the clock allows, so the crash is that much later.
    const crashes = states.flatMap(({ crashed }, index) =>
      crashed.map(([fromUs]) => this.widen([fromUs, fromUs + 2 * clocks[index]!.errorUs(fromUs)])),
    );
    const unacknowledged = withoutAcknowledger(
      states.map(({ crashed, busOff, passive }) => [crashed, busOff, passive]),
    );
    const bus = [
      ...this.faults.map(({ stretch }) => stretch),
      ...crashes,
      ...unacknowledged.map((stretch) => this.widen(stretch)),
      ...unknown,
    ];
    const forAll = new Intervals(bus);
    const nodes = states.map(({ crashed, busOff, passive }, index): NodeDisturbances => {
      const { channel } = this.plan.nodes[index]!;
      const off = [...crashed, ...busOff].map((stretch) => this.widen(stretch));
      const hiding = this.faults.filter(({ hidesOn }) => hidesOn === channel || hidesOn === ALL_CHANNELS);
      return {
        excused: off.length > 0 ? new Intervals([...bus, ...off]) : forAll,
        passive: new Intervals(passive.map((stretch) => this.widen(stretch))),
        mayVanish: new Intervals([
          ...hiding.map(({ stretch }) => stretch),
          ...crashed.map((stretch) => this.widen(stretch)),
          ...unknown,
        ]),
        busOff,
      };
    });
    const inactive = states.flatMap(({ crashed, busOff, passive }) => [...crashed, ...busOff, ...passive]);
    return { bus: forAll, nodes, blocked: [...bus, ...inactive.map((stretch) => this.widen(stretch))] };
  }

  /** Keeps memory flat. What is forgotten counts as unknown. */
  forgetOld(benchUs: number, clocks: NodeClock[]): void {
    const horizonUs = benchUs - KEPT_US;
    if (horizonUs <= 0) return;
    const isRecent = ([, toUs]: Stretch): boolean => toUs > horizonUs;
    const forgets = this.faults.length + this.unknown.length > 0 || this.changes.some(({ length }) => length > 0);
    this.faults = this.faults.filter(({ stretch }) => isRecent(stretch));
    this.unknown = this.unknown.filter(isRecent);
    if (forgets) this.unknown.push([-Infinity, horizonUs]);
    this.changes = this.changes.map((changes, index) => {
      const inForce = changes.findLastIndex(({ nodeUs }) => clocks[index]!.toBenchUs(nodeUs) <= horizonUs);
      return changes.slice(Math.max(0, inForce));
    });
  }

  /** A node joins, and leaves the passive state, at the end of a frame that may have begun earlier or end later. */
  private widen([fromUs, toUs]: Stretch): Stretch {
    return [fromUs - this.aftermathUs, toUs + this.aftermathUs];
  }

  private statesOf(nodeIndex: number, clock: NodeClock): Record<'crashed' | 'busOff' | 'passive', Stretch[]> {
    const changes = this.changes[nodeIndex]!;
    const during = (wanted: NodeState): Stretch[] =>
      changes.flatMap(({ nodeUs, state }, index): Stretch[] => {
        if (state !== wanted) return [];
        const [fromUs, toUs] = [clock.toBenchUs(nodeUs), clock.toBenchUs(changes[index + 1]?.nodeUs ?? Infinity)];
        return [[fromUs - clock.errorUs(fromUs), toUs < Infinity ? toUs + clock.errorUs(toUs) : toUs]];
      });
    return { crashed: during('crashed'), busOff: during('bus-off'), passive: during('passive') };
  }
}

/**
 * When fewer than two nodes are error-active. A passive receiver can stay out of step for as long as the bus is busy, so
 * frames may then go unacknowledged long after any fault.
 */
function withoutAcknowledger(inactiveByNode: Stretch[][][]): Stretch[] {
  const steps = inactiveByNode
    .flat(2)
    .flatMap(([fromUs, toUs]) => [
      { atUs: fromUs, change: -1 },
      { atUs: toUs, change: 1 },
    ])
    .sort((a, b) => a.atUs - b.atUs || 0);
  const stretches: Stretch[] = [];
  let active = inactiveByNode.length;
  steps.forEach(({ atUs, change }, index) => {
    active += change;
    if (active < 2) stretches.push([atUs, steps[index + 1]?.atUs ?? Infinity]);
  });
  return stretches;
}
