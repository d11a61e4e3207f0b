// Gives the model what the boards reported, or says why it does not apply.
import { ERROR_PASSIVE_LIMIT } from '../can/error-limits.js';
import { byPriority, type Identifier } from '../can/identifier.js';
import { formatPercent } from '../can/units.js';
import { boundsUnderFaultsUs, type Disturbance } from '../model/fault-bound.js';
import { frameTimeUs, type Bitrates } from '../model/frame-time.js';
import type { Stream } from '../model/response-time.js';
import type { Campaign } from '../campaign/campaign.js';
import type { DeviceWatch } from './device-watch.js';
import { destroysFdFrames } from '../campaign/fd.js';
import { loadOf, type Flow } from '../campaign/schedule.js';
import { countFaults, type Totals } from './totals.js';

/** Times the babbling's own length. Should a window be longer still, the bound only grows. */
const BEYOND_ANY_WINDOW = 1000;
/** A sender's TEC rises by 8 with each. */
const FAULTS_TO_PASSIVE = ERROR_PASSIVE_LIMIT / 8;

export type Bound = { boundUs: number } | { boundUs: null; boundReason: string };

/** One bound for each flow, in their order. */
export function boundsOf(campaign: Campaign, flows: Flow[], totals: Totals): Bound[] {
  const reason =
    destroysFdFrames(campaign) ??
    leftErrorActive(totals) ??
    leftAlone(campaign) ??
    unknownTraffic(totals) ??
    voidedByDevice(campaign, totals);
  if (reason) return flows.map(() => ({ boundUs: null, boundReason: reason }));
  const latencies = new Map(totals.chains.map(({ program, latencyUs }) => [program.name, latencyUs]));
  const own = flows.map(({ wire, frameUs, periodUs, jitterUs, lateUs = 0, node }): WireStream => ({
    wire,
    frameUs,
    // A flood is always ready, like a message that asks for more than the whole bus.
    periodUs: periodUs || frameUs / 2,
    jitterUs: jitterUs + lateUs + latencies.get(node)!,
  }));
  const { observed } = totals;
  // A message without a period counts if it was seen, or if a fault may have hidden it.
  const mayHaveCome = ({ message, frames }: DeviceWatch): boolean =>
    message.periodUs > 0 || frames + countFaults(totals) > 0;
  const watches = observed?.devices.filter(mayHaveCome) ?? [];
  const foreign = watches.map((watch) => deviceStream(watch, observed!.resolutionUs, campaign));
  const disturbance = disturbanceOf(totals, campaign.durationUs);
  const boundsWith = (streams: WireStream[]): number[] => {
    const sorted = [...streams, ...foreign].sort((a, b) => byPriority(a.wire, b.wire));
    const boundsUs = boundsUnderFaultsUs(sorted, campaign.bitrate, disturbance);
    const byStream = new Map(sorted.map((stream, index) => [stream, boundsUs[index] ?? Infinity]));
    return streams.map((stream) => byStream.get(stream)!);
  };
  const steadyUs = boundsWith(own);
  const babbles = flows.some(({ message }) => !message);
  const atOnceUs = babbles
    ? boundsWith(own.map((stream, rank) => babbledAtOnce(stream, flows[rank]!, totals)))
    : steadyUs;
  const foreignLoad = foreign.reduce((load, { frameUs, periodUs }) => load + frameUs / periodUs, 0);
  const boundReason = `the load is ${formatPercent(loadOf(flows) + foreignLoad)}, and the bus is full before this priority`;
  return flows.map((_, rank) => {
    const boundUs = Math.min(steadyUs[rank]!, atOnceUs[rank]!);
    return boundUs === Infinity ? { boundUs: null, boundReason } : { boundUs };
  });
}

/** Babbling ends, so it is no worse than all its frames at once. */
function babbledAtOnce(stream: WireStream, flow: Flow, { chains }: Totals): WireStream {
  if (flow.message) return stream;
  const { program, node } = chains.find(({ program }) => program.name === flow.node)!;
  const { released } = node.tx[program.sends.indexOf(flow)]!;
  return { ...stream, ...allAtOnce(stream.frameUs, released) };
}

/** A stream whose jitter spans that many long periods. */
function allAtOnce(frameUs: number, frames: number): Stream {
  const periodUs = BEYOND_ANY_WINDOW * frameUs * Math.max(1, frames);
  return { frameUs, periodUs, jitterUs: Math.max(0, frames - 1) * periodUs };
}

interface WireStream extends Stream {
  wire: Identifier;
}

