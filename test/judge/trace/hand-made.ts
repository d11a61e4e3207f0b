// Traces written by hand, at 500 kbit/s, so that the trace check is tested without the simulator.
import { writePayload } from '../../../firmware-protocol/payload.js';
import { dataFrame } from '../../../host/can/frame.js';
import { WireFrame } from '../../../host/can/wire-frame.js';
import { MonitorWatch } from '../../../host/judge/monitor-watch.js';
import { tracePlanOf } from '../../../host/judge/trace-plan.js';
import { TraceCheck } from '../../../host/judge/trace/trace-check.js';
import { judgeTrace } from '../../../host/judge/trace/verdict.js';

export const BIT_US = 2;
/** Two bits and two ticks. */
export const TOLERANCE_US = 6;
/** The longest extended frame of 160 bits, and 54 bits of error frames. */
export const AFTERMATH_US = 428;
/** In place of a start: as soon as the frame before has left the bus. */
export const NEXT = NaN;

const NO_ERRORS = { bit: 0, stuff: 0, crc: 0, form: 0, ack: 0, overload: 0 };
const standard = (id) => ({ id, extended: false });

/**
 * `nodes` has, by name, `{ tx: [{ id, period, offset, ... }], lag, single, recover, crashes, driftPpm }`. A listener
 * that acknowledges is added. Times given to it are in bench time.
 */
export class HandMadeRun {
  freeUs = 0;
  faults = 0;
  /** What the totals say: by id, the fastest response and the frames that the listener got. */
  fastest = new Map();
  received = new Map();
  released = new Map();
  dropped = 0;
  errors = NO_ERRORS;

  private readonly instances = new Map();

  constructor(nodes, options = {}) {
    const { durationUs = 100_000, stamps = { resolutionUs: 0, fromStartPulse: true }, kind = 'simulated' } = options;
    this.options = { ...options, durationUs };
    this.nodes = Object.entries({ ...nodes, Listener: { tx: [] }, ...(options.twoNodes ? {} : { Spare: { tx: [] } }) });
    const defaults = { size: 8, period: 10_000, offset: 0, jitter: 0, seed: 5, deadline: 1e9 };
    this.chains = this.nodes.map(([name, { tx, single = false, recover = true, crashes = [], classicOnly }]) => ({
      name,
      node: {
        mode: { single, recover },
        tx: tx.map((entry) => ({ ...defaults, ...entry, id: standard(entry.id) })),
        rx: [],
        crashes,
        classicOnly,
      },
      gate: { entries: options.gated ? [{}] : [] },
    }));
    this.table = this.chains.flatMap(({ node }) => node.tx);
    this.chains.find(({ name }) => name === 'Listener').node.rx = this.table;
    const bench = {
      kind,
      devices: new Map(options.devices ?? []),
      nodes: this.nodes.map(([name, { lag }], channel) => ({ name, channel, driver: { greeting: { lag } } })),
    };
    const program = { chains: this.chains, injector: (options.faultChannels ?? []).map((ch) => ({ ch })) };
    const { dataBitrate, orderOnly } = options;
    const knownAs = (wire) => ({ ...wire, name: options.names?.[wire.id] });
    this.trace = new TraceCheck(
      tracePlanOf(bench, program, { bitrate: 500_000, dataBitrate, durationUs, knownAs, orderOnly }),
    );
    const ids = this.table.map(({ id }) => id);
    this.observed = options.noMonitor ? undefined : new MonitorWatch(ids, new Map(), undefined, this.trace);
    this.observed?.onReport({ kind: 'stamps', stamps });
  }

  frameOf(id, instance) {
    const { size = 8, data, seed = 0 } = this.table.find((entry) => entry.id.id === id) ?? {};
    const payload = data ?? new Uint8Array(size);
    if (!data) writePayload(payload, seed, instance);
    return dataFrame(standard(id), payload);
  }

  /** With the intermission. */
  lengthUs(id, instance = 0) {
    return (new WireFrame().load(this.frameOf(id, instance)).length + 3) * BIT_US;
  }

