// What `canrig analyze` says of a campaign with events.
import type { Traffic } from '../../campaign/campaign.js';
import type { ProtocolAnalysis } from '../../campaign/protocol.js';
import { byPriority } from '../../can/identifier.js';
import { formatBitrate, formatTime } from '../../can/units.js';
import { periodicErrors, streamOf, utilization, type ErrorRate } from '../../model/analyze.js';
import { advise, optionsFor, queuedOption, shortfallOf, xrOption, type Option } from '../../model/events/advice.js';
import { responseTimesUs } from '../../model/response-time.js';
import { FILTER_SIZES, mostHashes } from '../../protocols/events/bloom.js';
import { payloadSize, usesXr } from '../../protocols/events/layout.js';
import { analysedPeriodsUs, checkSettings, layoutOf, type EventSettings } from './settings.js';

/** The false-positive ratio that the advice allows, if the campaign gives no `tolerance`. */
const DEFAULT_TOLERANCE = 0.01;
const FIGURES = ['frame µs', 'load', 'mean latency µs', 'bound µs', 'false positives', 'by equation 12'];

interface Timed {
  id: number;
  extended: boolean;
  fd: boolean;
  periodUs: number;
  deadlineUs: number;
  wcrtUs: number | null;
  schedulable: boolean;
}

/** The campaign's method on a bus of its own. */
export function optionOf(settings: EventSettings, bitrate: number): Option {
  const layout = layoutOf(settings);
  const { method, sources, rate, stuffing, poll } = settings;
  const network = { sources, ratePerS: rate, bitrate, stuffing };
  return usesXr(layout)
    ? xrOption(payloadSize(layout), method === 'bloom' ? layout.k : undefined, network, poll)
    : queuedOption(method, payloadSize(layout), network);
}

export function analyzeEvents(traffic: Traffic, settings: EventSettings, errors?: ErrorRate): ProtocolAnalysis {
  checkSettings(settings, traffic);
  const layout = layoutOf(settings);
  const { sources, rate, stuffing, tolerance, deadline: deadlineUs } = settings;
  const network = { sources, ratePerS: rate, bitrate: traffic.bitrate, stuffing };
  const alone = optionOf(settings, traffic.bitrate);
  const { boundUs, messages } = responseTimes(traffic, settings, alone.frameUs, errors);
  const chosen = { ...alone, boundUs };
  const load = alone.utilization + utilization(traffic.set.messages, traffic);
  const overloads = usesXr(layout) ? boundUs === null : load >= 1;
  const shortfall = overloads
    ? 'overloads the bus'
    : shortfallOf(chosen, { tolerance: tolerance ?? Infinity, deadlineUs });
  const schedulable = !shortfall && messages.every((message) => message.schedulable);
  const needs = { tolerance: tolerance ?? DEFAULT_TOLERANCE, deadlineUs };
  const options = optionsFor(
    network,
    FILTER_SIZES.map((m) => ({ m, mostHashes: mostHashes(m) })),
  );
  const advice = advise(options, needs);
  const wanted = `at most ${percent(needs.tolerance)} false positives${deadlineUs ? ` within ${formatTime(deadlineUs)}` : ''}`;
  const lines = [
    `${sources} sources raise ${rate} events a second at ${formatBitrate(traffic.bitrate)}, ` +
      (stuffing ? 'in frames with the most stuff bits.' : 'in frames without stuff bits.'),
    ...(messages.length > 0 || errors ? ["Only this campaign's bound allows for the other messages and errors."] : []),
    ...messages.map(
      ({ id, wcrtUs, deadlineUs }) =>
        `Message ${id}: ${wcrtUs === null ? 'no bound' : `bound ${Math.ceil(wcrtUs)} µs`}, deadline ${deadlineUs} µs.`,
    ),
    advice
      ? `Advice: ${nameOf(advice)} has the least mean latency of the methods with ${wanted}.`
      : `Advice: no method has ${wanted}; raise the bit rate, or lower the sources or their rate.`,
    schedulable ? 'Schedulable.' : `Not schedulable: ${shortfall ?? 'a message can miss its deadline'}.`,
  ];
  return {
    json: { utilization: load, schedulable, messages, events: chosen, options, advice: advice ?? null },
    table: {
      columns: [{ title: 'method' }, ...FIGURES.map((title) => ({ title, align: 'right' as const })), { title: '' }],
      rows: [
        [...cellsOf(chosen), 'this campaign'],
        ...options.map((option) => [
          ...cellsOf(option),
          option === advice ? 'advised' : (shortfallOf(option, needs) ?? ''),
        ]),
      ],
    },
    text: `${lines.join('\n')}\n`,
    schedulable,
  };
}

function responseTimes(
  traffic: Traffic,
  settings: EventSettings,
  frameUs: number,
  errors: ErrorRate | undefined,
): { boundUs: number | null; messages: Timed[] } {
  const wire = { id: layoutOf(settings).id, extended: false };
  const events = analysedPeriodsUs(settings).map((periodUs) => ({
    wire,
    frameUs,
    periodUs: periodUs || frameUs / 2,
    jitterUs: 0,
  }));
  const own = traffic.set.messages
    .toSorted(byPriority)
    .map((message) => ({ wire: message, ...streamOf(message, traffic) }));
  const streams = [...events, ...own].sort((a, b) => byPriority(a.wire, b.wire));
  const bitUs = 1e6 / traffic.bitrate;
  const timesUs = responseTimesUs(streams, bitUs, errors && periodicErrors(errors, bitUs));
  const ofFrameUs = timesUs[streams.indexOf(events[0]!)] ?? null;
  const messages = own.map((stream) => {
    const { id, extended, fd, periodUs, deadlineUs } = stream.wire;
    const wcrtUs = timesUs[streams.indexOf(stream)] ?? null;
    return { id, extended, fd, periodUs, deadlineUs, wcrtUs, schedulable: wcrtUs !== null && wcrtUs <= deadlineUs };
  });
  return { boundUs: ofFrameUs && ofFrameUs + (settings.poll ?? 0), messages };
}

function nameOf({ method, m, k }: Option): string {
  return m ? `${method} (m ${m}, k ${k})` : method;
}

function percent(fraction: number | undefined): string {
  return fraction === undefined ? '' : `${Number((100 * fraction).toPrecision(3))} %`;
}

function cellsOf(option: Option): string[] {
  const time = (timeUs: number | null): string => (timeUs === null ? '-' : String(Math.round(timeUs)));
  return [
    nameOf(option),
    time(option.frameUs),
    percent(option.utilization),
    time(option.meanLatencyUs),
    time(option.boundUs),
    percent(option.falsePositiveRatio),
    percent(option.paperFalsePositiveRatio),
  ];
}
