import { describe, expect, it } from 'vitest';
import type { Message } from '../../host/messages/message-set.js';
import { analyze, utilization, type Analysis } from '../../host/model/analyze.js';

function message(id: number, size: number, periodUs: number, rest: Partial<Message> = {}): Message {
  const format = { extended: false, fd: false, bitRateSwitch: false };
  return {
    id,
    node: 'A',
    size,
    periodUs,
    deadlineUs: periodUs,
    jitterUs: 0,
    receptions: new Map(),
    ...format,
    ...rest,
  };
}

const times = ({ messages }: Analysis) => messages.map((result) => result.wcrtUs);

describe('analyze', () => {
  it('refutes the older analysis with three frames of 7 bytes at 125 kbit/s', () => {
    const set = [
      message(1, 7, 2500),
      message(2, 7, 3500, { deadlineUs: 3250 }),
      message(3, 7, 3500, { deadlineUs: 3250 }),
    ];
    const analysis = analyze(set, { bitrate: 125e3 });
    expect(times(analysis)).toEqual([2000, 3000, 3500]);
    expect(analysis.messages.map((result) => result.schedulable)).toEqual([true, true, false]);
    expect(analysis.schedulable).toBe(false);
  });

  it('orders mixed formats as arbitration does', () => {
    const set = [
      message(0x100, 0, 1e4),
      message(0x4000000, 0, 1e4, { extended: true }),
      message(0x7000, 0, 1e4, { extended: true }),
    ];
    const analysis = analyze(set, { bitrate: 1e6 });
    expect(analysis.messages.map((result) => result.id)).toEqual([0x7000, 0x100, 0x4000000]);
    expect(times(analysis)).toEqual([80 + 80, 80 + 80 + 55, 80 + 55 + 80]);
  });

  it('counts jitter in the response, and meets a deadline that equals it', () => {
    const set = [message(1, 8, 1e4, { jitterUs: 0.1, deadlineUs: 168.85 })];
    expect(analyze(set, { bitrate: 800e3 }).messages[0]).toMatchObject({ wcrtUs: 168.85, schedulable: true });
  });

  it('charges an error 31 bits and the longest frame of equal or higher priority', () => {
    const set = [message(1, 0, 1e5), message(2, 8, 1e5), message(3, 1, 1e5)];
    const analysis = analyze(set, { bitrate: 1e6, errors: { count: 2, intervalUs: 1e4 } });
    expect(times(analysis)).toEqual([135 + 55 + 2 * (31 + 55), 255 + 2 * (31 + 135), 255 + 2 * (31 + 135)]);
    expect(analysis.errorUtilization).toBeCloseTo(0.0332, 12);
  });

  it('takes those bits at the given rate', () => {
    expect(times(analyze([message(1, 8, 1e5)], { bitrate: 250e3, errors: { count: 1, intervalUs: 1e4 } }))).toEqual([
      4 * (135 + 166),
    ]);
  });

  it("counts the errors that fall in the message's own transmission", () => {
    const withErrorsEvery = (intervalUs: number) =>
      times(analyze([message(1, 8, 1e5)], { bitrate: 1e6, errors: { count: 1, intervalUs } }));
    expect(withErrorsEvery(135 + 166)).toEqual([135 + 166]);
    expect(withErrorsEvery(135 + 165)).toEqual([135 + 2 * 166]);
  });

  it('calls an overloaded level unbounded, whatever its deadline', () => {
    const analysis = analyze([message(1, 8, 200), message(2, 8, 200, { deadlineUs: 1e12 })], { bitrate: 1e6 });
    expect(analysis).toMatchObject({
      utilization: 1.35,
      messages: [{ wcrtUs: 270 }, { wcrtUs: null, schedulable: false }],
    });
  });
});

describe('utilization', () => {
  it('is exactly 1 for ten tenths', () => {
    const set = Array.from({ length: 10 }, (_, id) => message(id, 8, 1350));
    expect(utilization(set, { bitrate: 1e6 })).toBe(1);
  });
});
