// A case whose totals are written here, so that the judge is tested without a bench. At 1 Mbit/s a bit takes 1 µs.
import { programCase } from '../../../host/campaign/programs.js';
import { dataFrame } from '../../../host/can/frame.js';
import { judgeCase } from '../../../host/judge/judge.js';
import { MonitorWatch } from '../../../host/judge/monitor-watch.js';

const NODES = ['A', 'B', 'C'];
const CASE = { name: 'case', params: { policy: 'standard' }, seed: 1, intensities: new Map() };
const MESSAGE = { extended: false, node: 'A', size: 8, periodUs: 10_000, deadlineUs: 9000, jitterUs: 0, fd: false };
const SENT = { released: 10, sent: 10, retries: 0, dropped: 0, wiped: 0, waiting: 0, missed: 0, worst: 50, best: 48 };
const STATUS = { state: 'active', tec: 0, rec: 0, maxtec: 0, maxrec: 0, busoffs: 0, crashes: 0 };

export const faultOn = (node) => ({ kind: 'aimed', node, level: 'invert', lengthBits: [1, 1], fromUs: 0, bit: 0 });
export const lineOf = ({ verdict, kind, text }) => `${verdict} ${kind}: ${text}`;

/** Until a test says otherwise, each message was sent ten times, and the other two nodes got it every time. */
export class WrittenCase {
  constructor(messages = [{ id: 1 }], { policy = 'standard', ...settings } = {}) {
    const whole = messages.map(({ rx = {}, ...rest }) => ({
      ...MESSAGE,
      receptions: new Map(Object.entries(rx)),
      ...rest,
    }));
    this.campaign = {
      set: { nodes: NODES, messages: whole },
      bitrate: 1e6,
      durationUs: 100_000,
      offsets: 'zero',
      layout: 'standard',
      allow: [],
      nodes: new Map(),
      faults: [],
      placeOf: (key, index) => ({ line: key === 'faults' ? 20 + index : 1 }),
      ...settings,
    };
    this.testCase = { ...CASE, policy };
    this.program = programCase(
      this.campaign,
      this.testCase,
      NODES.map((name, channel) => ({ name, channel })),
    );
    const chains = this.program.chains.map((program, channel) => ({
      program,
      channel,
      node: {
        tx: program.sends.map(() => ({ ...SENT })),
        rx: program.receives.map(() => ({ frames: 10, distinct: 10, corrupt: 0 })),
        status: { ...STATUS },
        errors: {},
      },
      gate: program.gates.map(() => ({ gated: 0, passed: 0 })),
      latencyUs: 0,
      markUs: this.campaign.durationUs,
    }));
    const slots = this.program.injector.map(() => ({ count: 0, longest: 0 }));
    this.totals = { chains, injector: { slots, spansUs: [] }, eventsLost: 0 };
  }

  chain(name) {
    return this.totals.chains[NODES.indexOf(name)];
  }

  sent(id, totals) {
    for (const { program, node } of this.totals.chains)
      Object.assign(node.tx[program.sends.findIndex((flow) => flow.id === id)] ?? {}, totals);
    return this;
  }

  got(name, id, frames, rest = {}) {
    const { program, node } = this.chain(name);
    Object.assign(node.rx[program.receives.findIndex((flow) => flow.id === id)], { frames, distinct: frames }, rest);
    return this;
  }

  gated(name, id, count) {
    const { program, gate } = this.chain(name);
    gate[program.gates.findIndex((flow) => flow.id === id)].gated = count;
    return this;
  }

  status(name, status) {
    Object.assign(this.chain(name).node.status, status);
    return this;
  }

  board(name, totals) {
    Object.assign(this.chain(name), totals);
    return this;
  }

  /** Tells the judge that devices stand in nodes' places. */
  placing(...devices) {
    this.campaign.devices = devices.map((device) => ({ name: 'ECU', messages: [], ...device }));
    this.campaign.set.leftOut = [];
    return this;
  }

  /** Adds a monitor that has ten frames of each message, or as many as `counts` has by id. */
  monitored(counts = {}, devices = []) {
    const { flows } = this.program;
    this.totals.observed = new MonitorWatch(
      flows.map(({ wire }) => wire),
      new Map([['ECU', devices]]),
    );
    for (const { id, wire } of flows)
      for (let frame = 0; frame < (counts[id] ?? 10); frame++)
        this.seen(wire.id, 10_000 * frame + id, { extended: wire.extended });
    return this;
  }

  seen(id, timeUs, { size = 8, extended = false } = {}) {
    this.totals.observed.onFrame(dataFrame({ id, extended }, new Uint8Array(size)), timeUs);
    return this;
  }

  reported(report) {
    this.totals.observed.onReport(report);
    return this;
  }

  /** Counts faults of a slot. With `site`, their events have arrived too. */
  struck(slot, count, site?) {
    const totals = this.totals.injector.slots[slot];
    Object.assign(totals, { count: totals.count + count, longest: site?.len ?? 1 });
    for (let fault = 0; site && fault < count; fault++)
      this.totals.observed.faultSites.add({ i: slot, t: 0, len: 1, ...site });
    return this;
  }

  judge(bounds?) {
    return judgeCase(this.campaign, this.testCase, this.program, this.totals, bounds);
  }

  lines() {
    return this.judge().findings.map(lineOf);
  }

  kinds() {
    return this.judge().findings.map(({ kind }) => kind);
  }
}
