import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { parseCsv } from '../../host/messages/formats/csv/csv.js';
import { runCampaignFile } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { capture, drawnGaps, logOf, onTicks, periodic, text } from './captures.js';

const infer = (log, ...flags) => capture('infer', scratch({ log })('log'), ...flags);
const inferred = async (log, ...flags) => (await infer(log, '--json', ...flags)).json().messages;

describe('capture infer', () => {
  it.each([
    ['40%', '1'],
    ['90%', '2'],
  ])('recovers the periods of a simulated bus at %s load, and the capture passes its check', async (load, seed) => {
    const csv = (await canrig('generate', '--nodes', '4', '--load', load, '--bitrate', '250k', '--seed', seed)).stdout;
    const { path, first } = await runCampaignFile({ csv, duration: '6s', faults: [] });
    const log = path(`run/cases/${first.name}/frames.log`);
    const found = (await capture('infer', log, '--json', '--bitrate', '250k')).json().messages;
    const truth = parseCsv(csv, 'set').messages;
    expect(found).toHaveLength(truth.length);
    for (const { id, periodUs, size } of truth) {
      const message = found.find((other) => other.id === id);
      expect(message).toMatchObject({ pattern: 'periodic', size });
      expect(Math.abs(message.periodUs / periodUs - 1)).toBeLessThan(0.005);
    }
    const check = (await capture('check', log, path('messages.csv'), '--bitrate', '250k', '--json')).json();
    expect(check).toMatchObject({ verdict: 'pass', findings: [] });
    // The boards know the true response times.
    for (const { id, responseAtLeastUs } of check.messages) {
      expect(responseAtLeastUs).toBeLessThanOrEqual(first.messages.find((other) => other.id === id).measuredUs);
    }
  });

  it('tells sporadic messages from periodic ones', async () => {
    const random = new Random(3);
    const messages = await inferred(
      logOf(
        periodic('100#', 10_007, 3000, () => random.integer(0, 8000)),
        periodic('101#', 20_000, 1500, () => (random.fraction() < 0.1 ? undefined : random.integer(0, 500))),
        drawnGaps('102#', 300, () => 5000 + random.exponential(95_000)),
        drawnGaps('103#', 300, () => random.integer(50_000, 150_000)),
        periodic('104#', 25_000, 1200, (index) => -(index % 4) * 24_000),
        periodic('105#', 5000, 20),
        [[1e6, '106#']],
      ),
    );
    expect(messages.map(({ pattern }) => pattern).join()).toBe(
      'periodic,periodic,sporadic,sporadic,bursts,sporadic,sporadic',
    );
    for (const [index, periodUs] of [
      [0, 10_007],
      [1, 20_000],
      [4, 25_000],
    ]) {
      expect(Math.abs(messages[index].periodUs / periodUs - 1)).toBeLessThan(0.001);
    }
    expect(messages[2].periodUs).toSatisfy((periodUs) => periodUs >= 5000 && periodUs < 7000);
  });

  it.each([
    [12_500, 10_000],
    [6000, 5000],
    [10_500, 10_000],
    [22_000, 10_000],
    [18_500, 10_000],
    [20_000, 15_625],
  ])('finds a period of %i µs that is kept on a tick of %i µs, as stats does', async (periodUs, tickUs) => {
    const random = new Random(5);
    const ticked = onTicks(tickUs, periodic('100#', periodUs, 2000));
    const path = scratch({ log: logOf(ticked.map(([timeUs, frame]) => [timeUs + random.integer(0, 300), frame])) });
    const {
      messages: [message],
      notes,
    } = (await capture('infer', path('log'), '--json')).json();
    expect(notes.join().includes("taken for a sender's tick")).toBe(periodUs !== 18_500);
    const [stats] = (await capture('stats', path('log'), '--json')).json().ids;
    expect(message.pattern).toBe('periodic');
    for (const found of [message, stats]) expect(Math.abs(found.periodUs / periodUs - 1)).toBeLessThan(0.001);
  });

  const random = new Random(6);
  it.each([
    ['is timed from the last frame', 'periodic', drawnGaps('100#', 3000, () => random.integer(9700, 10_300))],
    ['is a period late for long spells', 'periodic', periodic('100#', 10_000, 800, (n) => (n % 97 > 70 ? 9990 : 0))],
    ['is sent for 5 s of a minute', 'periodic', periodic('100#', 10_000, 500)],
    [
      'loses one frame in ten',
      'periodic',
      periodic('100#', 10_000, 3000, () => (random.integer(0, 9) ? 0 : undefined)),
    ],
    [
      'comes at random after a minimum gap',
      'sporadic',
      drawnGaps('100#', 1500, () => 10_000 + random.exponential(1e4)),
    ],
  ])('takes a message that %s for %s', async (_, pattern, frames) => {
    const [message] = await inferred(
      logOf(
        frames,
        periodic('200#', 1e6, 60, () => 5001),
      ),
    );
    expect(message).toMatchObject({ pattern, sporadic: pattern === 'sporadic' });
    expect(Math.abs(message.periodUs / 10_000 - 1)).toBeLessThan(0.005);
  });

  it('warns of a period that too few frames support', async () => {
    const jittery = (count) => logOf(periodic('100#', 100_000, count, (index) => (index % 3) * 20_000));
    expect((await infer(jittery(20))).stderr).toContain('the period may be off by over 0.5 %: 0x100');
    expect((await infer(jittery(200))).stderr).toBe('');
  });

  it('keeps waiting for the bus out of the jitter when it knows the bit rate', async () => {
    // 000# lasts 53 bits, and every other instance of 100# waits behind it.
    const log = logOf(
      periodic('000#', 20_000, 50, () => 1000),
      periodic('100#', 10_000, 100, (index) => 1000 + (index % 2 ? 0 : 102)),
    );
    expect((await inferred(log))[1].jitterUs).toBe(102);
    expect((await inferred(log, '--bitrate', '500k'))[1].jitterUs).toBe(0);
  });

  it('writes a set that reads back without a warning', async () => {
    const log = logOf(
      periodic('100#0102', 10_000, 20),
      periodic(`18FF0001##1${'AA'.repeat(12)}`, 20_001, 10, () => 3000),
      periodic('200#', 1234, 150, () => 500),
    );
    const { stdout } = await infer(log, '--exact', '--sender', 'Door, left=0x100-0x1FF');
    expect(parseCsv(stdout, 'set')).toMatchObject({
      warnings: [],
      messages: [
        { id: 0x100, node: 'Door, left', periodUs: 10_000, offsetUs: 0, data: '0102', fd: false },
        { id: 0x200, size: 0, periodUs: 1234 },
        {
          id: 0x18ff0001,
          extended: true,
          node: 'unnamed',
          periodUs: 20_001,
          offsetUs: 3000,
          size: 12,
          bitRateSwitch: true,
        },
      ],
    });
  });

  it.each([
    [text('(7.000000) can0 2A0#').repeat(50), [], 'clock too coarse'],
    [text('(1.5) can0 2A0#'), [], 'no identifier has two'],
    [text('(1.5) can0 2A0#', '(1.6) can1 2A0#'), [], '--interface'],
    [text('(1.5) can0 2A0#'), ['--interface', 'can7'], 'choose from can0'],
    [logOf(periodic('100#', 1000, 5)), ['--sender', 'A=100'], 'no data frame with id 0x64'],
    [logOf(periodic('100#', 1000, 5)), ['--sender', 'A=0x100', '--sender', 'B=256'], 'already sent'],
  ])('refuses capture %#', async (log, flags, cause) => {
    expect(await infer(log, ...flags)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
  });
});
