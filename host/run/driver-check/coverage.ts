// What the driver check really covered, so that a pass says no more than it checked.
import { arbitrationKey } from '../../can/identifier.js';
import { listNames } from '../../messages/wording.js';
import type { DriverCheckResult } from '../../record/driver-check.js';
import { busTimeUs, type Limit } from './choose-probes.js';
import { SITUATIONS, type Probe } from './probe.js';
import type { Round } from './rounds.js';
import { slotsOf, type RoundRecord } from './totals-trace.js';

export class Coverage {
  private readonly probes: Probe[] = [];
  private readonly general = new Set<string>();

  constructor(private readonly limits: Limit[]) {}

  limit(text: string): void {
    this.general.add(text);
  }

  add({ probes }: Round, record: RoundRecord): void {
    const waiting = slotsOf(record).filter(({ counts }) => counts.waiting > 0);
    const stuck = new Set(waiting.map(({ sending }) => arbitrationKey(sending.id)));
    for (const probe of probes) {
      const isStuck = probe.releases.some(({ message }) => stuck.has(arbitrationKey(message.id)));
      const cause = isStuck ? 'its frames did not get through' : missedFaults(probe, record);
      if (cause) this.limits.push({ node: probe.node, text: `the ${probe.name} probe did not work, since ${cause}` });
      else this.probes.push(probe);
    }
    const { totals, quiet } = record;
    const hadErrors = totals.chains.some(({ node }) => Object.values(node.errors).some((count) => count > 0));
    if (hadErrors && record.faults.length === 0)
      this.limit("the nodes saw errors that were not injected, so in some probes only each node's own order counted");
    if (!totals.observed) this.limit("no monitor listened, so the nodes' own totals were believed");
    else if (totals.observed.losses.size > 0) this.limit('the monitor lacks frames');
    if (!quiet && !totals.trace?.stamps.fromStartPulse)
      this.limit('the bus carried frames that the nodes did not count, so a short delay may have gone unseen');
  }

  result(names: string[]): DriverCheckResult {
    const nodes = names.flatMap((name) => {
      const own = this.probes.filter(({ node }) => node === name);
      const probes = Object.keys(SITUATIONS).filter((probe) => own.some((each) => each.name === probe));
      return own.length > 0 ? [{ name, probes, busTimeUs: busTimeUs(own) }] : [];
    });
    const nodesWith = (text: string): string[] =>
      this.limits.flatMap((limit) => (limit.text === text ? limit.node : []));
    const limits = this.limits.map(({ text }) => `${listNames(nodesWith(text))}: ${text}`);
    return { nodes, limits: [...new Set([...this.general, ...limits])] };
  }
}

function missedFaults({ name, node, errors }: Probe, { totals }: RoundRecord): string | undefined {
  if (!errors) return undefined;
  const { status } = totals.chains.find(({ program }) => program.name === node)!.node;
  if (name === 'bus-off') return status.busoffs > 0 ? undefined : 'the node did not go bus-off';
  return status.maxtec > 0 ? undefined : 'the node met no error';
}
