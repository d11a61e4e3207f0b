import { describe, expect, it } from 'vitest';
import { read } from '../../capture/captures.js';
import { canrig, scratch } from '../../support/cli.js';

const SET = 'id,size,period,offset,jitter,data\n0x100,1,10,0,,55\n0x200,8,25,0,2,\n';
const simulated = (set = SET) => `sim:${scratch({ 'set.csv': set })('set.csv')}`;

describe('canrig capture record', () => {
  it('logs the simulated bus, says so, and the log passes its check', async () => {
    const [bus, out] = [simulated(), scratch()('out.log')];
    const run = await canrig('capture', 'record', bus, '--bitrate', '500k', '--duration', '1s', '--out', out, '--json');
    expect(run.json()).toEqual({ frames: 140, errorFrames: 0, losses: 0, lostFrames: 0, simulated: true });
    expect((await canrig('capture', 'check', out, bus.slice(4), '--bitrate', '500k', '--json')).json()).toMatchObject({
      verdict: 'pass',
      messages: [
        { count: 100, measuredPeriodUs: 10_000 },
        { count: 40, responseAtLeastUs: expect.toSatisfy((timeUs) => timeUs > 1500) },
      ],
    });
  });

  it('stops after a count, on a bus with a single CAN FD message', async () => {
    const bus = simulated('id,size,period,fd,data\n0x100,2,10,yes,0102\n');
    const { stdout, stderr } = await canrig(
      'capture',
      'record',
      bus,
      '--bitrate',
      '500k',
      '--data-bitrate',
      '2M',
      '-n',
      '3',
    );
    const { lines, records } = await read(stdout);
    expect(lines.map((line) => line.split(') ')[1])).toEqual(Array(3).fill('sim0 100##50102'));
    expect(records[2].timeUs - records[0].timeUs).toBeCloseTo(20_000, -1);
    expect(stderr).toContain('Recorded 3 frames and 0 error frames on the simulated bus');
  });

  it.each([
    [['--bitrate', '500k'], 'add --duration or -n'],
    [['-n', '1'], 'states no bit rate'],
    [['-n', '1', '--bitrate', '10k'], 'need up to 119 % of a bus of 10 kbit/s'],
  ])('refuses a simulated bus with %j', async (flags, message) => {
    const result = await canrig('capture', 'record', simulated(), ...flags);
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  it.each([
    [['can0'], 'write socketcan:can0, slcan:PORT, python-can:INTERFACE:CHANNEL or sim:MESSAGES'],
    [['socketcan:canrig-absent', '--out', 'drive.asc'], 'plain candump text'],
    [['socketcan:canrig-absent', '--json'], 'add --out'],
    [['socketcan:canrig-absent', '--name', 'two words'], 'is no interface name'],
    [['socketcan:canrig-absent', '--duration', 'soon'], 'is no time'],
    [['socketcan:canrig-absent', '--out', import.meta.filename], 'add --force'],
  ])('refuses %j', async (args, message) => {
    expect(await canrig('capture', 'record', ...args)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
