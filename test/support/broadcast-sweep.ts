// Four nodes on the bit-level bus, one broadcast, and a disturbance in a chosen bit. A campaign for each of so many
// cases would take too long, so this drives the nodes directly. The delays and the checker are the product's.
import { checkHistory } from '../../host/extensions/broadcast/checker.js';
import { designOf } from '../../host/extensions/broadcast/design.js';
import { BroadcastNode } from '../../host/sim/broadcast/node.js';
import { Bus } from '../../host/sim/bus.js';
import { releaseTiming } from '../../host/sim/node/defects.js';

const NAMES = ['N1', 'N2', 'N3', 'N4'];
const PERIOD_US = 10_000;
const SETTINGS = { name: 'broadcast', errors: { count: 3, intervalUs: 1e5 }, duplicates: 1, nodeDelay: 100 };

/** Sets of nodes, with a bit for each. The lowest is the sender's. */
export const RECEIVER_SUBSETS = [2, 4, 6, 8, 10, 12, 14];
export const ALL_SUBSETS = Array.from({ length: 15 }, (_, index) => index + 1);

/** At 1 Mbit/s, N1 broadcasts with the protocol from bit 0. N2 has an IMD message of lower priority waiting. */
export function sweepRig(protocol) {
  const messages = [protocol, 'imd'].map((broadcast, index) => {
    const timing = { periodUs: PERIOD_US, jitterUs: 0 };
    return { id: index + 1, extended: false, node: NAMES[index], size: 1 - index, ...timing, broadcast };
  });
  const { streams } = designOf({ nodes: NAMES, messages }, 1e6, SETTINGS);
  const table = streams.map(({ wire, confirmUs, deliverUs, afterErrorUs, attempts }, i) => {
    return { i, id: wire, confirm: confirmUs, deliver: deliverUs, after: afterErrorUs, attempts };
  });
  const tx = streams.map(({ wire, message }) => {
    return { id: wire, size: message.size, period: PERIOD_US, offset: 0, deadline: PERIOD_US, jitter: 0, seed: 0 };
  });
  const histories = streams.map(({ protocol, bestUs, worstUs }, sender) => ({
    name: String(sender + 1),
    sender,
    ordered: protocol !== 'unreliable',
    ...{ released: 1, firstReleaseUs: 0, periodUs: PERIOD_US, lifeUs: PERIOD_US },
    limits: { leastUs: bestUs, mostUs: worstUs },
  }));

  /** Each fault is `[bit, subset]`, and inverts what those nodes see. N1 crashes just before `crashBit`. */
  return (faults, crashBit = Infinity) => {
    const bus = new Bus(1e6, { bitLevel: true });
    const frameEnds = [];
    let senderDoneBit = 0;
    bus.onFrame = (_, timeUs) => frameEnds.push(timeUs);
    disturb(bus, faults);
    const nodes = NAMES.map((name, channel) => {
      const log = [];
      const board = {
        nowUs: () => bus.nowUs,
        toBusUs: (timeUs) => timeUs,
        emit({ name, values: { i, t, data } }) {
          const intact = name === 'deliver' && data.length === 1 - i && !data[0];
          if (name === 'deliver') log.push({ stream: i, instance: intact ? 0 : -1, timeUs: t });
        },
      };
      const crashes = channel === 0 && crashBit < Infinity ? [{ at: crashBit }] : [];
      const arm = { rate: 1e6, duration: PERIOD_US, drain: PERIOD_US };
      const sound = { timing: releaseTiming(0, {}), defects: {} };
      const setup = { arm, mode: { recover: true }, tx: tx.slice(channel, channel + 1), rx: [], crashes, ...sound };
      const node = new BroadcastNode(setup, table, board, bus);
      bus.attach({ channel, controller: node.controller, gate: undefined });
      bus.addAlarm(node);
      const outages = crashes.map(({ at }) => ({ fromUs: at, untilUs: Infinity }));
      return { name, node, log, outages, logComplete: [true, true] };
    });
    while (!nodes[0].node.done && nodes[0].node.controller.requested === senderDoneBit > 0) {
      bus.runUntil(++senderDoneBit);
    }
    bus.runUntil(PERIOD_US);
    const broken = checkHistory({ streams: histories, nodes }).violations.map(({ property }) => property);
    if (nodes.some(({ node }) => !node.done || node.readStatus().maxtec >= 128)) broken.push('never settles');
    const deliveries = nodes.map(({ log }) => log.filter(({ stream }) => stream === 0).length);
    return { broken, deliveries, frameEnds, senderDoneBit };
  };
}

function disturb(bus, faults) {
  const pending = [...faults];
  const disturber = {
    watching: false,
    active: false,
    subset: 0,
    dueUs: pending[0]?.[0] ?? Infinity,
    ring() {
      this.subset = pending.shift()[1];
      this.watching = this.active = true;
      this.dueUs = pending[0]?.[0] ?? Infinity;
    },
    beforeBit() {},
    viewOf: (channel, line) => line ^ ((disturber.subset >> channel) & 1),
    afterBit() {
      this.watching = this.active = false;
    },
  };
  bus.disturber = disturber;
  bus.addAlarm(disturber);
}

/**
 * A fault in each bit of the sender's frames and their intermission, for each subset, with no crash and with one before
 * each bit in which the sender still has something to send. Returns the cases that broke a property.
 */
export function sweep(protocol, subsets, { fromBit = 0, toBit = Infinity, crashStep = 1 } = {}) {
  const run = sweepRig(protocol);
  const failures = [];
  let cases = 0;
  for (let bit = fromBit; bit < Math.min(toBit, run([]).senderDoneBit + 3); bit++) {
    for (const subset of subsets) {
      const attempt = (crashBit) => {
        const outcome = run([[bit, subset]], crashBit);
        for (const property of outcome.broken) failures.push({ bit, subset, crashBit, property });
        cases++;
        return outcome;
      };
      const { senderDoneBit } = attempt(Infinity);
      for (let crashBit = 1 + (bit % crashStep); crashBit <= senderDoneBit; crashBit += crashStep) attempt(crashBit);
    }
  }
  return { cases, failures };
}
