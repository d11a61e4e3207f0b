// The keys of `protocol: { name: events }`, and the nodes and frames that they add to a campaign.
import { z } from 'zod';
import { ALL_CHANNELS } from '../../../firmware-protocol/commands.js';
import { MAX_SOURCES } from '../../../firmware-protocol/events.js';
import type { Traffic } from '../../campaign/campaign.js';
import { MAX_CLASSIC_SIZE } from '../../can/frame.js';
import { MAX_STANDARD_ID, type Identifier } from '../../can/identifier.js';
import { formatTime, parseFraction, parseRatePerS } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { choice, keys, scalar, timeUs, wholeNumber, within, yesOrNo } from '../../input/schema.js';
import type { Message } from '../../messages/message-set.js';
import { eventFrameUs, meanEventsPerFrame } from '../../model/events/formulas.js';
import { FILTER_SIZES, mostHashes } from '../../protocols/events/bloom.js';
import {
  countIds,
  METHODS,
  mostSources,
  nodeOf,
  payloadSize,
  usesXr,
  type EventLayout,
} from '../../protocols/events/layout.js';

export const SINK = 'sink';
/** The paper's bit rate. */
export const DEFAULT_BITRATE = 50_000;

const DEFAULT_NODES = 10;
const DEFAULT_FILTER = { m: 64, k: 10 };
const DEFAULT_ID = 0x400;
const MAX_RATE_PER_S = 1e6;
const MAX_POLL_US = 250_000;
const MAX_DEADLINE_US = 3600e6;

export const eventKeys = keys({
  name: z.literal('events'),
  method: choice(METHODS),
  sources: wholeNumber(1, MAX_SOURCES),
  nodes: wholeNumber(1, ALL_CHANNELS - 1).optional(),
  rate: scalar(`give the events of all sources together, such as 500/s, from 0.001/s to ${MAX_RATE_PER_S}/s`, (text) =>
    within(parseRatePerS(Number.isNaN(Number(text)) ? text : `${text}/s`), 0.001, MAX_RATE_PER_S),
  ),
  stuffing: yesOrNo.default(true),
  m: scalar(`use one of ${FILTER_SIZES.join(', ')}`, (text): number | undefined =>
    FILTER_SIZES.find((size) => size === Number(text)),
  ).optional(),
  k: wholeNumber(1, mostHashes(FILTER_SIZES[0])).optional(),
  id: wholeNumber(0, MAX_STANDARD_ID).optional(),
  slots: choice(['shared', 'exclusive']).optional(),
  poll: timeUs(1, MAX_POLL_US).optional(),
  deadline: timeUs(1, MAX_DEADLINE_US).optional(),
  tolerance: scalar('give the false positives for each event, such as 3% or 0.03', (text) =>
    within(text.endsWith('%') ? parseFraction(text) : text === '' ? undefined : Number(text), 0, 1),
  ).optional(),
  trace: yesOrNo.optional(),
});

export type EventSettings = z.output<typeof eventKeys>;

export function layoutOf(settings: EventSettings): EventLayout {
  const { method, sources, nodes = Math.min(sources, DEFAULT_NODES), m = DEFAULT_FILTER.m } = settings;
  const { k = Math.min(DEFAULT_FILTER.k, mostHashes(m)), id = method === 'direct' ? 0 : DEFAULT_ID } = settings;
  return { method, sources, nodes, id, m, k };
}

export function sourceNodesOf({ nodes }: EventLayout): string[] {
  return Array.from({ length: nodes }, (_, index) => `N${index + 1}`);
}

export function carriesEvents(layout: EventLayout, { id, extended }: Identifier): boolean {
  return !extended && id >= layout.id && id < layout.id + countIds(layout);
}

/** Refuses keys that contradict each other or the campaign's own messages. */
export function checkSettings(settings: EventSettings, { set, bitrate, placeOf }: Traffic): void {
  const layout = layoutOf(settings);
  const { method, sources, nodes, id, m, k } = layout;
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError(placeOf('protocol', key), problem, fix);
  };
  const applies = { m: method === 'bloom', k: method === 'bloom', slots: usesXr(layout), poll: usesXr(layout) };
  for (const key of ['m', 'k', 'slots', 'poll'] as const)
    if (settings[key] !== undefined && !applies[key]) refuse(key, `the method ${method} has no ${key}`, 'remove it');
  if (nodes > sources) refuse('nodes', `${nodes} nodes cannot share ${sources} sources`, `use at most ${sources}`);
  if (sources > mostSources(layout))
    refuse('sources', `the method ${method} holds ${mostSources(layout)} sources here`, 'use fewer, or method: bloom');
  if (k > mostHashes(m)) refuse('k', `a 64-bit hash has no ${k} slices for m = ${m}`, `use at most ${mostHashes(m)}`);
  if (settings.slots === 'exclusive' && method === 'bloom')
    refuse('slots', 'the masks of a Bloom filter overlap', 'use shared, or method: bitmap');
  const lastId = id + countIds(layout) - 1;
  if (lastId > MAX_STANDARD_ID)
    refuse('id', `the events need the ids ${id} to ${lastId}`, `use at most ${id - (lastId - MAX_STANDARD_ID)}`);
  const clash = set.messages.find((message) => carriesEvents(layout, message));
  if (clash) refuse('id', `the message ${clash.id} has one of the events' ids, ${id} to ${lastId}`, 'give another id');
  const frameUs = eventFrameUs(payloadSize(layout), bitrate, settings.stuffing);
  if ((settings.poll ?? Infinity) <= frameUs)
    refuse('poll', `a frame can take ${formatTime(frameUs)}`, 'give a longer period, or leave poll out');
}

/** The event frames as messages with their mean periods, so that faults can aim at them and the bus load includes them. */
export function eventMessages(settings: EventSettings, bitrate: number, deadlineUs: number): Message[] {
  const layout = layoutOf(settings);
  const size = payloadSize(layout);
  const frameUs = eventFrameUs(size, bitrate, true);
  const eventsPerFrame = usesXr(layout) ? meanEventsPerFrame((settings.rate * frameUs) / 1e6) : countIds(layout);
  const nodes = sourceNodesOf(layout);
  return Array.from({ length: countIds(layout) }, (_, index) => ({
    id: layout.id + index,
    extended: false,
    node: nodes[layout.method === 'direct' ? nodeOf(layout, index) : index]!,
    size,
    fd: size > MAX_CLASSIC_SIZE,
    bitRateSwitch: false,
    periodUs: settings.poll ?? Math.ceil((1e6 * eventsPerFrame) / settings.rate),
    deadlineUs,
    jitterUs: 0,
    receptions: new Map(),
  }));
}

/**
 * The periods of the streams that stand for the events in a response-time analysis, 0 for frames back to back. The first gives the
 * events' own bound. Any number of XR frames may come in a row, but an event waits for only one, as for a frame of
 * lower priority.
 */
export function analysedPeriodsUs(settings: EventSettings): number[] {
  if (!usesXr(settings)) return [0];
  return settings.poll ? [settings.poll] : [Number.MAX_SAFE_INTEGER, 0];
}

export const QUEUED_REASON = 'random events can queue without limit';
export const BELOW_EVENTS_REASON = 'random events can fill the bus before this priority';
