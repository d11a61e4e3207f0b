// Event notification after Bloom et al. docs/event-notification.md describes the keys and the verdict.
import { ALL_CHANNELS } from '../../../firmware-protocol/commands.js';
import { InputError } from '../../input/input-error.js';
import { utilization } from '../../model/analyze.js';
import type { Campaign } from '../../campaign/campaign.js';
import { isClassicOnly } from '../../campaign/fd.js';
import { eventsOnBoard, xrOnBoard } from '../../sim/events/board.js';
import { analyzeEvents, optionOf } from './analysis.js';
import { needsPlainTables, planPlain } from './plain.js';
import { planEvents } from './plan.js';
import {
  carriesEvents,
  checkSettings,
  DEFAULT_BITRATE,
  eventKeys,
  eventMessages,
  layoutOf,
  SINK,
  sourceNodesOf,
  type EventSettings,
} from './settings.js';
import type { Protocol } from '../../run/protocol.js';

/** A board counts its events in 32 bits, and the host keeps a trace in memory. */
const MAX_EVENTS = { counted: 1e9, traced: 2e6 };

function prepare(campaign: Campaign, settings: EventSettings): Campaign {
  const { set, bitrate, durationUs, placeOf } = campaign;
  checkSettings(settings, campaign);
  if (campaign.policies.some((policy) => policy !== 'standard') || campaign.layout !== 'standard') {
    const key = campaign.layout === 'standard' ? 'policy' : 'layout';
    throw new InputError(placeOf(key), `events work only with the standard ${key}`, `remove ${key}`);
  }
  const single = [...campaign.nodes].find(([, { singleShot }]) => singleShot);
  if (single) throw new InputError(placeOf('nodes', single[0]), 'events are always sent again', 'remove singleShot');
  const nodes = [...new Set([...sourceNodesOf(layoutOf(settings)), SINK, ...set.nodes])];
  if (nodes.length > ALL_CHANNELS) {
    const problem = `with the sink and those of the messages there are ${nodes.length} nodes`;
    throw new InputError(placeOf('protocol', 'nodes'), problem, `keep them to ${ALL_CHANNELS}`);
  }
  const frames = eventMessages(settings, bitrate, settings.deadline ?? durationUs);
  const classic = sourceNodesOf(layoutOf(settings)).find((name) => frames[0]!.fd && isClassicOnly(campaign, name));
  if (classic)
    throw new InputError(
      placeOf('nodes', classic),
      'more than 64 bits need CAN FD',
      'remove classicOnly, or use fewer',
    );
  const dataBitrate = frames[0]!.fd ? bitrate : undefined;
  return { ...campaign, dataBitrate, set: { ...set, nodes, messages: [...set.messages, ...frames] } };
}

/** Faults turn the trace on, which lowers the limit, so this is checked once they are read. */
function checkEventCount({ faults, durationUs, placeOf }: Campaign, settings: EventSettings): void {
  const most = settings.trace || faults.length > 0 ? MAX_EVENTS.traced : MAX_EVENTS.counted;
  if ((settings.rate * durationUs) / 1e6 > most) {
    const problem = `this case would have more than ${most} events`;
    throw new InputError(placeOf('protocol', 'rate'), problem, 'shorten the duration, and use repeats');
  }
}

/** The load that `canrig analyze` gives. The event messages of the set would count stuff bits that take no time. */
function loadWithEvents(campaign: Campaign, settings: EventSettings): number {
  const layout = layoutOf(settings);
  const messages = campaign.set.messages.filter((message) => !carriesEvents(layout, message));
  return optionOf(settings, campaign.bitrate).utilization + utilization(messages, campaign);
}

export const events: Protocol<EventSettings> = {
  keys: eventKeys,
  onVirtualNode: [eventsOnBoard, xrOnBoard],
  ownTraffic: () => ({ file: 'events', nodes: [], messages: [], leftOut: [], warnings: [], bitrate: DEFAULT_BITRATE }),
  prepare,
  planCase(campaign, settings, testCase, channels) {
    checkEventCount(campaign, settings);
    return (needsPlainTables(settings, channels) ? planPlain : planEvents)(campaign, settings, testCase, channels);
  },
  utilization: loadWithEvents,
  analyze: analyzeEvents,
};
