// What `canrig analyze` gives for an FTT-CAN campaign.
import { utilization } from '../../model/analyze.js';
import { frameTimeUs } from '../../model/frame-time.js';
import { automaticRetransmission, staticCopies, staticSchedule, type Baseline } from '../../model/ftt/baselines.js';
import { microsecondsFor, searchFor } from '../../model/ftt/design.js';
import { MISSION_US, recoveryFor } from '../../model/ftt/reliability.js';
import { indirectScenarios, interferencePattern } from '../../model/ftt/scenarios.js';
import { errorFreeWindowBits } from '../../model/ftt/window.js';
import { listedLeftOut, type LeftOutMessage, type Message } from '../../messages/message-set.js';
import type { FttSettings } from './settings.js';
import { designSystem, obstaclesTo, type FttSystem, type Source } from './system.js';

type CopiedField = 'id' | 'extended' | 'name' | 'node' | 'fd' | 'size' | 'periodUs' | 'deadlineUs';

export interface AnalyzedStream extends Pick<Message, CopiedField> {
  frameUs: number;
  wcrtCycles: number | null;
  wcrtUs: number | null;
  schedulable: boolean;
}

export interface BaselineFigures {
  minWindowUs: number;
  bandwidth: number;
}

/** The JSON. docs/ftt-can.md explains each key. */
export interface FttAnalysis {
  protocol: 'ftt';
  bitrate: number;
  cycleUs: number;
  scheduler: string;
  utilization: number;
  schedulable: boolean;
  minWindowUs: number | null;
  errorFreeWindowUs: number | null;
  windowUs: number;
  maxWindowUs: number;
  triggerUs: number;
  guardUs: number;
  marginUs: number;
  repLevel: number[];
  maxCycles: number;
  interference: number[][];
  server: { capacityUs: number; periodUs: number; bandwidth: number } | null;
  baselines: { automatic: BaselineFigures | null; static: BaselineFigures | null; staticCopies: number };
  messages: AnalyzedStream[];
  leftOut: LeftOutMessage[];
  obstacles: string[];
}

function messagesOf({ messages, design, goal }: FttSystem, source: Source): AnalyzedStream[] {
  return messages.map((message, rank) => {
    const { id, extended, name, node, fd, size, periodUs, deadlineUs } = message;
    const wcrtCycles = design.responses[rank]! < Infinity ? design.responses[rank]! : null;
    const wcrtUs = wcrtCycles && wcrtCycles * goal.cycleUs;
    const frame = { id, extended, name, node, fd, size, frameUs: frameTimeUs(message, source) };
    return { ...frame, periodUs, deadlineUs, wcrtCycles, wcrtUs, schedulable: wcrtUs !== null && wcrtUs <= deadlineUs };
  });
}

function baselinesOf({ workload, design, goal }: FttSystem): Pick<FttAnalysis, 'errorFreeWindowUs' | 'baselines'> {
  const search = searchFor(workload, goal);
  const described = (baseline: Baseline | undefined): BaselineFigures | null =>
    baseline
      ? {
          minWindowUs: microsecondsFor(baseline.windowBits, goal.bitrate),
          bandwidth: baseline.reservedBits / search.mostBits,
        }
      : null;
  const copies = staticCopies(workload, goal.ber, goal.unreliability, MISSION_US / goal.cycleUs);
  const plainBits = errorFreeWindowBits(workload, search);
  // A baseline is another design, so it allows for the errors of the shortest window, whichever is in use.
  const recovery = recoveryFor(design.shortestBits ?? search.mostBits, workload.longestFrameBits, search.faults);
  return {
    errorFreeWindowUs: plainBits === undefined ? null : microsecondsFor(plainBits, goal.bitrate),
    baselines: {
      automatic: described(recovery && automaticRetransmission(workload, recovery.repLevel.length, search)),
      static: described(staticSchedule(workload, copies, search)),
      staticCopies: copies,
    },
  };
}

export function analyzeFtt(source: Source, settings: FttSettings): FttAnalysis {
  const system = designSystem(source, settings);
  const { design, goal } = system;
  const { recovery, server } = design;
  const us = (bits: number): number => microsecondsFor(bits, goal.bitrate);
  const serverPeriodUs = server.periodCycles * goal.cycleUs;
  const leftOut = source.set.messages
    .filter((message) => settings.asynchronous.includes(message.id))
    .map((message) => ({ ...message, reason: 'asynchronous' }));
  return {
    protocol: 'ftt',
    bitrate: goal.bitrate,
    cycleUs: goal.cycleUs,
    scheduler: settings.scheduler,
    utilization: utilization(system.messages, source),
    schedulable: design.schedulable,
    minWindowUs: design.shortestBits === undefined ? null : us(design.shortestBits),
    windowUs: us(design.windowBits),
    maxWindowUs: us(design.roomBits),
    triggerUs: us(design.triggerBits),
    guardUs: us(design.guardBits),
    marginUs: us(design.marginBits),
    repLevel: recovery.repLevel,
    maxCycles: recovery.maxCycles,
    interference:
      recovery.maxCycles === 0
        ? []
        : indirectScenarios(recovery).map((each) => interferencePattern(each, recovery.repLevel)),
    server:
      recovery.maxCycles === 0
        ? null
        : {
            capacityUs: us(server.capacityBits),
            periodUs: serverPeriodUs,
            bandwidth: us(server.capacityBits) / serverPeriodUs,
          },
    ...baselinesOf(system),
    messages: messagesOf(system, source),
    leftOut: [...source.set.leftOut, ...leftOut].map(listedLeftOut),
    obstacles: obstaclesTo(system, source).map(({ message }) => message),
  };
}
