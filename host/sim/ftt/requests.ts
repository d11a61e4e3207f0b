// A virtual node's answers to the requests of firmware-protocol/FTT.md.
import { Refusal } from '../../../firmware-protocol/codec.js';
import type { Args } from '../../../firmware-protocol/commands.js';
import { FTT_CAPABILITY } from '../../../firmware-protocol/ftt.js';
import { longestFrameBits } from '../../can/fields.js';
import { Master } from '../../protocols/ftt/master.js';
import type { CycleLayout, MasterSetup, Stream } from '../../protocols/ftt/setup.js';
import { canEncode, MAX_SCENARIO_ERRORS, MAX_STREAMS } from '../../protocols/ftt/trigger.js';
import type { BoardServices, NodeProtocol } from '../boards/node-protocol.js';
import { FttNode } from './ftt-node.js';

interface Tables {
  cycle?: Args<'ftt'>;
  master?: Args<'fttmaster'>;
  streams: Args<'fttstream'>[];
}

function layoutOf({ cycle, trigger, retry, open, guard, margin }: Args<'ftt'>, bitrate: number): CycleLayout {
  return {
    bitrate,
    cycleUs: cycle,
    triggerId: trigger,
    retryId: retry,
    openBits: open,
    guardBits: guard,
    marginBits: margin,
  };
}

function streamOf({ id, size, period, deadline, phase }: Args<'fttstream'>): Stream {
  const frameBits = longestFrameBits({ extended: id.extended, size });
  return { id, frameBits, periodCycles: period, deadlineCycles: deadline, phaseCycles: phase };
}

function masterSetupOf(args: Args<'fttmaster'>): MasterSetup {
  return {
    scheduler: args.scheduler,
    windowBits: args.window,
    admission: args.admission,
    repLevel: args.replicas,
    maxErrors: args.errors,
    horizonCycles: args.horizon,
    capacityBits: args.capacity,
    refillCycles: args.refill,
  };
}

export function fttProtocol(board: BoardServices): NodeProtocol {
  let tables: Tables = { streams: [] };
  let node: FttNode | undefined;
  const set = (part: Partial<Tables>): object => {
    board.requireIdle();
    Object.assign(tables, part);
    return {};
  };
  return {
    capability: FTT_CAPABILITY,
    handlers: {
      ftt: (cycle) => set({ cycle }),
      fttstream(stream) {
        if (stream.deadline > stream.period) throw new Refusal('field', 'deadline');
        return board.store(tables.streams, stream, MAX_STREAMS);
      },
      fttmaster(master) {
        if (!canEncode(master.replicas)) throw new Refusal('field', 'replicas');
        if (master.errors > MAX_SCENARIO_ERRORS) throw new Refusal('field', 'errors');
        return set({ master });
      },
      fttstat() {
        const { slave, master } = board.started(node);
        return { surplus: slave.surplus, ...master?.totals, server: master?.scheduler.serverBits };
      },
      fttslot: ({ i }) => board.slotOf(node?.master?.scheduler.entries, i),
    },
    clear() {
      tables = { streams: [] };
      node = undefined;
    },
    begin(setup, bus) {
      if (!tables.cycle) return undefined;
      const layout = layoutOf(tables.cycle, setup.arm.rate);
      const streams = tables.streams.map(streamOf);
      const run = { durationUs: setup.arm.duration, untilUs: tables.master?.until ?? 0 };
      const master = tables.master && new Master(layout, streams, masterSetupOf(tables.master), run);
      return (node = new FttNode(setup, { layout, streams, master }, board, bus));
    },
  };
}
