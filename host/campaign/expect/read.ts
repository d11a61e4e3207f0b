// Turns the entries of `expect` into typed expectations, and refuses one that could never be met.
import { formatTime } from '../../can/units.js';
import type { KeySource } from '../../input/key-source.js';
import type { MessageSet } from '../../messages/message-set.js';
import { Entry, type Key } from './entry.js';
import type { DiagnosticAddress, Expectation, Limits } from './expectation.js';
import { readAddress, readClearDtcs, readDtcs, readRequest } from './read-diagnostics.js';
import { readSignalExpectation } from './read-signal.js';
import type { AddressKeys, ExpectKeys } from './schema.js';
import { describeLimits, describeWindow, messageName } from './wording.js';

export interface Expected {
  /** Each is absent unless the campaign has some. */
  expectations?: Expectation[];
  diagnostics?: ReadonlyMap<string, DiagnosticAddress>;
}

/** The key that marks each kind of entry, with the other keys that the kind takes. The first that is present decides. */
const KINDS: [marker: Key, others: Key[], read: (entry: Entry) => Expectation[]][] = [
  ['signal', ['equals', 'range', 'within', 'at', 'until'], readSignalExpectation],
  ['cycle', ['message', 'length', 'at', 'until'], (entry) => [...readCycle(entry), ...readLength(entry)]],
  ['length', ['message', 'at', 'until'], readLength],
  ['errorFrames', ['at', 'until'], readErrorFrames],
  ['busOffRecovery', ['device', 'fastRetries', 'slowRecovery', 'at', 'until'], readRecovery],
  ['request', ['device', 'response', 'at'], readRequest],
  ['dtcs', ['device', 'statusMask', 'at'], readDtcs],
  ['clearDtcs', ['device', 'at'], readClearDtcs],
];

/** `set` is the whole database, with the nodes whose place a device may take. */
export function readExpected(
  keys: { expect?: ExpectKeys[] | null; diagnostics?: Map<string, AddressKeys> | null; protocol?: { name: string } },
  set: MessageSet,
  source: KeySource,
): Expected {
  if (keys.protocol && (keys.expect?.length || keys.diagnostics?.size)) {
    const key = keys.expect?.length ? 'expect' : 'diagnostics';
    throw source.error([key], `${key} does not go with ${keys.protocol.name}`, 'remove this, or the protocol');
  }
  const addresses = [...(keys.diagnostics ?? [])];
  const diagnostics = new Map(addresses.map(([name, address]) => [name, readAddress(name, address, set, source)]));
  const expectations = (keys.expect ?? []).flatMap((entryKeys, index) => {
    const entry = new Entry(entryKeys, set, [...set.nodes, ...diagnostics.keys()], source, index);
    const read = readEntry(entry);
    const { device = '' } = entryKeys;
    if (read.some(({ kind }) => kind === 'diagnostic') && !diagnostics.has(device)) {
      const fix = `add diagnostics: { ${device}: { request: 0x7E0, response: 0x7E8 } }, with its ids`;
      throw entry.error('device', `${device} has no diagnostic address`, fix);
    }
    return read;
  });
  return {
    ...(expectations.length > 0 && { expectations: withUniqueNames(expectations) }),
    ...(diagnostics.size > 0 && { diagnostics }),
  };
}

function readEntry(entry: Entry): Expectation[] {
  const given = Object.keys(entry.keys) as Key[];
  const kind = KINDS.find(([marker]) => given.includes(marker));
  if (!kind) {
    const fix = `add one of ${KINDS.map(([marker]) => marker).join(', ')}`;
    throw entry.error(given[0] ?? 'name', 'this does not say what is expected', fix);
  }
  const [marker, others, read] = kind;
  const stray = given.find((key) => key !== 'name' && key !== marker && !others.includes(key));
  if (stray)
    throw entry.error(stray, `${stray} does not go with ${marker}`, `such an expectation takes ${others.join(', ')}`);
  return read(entry).map((expectation) => ({ ...expectation, name: entry.keys.name ?? expectation.name }));
}

function withUniqueNames(expectations: Expectation[]): Expectation[] {
  const taken = new Set<string>();
  return expectations.map((expectation) => {
    let { name } = expectation;
    for (let number = 2; taken.has(name); number++) name = `${expectation.name} (${number})`;
    taken.add(name);
    return { ...expectation, name };
  });
}

function readCycle(entry: Entry): Expectation[] {
  const { message, periodUs } = entry.message();
  const cycle = entry.required('cycle', 'give a tolerance');
  const around = (tolerance: number): Limits => {
    if (periodUs === undefined)
      throw entry.error('cycle', `${messageName(message)} has no period`, 'give [shortest, longest]');
    return [Math.round(periodUs * (1 - tolerance)), Math.round(periodUs * (1 + tolerance))];
  };
  const limitsUs = typeof cycle === 'number' ? around(cycle) : cycle;
  const window = entry.window();
  const name = `${messageName(message)} comes every ${limitsUs.map(formatTime).join(' to ')}${describeWindow(window)}`;
  return [{ kind: 'cycle', name, message, limitsUs, ...window }];
}

function readLength(entry: Entry): Expectation[] {
  const size = entry.keys.length;
  if (size === undefined) return [];
  const [{ message }, window] = [entry.message(), entry.window()];
  const name = `${messageName(message)} has ${size} ${size === 1 ? 'byte' : 'bytes'}${describeWindow(window)}`;
  return [{ kind: 'length', name, message, size, ...window }];
}

function readErrorFrames(entry: Entry): Expectation[] {
  const [most = 0, window] = [entry.keys.errorFrames, entry.window()];
  const name = `${most === 0 ? 'no' : `at most ${most}`} error ${most === 1 ? 'frame' : 'frames'}${describeWindow(window)}`;
  return [{ kind: 'error-frames', name, most, ...window }];
}

function readRecovery(entry: Entry): Expectation[] {
  const [device, window] = [entry.device(), entry.window()];
  const recovery = (which: string, limitsUs: Limits, first: number, last?: number): Expectation => ({
    kind: 'bus-off-recovery',
    name: `${device} is back from ${which} ${describeLimits(limitsUs)}${window.fromUs || window.untilUs ? ',' : ''}${describeWindow(window)}`,
    device,
    limitsUs,
    series: { first, last },
    ...window,
  });
  const fastUs = entry.required('busOffRecovery', 'give its limits');
  if (entry.keys.fastRetries === undefined && !entry.keys.slowRecovery) return [recovery('bus-off', fastUs, 1)];
  const retries = entry.required('fastRetries', 'say after how many bus-offs in a row the recovery becomes slow');
  const slowUs = entry.required('slowRecovery', 'give the limits of the recovery after the fast retries');
  return [
    recovery(retries === 1 ? 'the first bus-off' : `the first ${retries} bus-offs`, fastUs, 1, retries),
    recovery('each further bus-off', slowUs, retries + 1),
  ];
}
