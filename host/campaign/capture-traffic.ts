// A capture as a campaign's traffic. Boards play periodic tables, so each identifier becomes one message.
import { formatTime } from '../can/units.js';
import { READABLE_TITLES } from '../capture/formats/registry.js';
import type { BusRates } from '../capture/frame-bits.js';
import { inferMessages, noteOn } from '../capture/infer.js';
import { Observer, type Observation } from '../capture/observe.js';
import { CaptureReader } from '../capture/read.js';
import type { ReadSummary } from '../capture/reading.js';
import { assignSenders, ID_RANGE_FIX, parseIdRange, type IdRange } from '../capture/senders.js';
import { GzipError } from '../capture/source.js';
import { InputError } from '../input/input-error.js';
import { byName, choice, oneOrMore, scalar, text, yesOrNo } from '../input/schema.js';
import type { KeySource } from '../input/key-source.js';
import { loadMessageSet } from '../messages/load.js';
import { STAND_IN_NODE, type Message, type MessageSet } from '../messages/message-set.js';

/** The keys under `messages` that only a capture has. */
export const CAPTURE_KEYS = {
  capture: text(`give the path of a ${READABLE_TITLES} file`).optional(),
  interface: text('give the name of an interface, such as can0').optional(),
  senders: byName(
    oneOrMore(scalar(ID_RANGE_FIX, parseIdRange), 0),
    'give each node with the ids that it sends',
  ).optional(),
  sporadic: choice(['mean', 'shortest']).optional(),
  phases: yesOrNo.optional(),
  payloads: yesOrNo.optional(),
  delta: yesOrNo.optional(),
};

interface SourceKeys {
  file?: string;
  encoding?: string;
  capture?: string;
  interface?: string;
  senders?: Map<string, IdRange[]>;
  sporadic?: 'mean' | 'shortest';
  phases?: boolean;
  payloads?: boolean;
  delta?: boolean;
}

/** The message set that `messages` names: a CSV or DBC file, or a capture under either `capture` or `file`. */
export function loadMessageSource(keys: SourceKeys, rates: BusRates, source: KeySource): MessageSet {
  const path = keys.capture ?? keys.file;
  if (path === undefined || (keys.capture !== undefined && keys.file !== undefined)) {
    throw source.error(['messages'], 'messages needs either file or capture', 'give one of them');
  }
  const namedAt = source.placeOf(['messages', keys.capture === undefined ? 'file' : 'capture']);
  const warnings: string[] = [];
  const warn = (warning: string): number => warnings.push(warning);
  const reader = new CaptureReader(source.beside(path), {
    interface: keys.interface,
    deltaTimes: keys.delta,
    namedAt,
    warn,
  });
  const observer = new Observer(rates);
  const fromCapture = (summary: ReadSummary): MessageSet =>
    setOf(observer.finish(reader.file, summary, 'interface: NAME under messages'), keys, source, warnings);
  if (keys.capture !== undefined) return fromCapture(reader.scanSync(observer));

  let set: MessageSet;
  try {
    set = loadMessageSet(source.beside(path), { encoding: keys.encoding, namedAt });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return fromCapture(scanAsCapture(error, reader, observer));
  }
  const stray = Object.keys(CAPTURE_KEYS).find((key) => keys[key as keyof SourceKeys] !== undefined);
  if (stray)
    throw source.error(['messages', stray], `${stray} applies to a capture, not to a message set`, 'leave it out');
  return set;
}

/** A file that is no capture either is reported as the message set that it was meant to be. */
function scanAsCapture(asMessageSet: InputError, reader: CaptureReader, observer: Observer): ReadSummary {
  try {
    return reader.scanSync(observer);
  } catch (error) {
    const isNoCapture = error instanceof InputError && !(error instanceof GzipError) && !reader.summary.format;
    throw isNoCapture ? asMessageSet : error;
  }
}

function setOf(observation: Observation, keys: SourceKeys, source: KeySource, warnings: string[]): MessageSet {
  const { file, ids } = observation;
  const { senders = new Map<string, IdRange[]>(), sporadic = 'mean', phases = true, payloads = true } = keys;
  const senderOf = assignSenders(senders, ids, (node) => source.placeOf(['messages', 'senders', node]));
  const inference = inferMessages(observation, { sporadic, senderOf });
  const messages = inference.messages.map((inferred): Message => {
    const { id, extended, node, size, fd, bitRateSwitch, periodUs, deadlineUs, jitterUs, receptions } = inferred;
    const kept = { offsetUs: phases ? inferred.offsetUs : undefined, data: payloads ? inferred.data : undefined };
    return { id, extended, node, size, fd, bitRateSwitch, periodUs, deadlineUs, jitterUs, receptions, ...kept };
  });
  const unassigned = messages.filter(({ node }) => node === STAND_IN_NODE);
  const notes = [
    describeTraffic(observation, phases),
    ...inference.notes,
    ...(payloads
      ? noteOn(
          ids.filter((id) => id.payloadVaries),
          'with changing data, of which the commonest is sent',
        )
      : []),
    ...(senders.size > 0
      ? noteOn(unassigned, `not under senders, so sent by the node ${STAND_IN_NODE}`)
      : [`the node ${STAND_IN_NODE} sends everything; say who sends what under messages, with senders`]),
  ];
  const nodes = [...new Set([...senders.keys(), ...messages.map(({ node }) => node)])];
  return { file, nodes, messages, leftOut: [], warnings: [...warnings, ...notes.map((note) => `${file}: ${note}`)] };
}

function describeTraffic({ bus: { frames, clock }, ids }: Observation, phases: boolean): string {
  return (
    `${frames} frames in ${formatTime(clock.lastUs - clock.firstUs)} became ${ids.length} messages with the captured ` +
    `periods, ${phases ? 'phases, ' : ''}sizes and jitter, drawn evenly; a capture shows no deadlines, so the periods serve`
  );
}
