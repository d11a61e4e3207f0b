// What the boards are told for one case with events.
import type { Args } from '../../../firmware-protocol/commands.js';
import { EVENTS_CAPABILITY, XR_CAPABILITY } from '../../../firmware-protocol/events.js';
import type { NodeExtension } from '../../bench/drivers/node-driver.js';
import { deriveSeed } from '../../can/random.js';
import { codeOf } from '../../protocols/events/codes.js';
import { firstSourceOf, usesXr } from '../../protocols/events/layout.js';
import type { Campaign } from '../../campaign/campaign.js';
import type { Case } from '../../campaign/plan.js';
import { programCase, type CaseProgram, type Channels } from '../../campaign/programs.js';
import type { CasePlan, Tracing } from '../../run/protocol.js';
import { judgeEvents, type EventCase } from './judge.js';
import { EventTrace } from './trace.js';
import { EventTotals } from './event-totals.js';
import { carriesEvents, layoutOf, SINK, sourceNodesOf, type EventSettings } from './settings.js';

const XR_FIX = 'CAN XR needs special controllers; use the simulated bench, or method: direct';
const EVENTS_FIX = 'use the simulated bench, or method: direct with stuffing, which runs on any board';

export function planEvents(campaign: Campaign, settings: EventSettings, testCase: Case, channels: Channels): CasePlan {
  const layout = layoutOf(settings);
  const frames = campaign.set.messages.filter((message) => carriesEvents(layout, message));
  const program = programMessages(campaign, settings, testCase, channels);
  const trace = settings.trace || campaign.faults.length > 0 ? new EventTrace(codeOf(layout)) : undefined;
  const run = { campaign, settings, testCase, program, frames, eventTotals: new EventTotals(), trace };
  const sourceNodes = sourceNodesOf(layout);
  for (const { name, node } of program.chains) {
    if (name === SINK || sourceNodes.includes(name)) node.extension = extensionOf(run, sourceNodes.indexOf(name));
  }
  return {
    campaign,
    program,
    otherIds: frames,
    tracing: tracingOf(settings, program),
    onEvent: (event, node) => trace?.add(event, node),
    judge: (totals) => judgeEvents(run, totals),
  };
}

/** The campaign's own messages are plain CAN, among event frames that only take the bus. */
function tracingOf({ stuffing }: EventSettings, { flows }: CaseProgram): Tracing {
  const untraced = (reason: string): Tracing => ({ flows: [], whyVoid: () => reason });
  if (flows.length === 0) return untraced('events arise at times that the host does not know');
  if (!stuffing) return untraced('stuff bits took no time, so the start of a frame is not known');
  return { leftOut: 'event frames were not traced, since events arise at random' };
}

/** The tables hold only the campaign's own messages, but faults aim at the event frames too. */
function programMessages(campaign: Campaign, settings: EventSettings, testCase: Case, channels: Channels): CaseProgram {
  const layout = layoutOf(settings);
  const messages = campaign.set.messages.filter((message) => !carriesEvents(layout, message));
  const faults = campaign.faults.map((fault) => (fault.kind === 'aimed' ? { ...fault, target: undefined } : fault));
  const program = programCase({ ...campaign, set: { ...campaign.set, messages }, faults }, testCase, channels);
  const injector = program.injector.map((entry, slot) => {
    const fault = campaign.faults[program.faultIndexes[slot]!]!;
    return fault.kind === 'aimed' ? { ...entry, id: fault.target } : entry;
  });
  return { ...program, injector, drainUs: program.drainUs + (settings.deadline ?? campaign.durationUs) };
}

/** `index` is the node's place among those with sources, and -1 for the sink. */
function extensionOf({ settings, testCase, frames, eventTotals, trace }: EventCase, index: number): NodeExtension {
  const layout = layoutOf(settings);
  const { poll, stuffing, slots, rate } = settings;
  const network: Args<'evnet'> = { ...layout, poll, stuffing, exclusive: slots === 'exclusive', trace: !!trace };
  const needsXr = usesXr(layout) && index >= 0;
  return {
    capability: needsXr ? XR_CAPABILITY : EVENTS_CAPABILITY,
    fix: usesXr(layout) ? XR_FIX : EVENTS_FIX,
    async load(node) {
      await node.request('evnet', network);
      if (index < 0) return;
      const share = (firstSourceOf(layout, index + 1) - firstSourceOf(layout, index)) / layout.sources;
      const seed = deriveSeed(testCase.seed, 'events', index);
      const mean = Math.round(1e9 / (rate * share));
      await node.request('evsource', { node: index, mean, seed, deadline: frames[0]!.deadlineUs });
    },
    readTotals: (node) => (index < 0 ? eventTotals.readSink(node) : eventTotals.readSource(node)),
  };
}
