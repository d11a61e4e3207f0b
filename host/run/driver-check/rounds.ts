// Packs the probes of all nodes into a few short runs of the boards, one probe after the other.
import { MAX_TIME_US } from '../../../firmware-protocol/values.js';
import type { Bench } from '../../bench/bench.js';
import type { InjectorProgram } from '../../bench/drivers/injector-driver.js';
import type { NodeProgram } from '../../bench/drivers/node-driver.js';
import { arbitrationKey } from '../../can/identifier.js';
import type { BoardChain, BoardPrograms } from '../../judge/totals.js';
import type { Probe, ProbeName, Release } from './probe.js';
import type { Subject } from './subjects.js';

/** Before each probe, so that a node that is somewhat late does not disturb the next. */
export const PAUSE_US = 2137;
const DRAIN_US = 1e6;
/** A slot's offset and period place two instances freely, and `best` and `worst` tell when both ended. */
const MAX_RELEASES = 2;

/**
 * What may share a round. Faults stay apart from the probes that markers decide, since without stamps a fault excuses
 * every wait. The first round needs no exact timing, and measures the nodes' clocks for the others.
 */
const GROUPS: ProbeName[][] = [
  ['bus-off'],
  ['reverse-order', 'back-to-back'],
  ['full-mailboxes', 'lost-arbitration'],
  ['off-tick'],
  ['second-instance', 'error'],
  ['many-releases'],
];

export interface Round {
  probes: (Probe & { startUs: number })[];
  /** By arbitration key, with times from the start of the round. */
  releases: Map<number, Release[]>;
  durationUs: number;
}

export function packRounds(probes: Probe[], subjects: Subject[], faultSlots: number): Round[] {
  return GROUPS.flatMap((group) => {
    const rounds: Round[] = [];
    for (const { name: node } of subjects) {
      for (const probe of group.flatMap((name) => probes.filter((each) => each.node === node && each.name === name))) {
        const index = rounds.findIndex((round) => fitsBoards(withProbe(round, probe), subjects, faultSlots));
        rounds[index < 0 ? rounds.length : index] = withProbe(rounds[index] ?? emptyRound(), probe);
      }
    }
    return rounds;
  });
}

export function emptyRound(): Round {
  return { probes: [], releases: new Map(), durationUs: 0 };
}

export function withProbe(round: Round, probe: Probe): Round {
  const startUs = round.durationUs + PAUSE_US;
  const releases = new Map(round.releases);
  for (const release of probe.releases) {
    const key = arbitrationKey(release.message.id);
    releases.set(key, [...(releases.get(key) ?? []), { ...release, atUs: startUs + release.atUs }]);
  }
  return {
    probes: [...round.probes, { ...probe, startUs }],
    releases,
    durationUs: Math.ceil(startUs + probe.lengthUs),
  };
}

function fitsBoards({ probes, releases }: Round, subjects: Subject[], faultSlots: number): boolean {
  const free = new Map(subjects.map(({ name, slots }) => [name, slots]));
  for (const ofMessage of releases.values()) {
    if (ofMessage.length > (ofMessage.some(({ series }) => series) ? 1 : MAX_RELEASES)) return false;
    const { node } = ofMessage[0]!.message;
    free.set(node, free.get(node)! - 1);
  }
  return Math.min(...free.values()) >= 0 && probes.filter(({ errors }) => errors).length <= faultSlots;
}

/** `clockRates` has each node's microseconds to one of the injector's, where that is known. */
export function programRound(
  round: Round,
  subjects: Subject[],
  bench: Bench,
  clockRates: ReadonlyMap<string, number>,
): BoardPrograms<BoardChain> {
  const tables = subjects.map(({ name }) =>
    [...round.releases.values()]
      .filter(([first]) => first!.message.node === name)
      .map((releases) => sendingOf(releases, clockRates.get(name) ?? 1)),
  );
  const chains = subjects.map(({ name, mode, slots }, index): BoardChain => {
    // Each node counts the frames of the one before it, which shows a frame that the monitor lacks.
    const rx = tables
      .at(index - 1)!
      .slice(0, subjects.length > 1 ? slots : 0)
      .map(({ id, size, fd, data, period, offset, seed }) => ({ id, size, fd, data, period, offset, seed }));
    const openGate = { layout: { extended: false, count: 2 }, entries: [] };
    return { name, node: { mode, tx: tables[index]!, rx, crashes: [] }, gate: openGate };
  });
  return { chains, injector: faultsOf(round, bench), drainUs: DRAIN_US };
}

function sendingOf([first, second]: Release[], clockRate: number): NodeProgram['tx'][number] {
  const { message, atUs, series } = first!;
  const { id, size, data, fd, brs } = message;
  const offset = Math.round(atUs * clockRate);
  const period = series?.periodUs ?? (second ? Math.round(second.atUs * clockRate) - offset : DRAIN_US);
  // A series ends right after its last release, so that a wrong period changes the count.
  const spanUs = series ? (series.count - 1) * period + 1 : second ? Math.ceil(1.5 * period) : 1;
  const timing = { offset, period, until: offset + spanUs, jitter: 0, deadline: MAX_TIME_US };
  return { id, size, data, fd, brs, ...timing, seed: arbitrationKey(id) };
}

/** A sender that misreads its own first data bit flags an error, which no receiver can take for a frame. */
function faultsOf({ probes }: Round, { nodes }: Bench): InjectorProgram {
  return probes.flatMap(({ node, errors, startUs }): InjectorProgram => {
    if (!errors) return [];
    const ch = nodes.find(({ name }) => name === node)!.channel;
    const fault = { ch, level: 'invert', len: 1, maxlen: 1, seed: 0, from: Math.floor(startUs - PAUSE_US) } as const;
    return [{ ...fault, id: errors.message.id, field: 'data', bit: 0, repeat: errors.count }];
  });
}