  /** Puts the message's next instance on the bus, or the one given. */
  send(id, startUs, instance = this.instances.get(id) ?? 0) {
    this.instances.set(id, instance + 1);
    this.freeUs = (Number.isNaN(startUs) ? this.freeUs : startUs) + this.lengthUs(id, instance);
    const stampUs = this.freeUs - 4 * BIT_US;
    this.observed?.onFrame(this.frameOf(id, instance), this.options.stampOf?.(stampUs) ?? stampUs);
    return this;
  }

  /** Sends every instance in the order of the releases, each `lateUs(id, instance, releaseUs)` late. For a quiet bus. */
  sendAll(lateUs = () => 0, fromUs = 0, untilUs = this.options.durationUs) {
    const starts = this.nodes.flatMap(([, { tx, driftPpm = 0 }]) =>
      tx.flatMap(({ id, period = 10_000, offset = 0 }) =>
        Array.from({ length: Math.ceil((this.options.durationUs - offset) / period) }, (_, instance) => {
          const releaseUs = (offset + instance * period) / (1 + driftPpm / 1e6);
          return { id, instance, releaseUs, startUs: releaseUs + lateUs(id, instance, releaseUs) };
        }),
      ),
    );
    const inSpan = starts.filter(({ releaseUs }) => releaseUs >= fromUs && releaseUs < untilUs);
    for (const { id, instance, releaseUs, startUs } of inSpan.sort((a, b) => a.startUs - b.startUs)) {
      this.send(id, Math.max(startUs, this.freeUs), instance);
      const responseUs = Math.floor(this.freeUs - 3 * BIT_US - releaseUs);
      this.fastest.set(id, Math.min(this.fastest.get(id) ?? Infinity, responseUs));
    }
    return this;
  }

  fault(t, rest = {}) {
    this.faults++;
    this.trace.fault({ t, i: 0, len: 1, ...rest });
    return this;
  }

  state(node, t, state) {
    this.trace.stateChange(node, { t, state, tec: 0, rec: 0 });
    return this;
  }

  report(benchUs, rest) {
    const nodesUs = this.nodes.map(([, { driftPpm = 0 }]) => Math.floor(benchUs * (1 + driftPpm / 1e6)));
    const { spreadUs = 1, ...others } = rest;
    const clocks = { benchUs, nodesUs, spreadUs };
    return { clocks, knownUntilUs: benchUs, faultsLost: 0, nodeEventsLost: 0, ...others };
  }

  heartbeat(benchUs, rest = {}) {
    this.trace.heartbeat(this.report(benchUs, rest));
    return this;
  }

  judge(rest = {}) {
    const report = this.report(this.options.durationUs, { knownUntilUs: Infinity, ...rest });
    this.trace.finish(report);
    const chains = this.chains.map((program) => ({
      program,
      node: {
        tx: program.node.tx.map(({ id }) => ({
          best: this.fastest.get(id.id),
          released: this.released.get(id.id),
          dropped: this.dropped,
        })),
        rx: program.node.rx.map(({ id }) => ({ frames: this.received.get(id.id) ?? 0 })),
        status: { crashes: program.node.crashes.length },
        errors: this.errors,
      },
    }));
    const totals = {
      chains,
      injector: { slots: [{ count: this.faults }] },
      eventsLost: report.faultsLost + report.nodeEventsLost,
      observed: this.observed,
    };
    return judgeTrace(this.trace, totals);
  }

  /** Each finding as `node kind`. */
  convictions(rest = {}) {
    return this.judge(rest).findings.map(({ node, kind }) => `${node} ${kind}`);
  }
}

/** A monitor that has been on since 1970, and runs 150 ppm fast. */
export function monitorWith(resolutionUs) {
  const stampOf = (timeUs) => resolutionUs * Math.floor((1.7e15 + timeUs * 1.00015) / resolutionUs);
  return { stamps: { resolutionUs }, stampOf, durationUs: 1e6 };
}
