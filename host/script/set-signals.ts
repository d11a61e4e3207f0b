// Changes what the rest bus sends while it runs.
import { refuseProtected } from '../campaign/rest-bus/read-signals.js';
import { parseBytes } from '../can/frame.js';
import { byPriority, type Identifier } from '../can/identifier.js';
import { InputError } from '../input/input-error.js';
import { findPeriodicMessage } from '../messages/find-message.js';
import { bitPositions } from '../messages/signals/bits.js';
import { MessageDecoder } from '../messages/signals/decode.js';
import { writeRaw } from '../messages/signals/encode.js';
import { findSignal } from '../messages/signals/find.js';
import { rawValueOf, type SignalInput } from '../messages/signals/raw-value.js';
import type { Subject } from './inject.js';

interface Change {
  node: string;
  slot: number;
  mask: Uint8Array;
  data: Uint8Array;
}

/** Nothing is set unless every value can be. */
export async function setSignals(subject: Subject, values: Record<string, SignalInput>): Promise<void> {
  const { nodes } = subject.running.parts.bench;
  const changes = Object.entries(values).map(([key, value]) => changeOf(subject, key, value));
  for (const { node, slot, mask, data } of changes)
    await nodes.find(({ name }) => name === node)?.driver.setBits(slot, mask, data);
}

function changeOf({ whole, running }: Subject, key: string, value: SignalInput): Change {
  const place = { file: `set(${key})` };
  const { layout, signal } = findSignal(whole.set, key, place);
  const isOfMessage = (other: Identifier): boolean => byPriority(other, layout) === 0;
  const { node, size } = findPeriodicMessage(whole.set, layout.name, place, layout.extended);
  const sends = running.parts.program.chains.find(({ name }) => name === node)?.sends;
  if (!sends) throw new InputError(place, `the device ${node} sends it, not the rest bus`, 'wait for its value');
  refuseProtected(signal, whole.protection?.find(isOfMessage) ?? {}, place);

  const slot = sends.findIndex(isOfMessage);
  const page = parseBytes(sends[slot]?.message?.data ?? '') ?? new Uint8Array(size);
  const isMultiplexer = layout.signals.some(({ multiplexing }) => multiplexing?.multiplexer === signal.name);
  if (isMultiplexer || new MessageDecoder(layout).raw(signal.name, page) === undefined) {
    const problem = `this needs another page of ${layout.name}, and the rest bus sends only one`;
    throw new InputError(place, problem, "choose the page under the campaign's signals");
  }

  const [mask, data] = [new Uint8Array(size), new Uint8Array(size)];
  for (const position of bitPositions(signal)) mask[position >> 3]! |= 1 << (position & 7);
  writeRaw(signal, data, rawValueOf(signal, value, place));
  return { node, slot, mask, data };
}
