// The response-time bounds that the reference model gives in a bridged network.
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { formatPercent } from '../../can/units.js';
import type { Message } from '../../messages/message-set.js';
import { analyze, utilization, type AnalysisOptions } from '../../model/analyze.js';
import type { Bitrates } from '../../model/frame-time.js';
import { nameOf } from '../../judge/findings.js';
import { messagesOn, type Topology } from './topology.js';

export interface BridgeBound {
  boundUs: number | null;
  boundReason?: string;
}

export function loadsOf(topology: Topology, rates: Bitrates): { name: string; utilization: number }[] {
  return topology.buses.map(({ name }, bus) => {
    const messages = messagesOn(topology, bus).map(({ message }) => message);
    return { name, utilization: utilization(messages, rates) };
  });
}

/** Forwarded frames come in bursts of any size, so a message keeps its bound only if they all have a lower priority. */
export function boundsOf(topology: Topology, options: AnalysisOptions): Map<Message, BridgeBound> {
  const bounds = new Map<Message, BridgeBound>();
  for (const bus of topology.buses.keys()) {
    const onBus = messagesOn(topology, bus);
    const messages = onBus.map(({ message }) => message);
    const responses = new Map(analyze(messages, options).messages.map((each) => [nameOf(each), each.wcrtUs]));
    let outranked = false;
    for (const { message, bus: sourceBus, to } of onBus) {
      outranked ||= sourceBus !== bus;
      const wcrtUs = responses.get(nameOf(message))!;
      const none = (boundReason: string): unknown => bounds.set(message, { boundUs: null, boundReason });
      if (to.length > 0) none('access to the radio is random');
      else if (outranked) none('frames from the radio have a higher priority');
      else if (wcrtUs === null) none('the bus is overloaded');
      else bounds.set(message, { boundUs: Math.ceil(wcrtUs) });
    }
  }
  return bounds;
}

export function analyzeBridge(topology: Topology, options: AnalysisOptions): ProtocolAnalysis {
  const bounds = boundsOf(topology, options);
  const buses = loadsOf(topology, options);
  const messages = topology.messages.map(({ message, bus, to }) => {
    const { id, extended, fd, periodUs, deadlineUs } = message;
    const { boundUs: wcrtUs, boundReason: reason } = bounds.get(message)!;
    const route = { bus: buses[bus]!.name, to: to.map((other) => buses[other]!.name) };
    const schedulable = wcrtUs !== null && wcrtUs <= deadlineUs;
    return { id, extended, fd, periodUs, deadlineUs, ...route, wcrtUs, reason, schedulable };
  });
  const open = messages.filter(({ schedulable }) => !schedulable).length;
  const schedulable = open === 0 && messages.length > 0;
  const right = (title: string): { title: string; align: 'right' } => ({ title, align: 'right' });
  return {
    json: { utilization: Math.max(...buses.map((bus) => bus.utilization)), schedulable, buses, messages },
    table: {
      columns: [right('id'), { title: 'bus' }, { title: 'to' }, right('bound µs'), right('deadline µs'), { title: '' }],
      rows: messages.map((each) => [
        nameOf(each),
        each.bus,
        each.to.join(', '),
        String(each.wcrtUs ?? '-'),
        String(each.deadlineUs),
        each.reason ?? (each.schedulable ? '' : 'can miss'),
      ]),
    },
    text:
      `Load: ${buses.map((bus) => `${bus.name} ${formatPercent(bus.utilization)}`).join(', ')}\n` +
      `${open} of ${messages.length} deadlines cannot be promised. canrig run measures how often they are missed.\n`,
    schedulable,
  };
}
