// The `diagnostics` key, and the expectations that make a request.
import { MAX_CLASSIC_SIZE, MAX_FD_SIZE } from '../../can/frame.js';
import { arbitrationKey, MAX_STANDARD_ID } from '../../can/identifier.js';
import { formatTime } from '../../can/units.js';
import type { InputError } from '../../input/input-error.js';
import type { KeySource } from '../../input/key-source.js';
import type { MessageSet } from '../../messages/message-set.js';
import { resembles } from '../../messages/spelling.js';
import { quote } from '../../messages/wording.js';
import { clearDtcsRequest, readDtcsRequest } from '../../protocols/uds/dtc.js';
import { UDS_DEFAULTS } from '../../protocols/uds/exchange.js';
import { describeUds } from '../../protocols/uds/services.js';
import type { Entry } from './entry.js';
import type { DiagnosticAddress, Expectation, ExpectedResponse } from './expectation.js';
import type { AddressKeys } from './schema.js';

export function readAddress(name: string, keys: AddressKeys, set: MessageSet, source: KeySource): DiagnosticAddress {
  const error = (key: keyof AddressKeys, problem: string, fix: string): InputError =>
    source.error(['diagnostics', name, key], problem, fix);
  // A bench may have a device that the set does not know, and that only answers requests.
  const meant = set.nodes.includes(name) ? undefined : set.nodes.find((node) => resembles(name, node));
  if (meant) throw source.error(['diagnostics', name], `unknown node ${quote(name)}`, `the nearest is ${meant}`);
  const needs29Bits = Math.max(keys.request, keys.response) > MAX_STANDARD_ID;
  const { extended = needs29Bits, fd = false, frameSize = fd ? MAX_FD_SIZE : MAX_CLASSIC_SIZE } = keys;
  if (needs29Bits && !extended) throw error('extended', 'these ids need 29 bits', 'set extended: true');
  if (keys.request === keys.response) throw error('response', 'request and response have one id', 'give two');
  if (!fd && frameSize > MAX_CLASSIC_SIZE) throw error('frameSize', `${frameSize} bytes need CAN FD`, 'set fd: true');
  if (fd && !set.messages.some((message) => message.fd))
    throw error('fd', 'this bus carries no CAN FD', 'leave fd out, or use a message set with CAN FD messages');
  const [request, response] = [
    { id: keys.request, extended },
    { id: keys.response, extended },
  ];
  const taken = set.messages.find((message) => arbitrationKey(message) === arbitrationKey(request));
  if (taken) throw error('request', `${taken.node} sends this id periodically`, 'give the id of diagnostic requests');
  const settings = {
    frameSize,
    padding: keys.padding === undefined ? UDS_DEFAULTS.padding : keys.padding,
    blockSize: keys.blockSize ?? UDS_DEFAULTS.blockSize,
    stMinUs: keys.stMin ?? UDS_DEFAULTS.stMinUs,
    timeoutUs: keys.timeout ?? UDS_DEFAULTS.timeoutUs,
    p2Us: keys.p2 ?? UDS_DEFAULTS.p2Us,
    p2StarUs: keys.p2Star ?? UDS_DEFAULTS.p2StarUs,
  };
  const bitRateSwitch = set.messages.some((message) => message.fd && message.bitRateSwitch);
  return { request, response, fd: fd ? { bitRateSwitch } : undefined, settings };
}

function requesting(entry: Entry, words: string, request: Iterable<number>, response: ExpectedResponse): Expectation[] {
  const device = entry.device();
  const atUs = entry.required('at', 'say when the request is to be sent');
  const name = `${device} ${words} at ${formatTime(atUs)}`;
  return [{ kind: 'diagnostic', name, device, atUs, request: [...request], response }];
}

export function readRequest(entry: Entry): Expectation[] {
  const { request = [], response = { kind: 'positive' } } = entry.keys;
  const words = `answers ${describeUds(Uint8Array.from(request))} ${describeResponse(response)}`;
  return requesting(entry, words, request, response);
}

function describeResponse(response: ExpectedResponse): string {
  if (response.kind !== 'bytes') return 'positively';
  const bytes = response.pattern.map((byte) => (byte === null ? '??' : describeUds(Uint8Array.of(byte))));
  return `with ${bytes.join(' ')}${response.open ? ' *' : ''}`;
}

export function readDtcs(entry: Entry): Expectation[] {
  const { dtcs: names = [], statusMask } = entry.keys;
  const words = names.length === 0 ? 'has no DTC' : `has the DTC${names.length > 1 ? 's' : ''} ${names.join(', ')}`;
  return requesting(entry, words, readDtcsRequest(statusMask), { kind: 'dtcs', names });
}

export function readClearDtcs(entry: Entry): Expectation[] {
  if (!entry.keys.clearDtcs) throw entry.error('clearDtcs', 'clearDtcs: false expects nothing', 'leave the entry out');
  return requesting(entry, 'clears its DTCs', clearDtcsRequest(), { kind: 'positive' });
}
