// What the nodes are told of FTT-CAN, and what they answer.
import type { Reply } from '../../../firmware-protocol/commands.js';
import { FTT_CAPABILITY } from '../../../firmware-protocol/ftt.js';
import type { NodeExtension, Requester } from '../../bench/drivers/node-driver.js';
import { longestFrameBits } from '../../can/fields.js';
import type { Identifier } from '../../can/identifier.js';
import type { CycleLayout, MasterSetup, Stream } from '../../protocols/ftt/setup.js';
import type { Flow } from '../../campaign/schedule.js';
import type { FttSettings } from './settings.js';
import type { FttSystem } from './system.js';

const MAX_U32 = 0xffffffff;

export interface FttTables {
  layout: CycleLayout;
  /** The synchronous flows by identifier, and their streams. */
  flows: Flow[];
  streams: Stream[];
  master: MasterSetup;
}

export interface FttTotals {
  /** By node. */
  nodes: Map<string, Reply<'fttstat'>>;
  /** The master's counters for each stream, in the order of the streams. */
  slots: Reply<'fttslot'>[];
}

function lowestUnusedIds(flows: readonly Flow[]): Identifier[] {
  const used = new Set(flows.flatMap(({ wire }) => (wire.extended ? [] : wire.id)));
  const ids: Identifier[] = [];
  for (let id = 0; ids.length < 2; id++) if (!used.has(id)) ids.push({ id, extended: false });
  return ids;
}

export function masterSetupOf({ design }: FttSystem, { scheduler, admission }: FttSettings): MasterSetup {
  return {
    scheduler,
    admission,
    windowBits: design.windowBits,
    repLevel: design.recovery.repLevel,
    maxErrors: design.recovery.maxCycles,
    horizonCycles: Math.min(design.horizonCycles, MAX_U32),
    capacityBits: design.server.capacityBits,
    refillCycles: Math.min(design.server.periodCycles, MAX_U32),
  };
}

export function tablesOf(system: FttSystem, settings: FttSettings, allFlows: Flow[]): FttTables {
  const { bitrate, cycleUs } = system.goal;
  const { triggerBits, guardBits, marginBits } = system.design;
  const [triggerId, retryId] = lowestUnusedIds(allFlows) as [Identifier, Identifier];
  const flows = allFlows.filter(({ message }) => message && system.messages.includes(message));
  const cycles = (timeUs: number): number => Math.min(Math.floor(timeUs / cycleUs), MAX_U32);
  return {
    layout: { bitrate, cycleUs, triggerId, retryId, openBits: triggerBits, guardBits, marginBits },
    flows,
    streams: flows.map(({ wire, size, periodUs, offsetUs, message }) => ({
      id: wire,
      frameBits: longestFrameBits({ extended: wire.extended, size }),
      periodCycles: cycles(periodUs),
      deadlineCycles: cycles(Math.min(message!.deadlineUs, periodUs)),
      phaseCycles: cycles(offsetUs),
    })),
    master: masterSetupOf(system, settings),
  };
}

async function loadSlave(node: Requester, { layout, flows, streams }: FttTables): Promise<void> {
  for (const [i, { id, periodCycles, deadlineCycles, phaseCycles }] of streams.entries()) {
    const timing = { period: periodCycles, deadline: deadlineCycles, phase: phaseCycles };
    await node.request('fttstream', { i, id, size: flows[i]!.size, ...timing });
  }
  const { cycleUs, triggerId, retryId, openBits, guardBits, marginBits } = layout;
  await node.request('ftt', {
    cycle: cycleUs,
    trigger: triggerId,
    retry: retryId,
    open: openBits,
    guard: guardBits,
    margin: marginBits,
  });
}

async function loadMaster(node: Requester, master: MasterSetup, untilUs: number): Promise<void> {
  await node.request('fttmaster', {
    scheduler: master.scheduler,
    window: master.windowBits,
    admission: master.admission,
    replicas: [...master.repLevel],
    errors: master.maxErrors,
    horizon: master.horizonCycles,
    capacity: master.capacityBits,
    refill: master.refillCycles,
    until: untilUs,
  });
}

/** `masterUntilUs` is given for the master alone. The totals that it reads go into `totals`. */
export function extensionFor(
  name: string,
  tables: FttTables,
  totals: FttTotals,
  masterUntilUs?: number,
): NodeExtension {
  return {
    capability: FTT_CAPABILITY,
    async load(node) {
      await loadSlave(node, tables);
      if (masterUntilUs !== undefined) await loadMaster(node, tables.master, masterUntilUs);
    },
    async readTotals(node) {
      totals.nodes.set(name, await node.request('fttstat', {}));
      if (masterUntilUs === undefined) return;
      for (const i of tables.streams.keys()) totals.slots[i] = await node.request('fttslot', { i });
    },
  };
}