/** A device's message as it was promised, or as the monitor saw it where that is worse. */
function deviceStream(watch: DeviceWatch, resolutionUs: number, rates: Bitrates): WireStream {
  const { message } = watch;
  const frameUs = deviceFrameUs(watch, rates);
  // With no period, it is no worse than all its frames at once.
  if (message.periodUs === 0) return { wire: message, ...allAtOnce(frameUs, watch.frames) };
  const jitterUs = Math.max(message.jitterUs, watch.bunchingUs) + resolutionUs;
  return { wire: message, frameUs, periodUs: watch.shortestPeriodUs, jitterUs };
}

export function deviceFrameUs({ message, longestSize }: DeviceWatch, rates: Bitrates): number {
  const { fd = false } = message.fromSet ?? {};
  // Whether it really switches its bit rate is up to the device.
  return frameTimeUs(
    { extended: message.extended, size: Math.max(message.size, longestSize), fd, bitRateSwitch: false },
    rates,
  );
}

/** A device in a node's place runs the user's code, which keeps none of the model's promises for certain. */
function voidedByDevice({ devices }: Campaign, totals: Totals): string | undefined {
  const { observed, chains } = totals;
  if (!devices || !observed) return undefined;
  const [left] = observed.deviceStates.keys();
  if (left !== undefined) return `${left} left error-active, and the model holds only while every node is error-active`;
  const unseen = devices.find(({ tickUs, hostTimed }) => tickUs === undefined && !hostTimed);
  if (unseen && countFaults(totals) >= FAULTS_TO_PASSIVE)
    return `${unseen.name} may have gone error-passive, which cannot be seen`;
  const takesOwnId = chains.some(({ program, node }) =>
    program.sends.some(({ wire }, slot) => observed.framesOf(wire) > node.tx[slot]!.released + node.tx[slot]!.retries),
  );
  if (takesOwnId) return 'a device sends an id of the rest bus';
  const sawErrors = chains.some(({ node }) => Object.values(node.errors).some((count) => count > 0));
  const disturbed = countFaults(totals) > 0 || chains.some(({ node }) => node.status.crashes > 0);
  return sawErrors && !disturbed
    ? 'the nodes saw errors that were not injected, and that a device may have caused'
    : undefined;
}

function unknownTraffic({ observed }: Totals): string | undefined {
  return observed?.undeclaredIds.size
    ? 'the bus holds frames that the bench file does not declare under devices'
    : undefined;
}

/** The most by which two clocks came apart in the run. The timers' resolution is added where they differ at all. */
export function clockGapUs({ chains }: Totals, durationUs: number): number {
  const marksUs = [durationUs, ...chains.map(({ markUs }) => markUs)];
  const gapUs = Math.max(...marksUs) - Math.min(...marksUs);
  return gapUs && gapUs + 1;
}

export function disturbanceOf(totals: Totals, durationUs: number): Disturbance {
  const gapUs = clockGapUs(totals, durationUs);
  return {
    faults: countFaults(totals),
    longestFaultBits: Math.max(0, ...totals.injector.slots.map(({ longest }) => longest)),
    spansUs: totals.injector.spansUs,
    crashes: totals.chains.reduce((count, { node }) => count + node.status.crashes, 0),
    gated: totals.chains.some(({ gate }) => gate.some(({ gated }) => gated > 0)),
    clockSpread: gapUs / Math.max(1, durationUs - gapUs),
  };
}

/** A passive node suspends its transmissions and flags unseen, and a node that is bus-off is gone. */
export function leftErrorActive({ chains }: Totals): string | undefined {
  const left = chains.flatMap(({ program, node: { status } }) => {
    if (Math.max(status.maxtec, status.maxrec) < ERROR_PASSIVE_LIMIT) return [];
    return `${program.name} went ${status.busoffs > 0 ? 'bus-off' : 'error-passive'}`;
  });
  return left.length > 0 ? `${left.join(', ')}, and the model holds only while every node is error-active` : undefined;
}

export function leftAlone({ faults, set }: Campaign): string | undefined {
  const crashes = faults.filter(({ kind }) => kind === 'crash');
  const downAt = (timeUs: number): number =>
    new Set(
      crashes.filter(({ fromUs, untilUs = Infinity }) => fromUs <= timeUs && timeUs < untilUs).map(({ node }) => node),
    ).size;
  const alone = crashes.some(({ fromUs }) => set.nodes.length - downAt(fromUs) < 2);
  return alone ? 'a crash left no node to acknowledge frames' : undefined;
}
