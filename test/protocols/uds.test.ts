import { describe, expect, test } from 'vitest';
import { parseBytes } from '../../host/can/frame.js';
import { clearDtcsRequest, dtcsOf, parseDtc, readDtcsRequest } from '../../host/protocols/uds/dtc.js';
import { UDS_DEFAULTS, UdsExchange } from '../../host/protocols/uds/exchange.js';
import { describeUds } from '../../host/protocols/uds/services.js';

const bytes = (hex) => parseBytes(hex.replaceAll(' ', ''));

/** The ECU's frames are given by the millisecond at which they come. */
function outcomeOf(request, script, graceUs = 0) {
  const exchange = new UdsExchange(bytes(request), UDS_DEFAULTS, graceUs);
  for (let nowMs = 0; !exchange.outcome; nowMs++) {
    if (script[nowMs]) exchange.receive(bytes(script[nowMs]), 1000 * nowMs);
    if (exchange.poll(1000 * nowMs)) exchange.confirm(1000 * nowMs);
  }
  return exchange.outcome;
}

describe('a UDS exchange', () => {
  test('times a long response by its first frame, and reads its DTCs', () => {
    const outcome = outcomeOf('19 02 FF', { 32: '100F5902FFC10000', 90: '2109C0730008C146', 99: '228709CCCCCCCCCC' });
    expect(outcome.firstWaitUs).toBe(32_000);
    expect(dtcsOf(outcome.data)).toEqual([
      { name: 'U0100-00', status: 9 },
      { name: 'U0073-00', status: 8 },
      { name: 'U0146-87', status: 9 },
    ]);
  });

  test('waits P2* after each "response pending"', () => {
    const script = { 40: '03 7F 14 78', 4000: '03 7F 14 78', 8500: '01 54' };
    expect(outcomeOf('14 FF FF FF', script)).toEqual({
      kind: 'response',
      data: bytes('54'),
      firstWaitUs: 40_000,
      pendingWaitUs: 4.5e6,
    });
    expect(outcomeOf('14 FF FF FF', { 40: '03 7F 14 78', 5042: '01 54' }).reason).toMatch('(P2*)');
  });

  test('gives up after P2, or measures a late response within the grace', () => {
    expect(outcomeOf('3E 00', { 52: '02 7E 00' }).reason).toBe('no response within 50 ms of the request (P2)');
    expect(outcomeOf('3E 00', { 52: '02 7E 00' }, 10_000).firstWaitUs).toBe(52_000);
  });

  test('ends with a negative response, and passes over the response to another service', () => {
    const { data } = outcomeOf('22 F1 90', { 5: '02 7E 00', 6: '03 7F 10 11', 9: '03 7F 22 31' });
    expect(describeUds(data)).toBe('7F 22 31 (request out of range)');
  });

  test('takes silence for success only where the request asked for it', () => {
    expect(outcomeOf('3E 80', {}).kind).toBe('suppressed');
    expect(outcomeOf('22 80 00', {}).kind).toBe('timeout');
    expect(outcomeOf('10 83', { 9: '03 7F 10 78' }).kind).toBe('timeout');
  });
});

test('DTCs are read in each usual spelling', () => {
  const spelt = ['u0100', 'U0146-87', 'U014687', '0xC14687', String(0x012345), 'U4100', '0x1000000'];
  expect(spelt.map(parseDtc)).toEqual(['U0100', 'U0146-87', 'U0146-87', 'U0146-87', 'P0123-45', undefined, undefined]);
  expect([readDtcsRequest(0xff), clearDtcsRequest()].map(describeUds)).toEqual(['19 02 FF', '14 FF FF FF']);
  expect(['5902FF', '5902FFC1', '5902', '7F1911'].map((hex) => dtcsOf(bytes(hex)))).toEqual([
    [],
    undefined,
    undefined,
    undefined,
  ]);
});
