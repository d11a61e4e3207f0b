import { describe, expect, it } from 'vitest';
import { addReplay } from '../../../host/cli/replay/replay.js';
import { canrigWith, scratch } from '../../support/cli.js';

const LOG = [
  '(1700000000.000000) can0 123#01',
  '(1700000000.010000) can1 00000456#R2',
  '(1700000000.020000) can0 124#0203',
];

function replay(lines, ...args) {
  return canrigWith([addReplay], 'replay', scratch({ 'a.log': `${lines.join('\n')}\n` })('a.log'), ...args);
}

const linesOf = ({ stdout }) => stdout.trimEnd().split('\n');

describe('canrig replay', () => {
  it('prints the frames, and ends with its lateness on standard error', async () => {
    const result = await replay(LOG, '--to', 'stdout');
    expect([result.code, linesOf(result)]).toEqual([0, LOG]);
    expect(result.stderr).toMatch(
      /^Sent 3 frames to standard output in .*\nLateness: median .*, p99 .*, maximum .*\.\n$/,
    );
  });

  it.each([
    [['stdout=can0'], [0, 2]],
    [
      ['--to', 'stdout', '-t', '-l', '2', '-n', '4'],
      [0, 1, 2, 0],
    ],
    [
      ['--to', 'stdout', '--filter', '124:7FF', '--filter', 'can1'],
      [1, 2],
    ],
    [['--to', 'stdout', '--from', '5ms', '--until', '0.01'], [1]],
  ])('with %j sends lines %j', async (args, indices) => {
    expect(linesOf(await replay(LOG, ...args))).toEqual(indices.map((index) => LOG[index]));
  });

  it("takes canplayer's -I and mapping, and counts what the mapping leaves out", async () => {
    const path = scratch({ 'a=b.log': LOG.join('\n') + '\n' })('a=b.log');
    const result = await canrigWith([addReplay], 'replay', '-I', path, 'vcan7=can1', '--to', 'stdout');
    expect(linesOf(result)).toEqual(['(1700000000.010000) vcan7 00000456#R2']);
    expect(result.stderr).toContain('Skipped: 2 frames of unmapped interfaces.');
  });

  it('skips an error frame and counts it', async () => {
    const result = await replay(
      [LOG[0], '(1700000000.001000) can0 20000080#0000000000000000', LOG[2]],
      '--to',
      'sim',
      '--json',
    );
    expect(result.json()).toMatchObject({ sent: 2, skipped: { errorFrames: 1 }, simulated: true });
  });

  it('keeps a CAN FD frame as it is, and refuses it before the start on a classic bus', async () => {
    const log = ['(0000000004.000000) can0 123#01', '(0000000005.000000) can0 2A0##50102'];
    expect(linesOf(await replay(log, '--to', 'stdout', '-t'))).toEqual(log);
    const refused = await replay(log, '--to', 'sim');
    expect(refused).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('2A0##50102 is a CAN FD frame'),
    });
    expect((await replay(log, '--to', 'sim', '-n', '1')).code).toBe(0);
  });

  it('takes the flag for gaps that its own warning names', async () => {
    const log = [' (000.000000)  can0  123   [0]', ' (002.000000)  can0  123   [0]', ' (002.000000)  can0  123   [0]'];
    const [flag] = /--delta\S*/.exec((await replay(log, '--dry-run')).stderr);
    expect((await replay(log, '--dry-run', '--json', flag)).json().plannedUs).toBe(4e6);
  });

  it('shows frames on the simulated bus at their recorded pace', async () => {
    const log = ['(5.000000) can0 123#01', '(5.010000) can0 123#01', '(65.000000) can0 123#01'];
    const times = linesOf(await replay(log, '--to', 'sim')).map((line) => Number(line.slice(1, 18).replace('.', '')));
    expect(times.map((timeUs) => timeUs - times[0])).toEqual([0, 10_000, 60_000_000]);
  });

  it('gets a burst through the short queue of a slow bus, in order, and reports the wait', async () => {
    const frames = Array.from({ length: 30 }, (_, n) => `${700 - n}#00`);
    const result = await replay(
      frames.map((text) => `(5.000000) can0 ${text}`),
      '--to',
      'sim',
      '--bitrate',
      '10k',
    );
    expect(linesOf(result).map((line) => line.split(' ')[2])).toEqual(frames);
    expect(result.stderr).toContain('20 frames waited for room');
  });

  it('warns when two logged buses become one', async () => {
    expect((await replay(LOG, '--to', 'sim')).stderr).toContain('can0 and can1 both go to the simulated bus');
  });

  it('opens nothing and does not wait in a dry run', async () => {
    const log = ['(0.000000) can0 123#', '(3600.000000) can0 123#'];
    expect(await replay(log, '--to', 'socketcan:canrig-absent', '--dry-run', '--speed', '2', '-l', 'i')).toMatchObject({
      code: 0,
      stdout: 'Would send 2 frames to canrig-absent in 1800 s, and again without end.\n',
    });
    expect((await replay(log, '--dry-run', '-s', '2', '--json')).json()).toMatchObject({
      plannedUs: 0,
      gapsSkipped: 1,
    });
  });

  it('reports a bad line once, and with --strict sends nothing', async () => {
    const log = [LOG[0], '(1700000000.001000) can0 123#0', LOG[2]];
    const { stderr } = await replay(log, '--to', 'stdout', '-l', '2');
    expect(stderr.match(/a\.log:2:/g)).toHaveLength(1);
    expect(stderr).toContain('1 bad or unsupported record');
    expect(await replay(log, '--to', 'stdout', '--strict')).toMatchObject({ code: 2, stdout: '' });
  });

  it('claims no lateness for a capture without times', async () => {
    const { stderr } = await replay(['  can0  123   [1]  01'], '--to', 'stdout');
    expect(stderr).toContain('has no times');
    expect(stderr).not.toContain('Lateness');
  });

  it('exits with 3 when the bus cannot be opened', async () => {
    expect(await replay(LOG, '--to', 'socketcan:canrig-absent')).toMatchObject({ code: 3, stdout: '' });
  });

  it.each([
    [[], 'no destination is named'],
    [['--to', 'can0'], '"can0" is no destination'],
    [['--to', 'slcan:/dev/null'], 'add --bitrate'],
    [['--to', 'stdout', '--json'], 'already carries the frames'],
    [['--to', 'sim', '--speed', '0'], 'is no speed'],
    [['--to', 'sim', '-l', '0'], '--loop'],
    [['--to', 'sim', '-s', 'long'], 'is no time'],
    [['--to', 'sim', '--from', '2', '--until', '1'], 'ends before it begins'],
    [['--to', 'sim', '--from', '2'], 'no frame lies in the window'],
    [['--to', 'sim', '--filter', '7FF:7FF'], 'no frame passes the filters'],
    [['stdout=can9'], 'the capture has can0, can1'],
    [['stdout=can0', 'stdout=can0'], 'mapped twice'],
    [['stdout='], 'neither a file nor a mapping'],
    [['b.log', '--to', 'sim'], 'a second capture'],
    [['vcan0=can0', '--to', 'socketcan:canrig-absent'], 'already say where'],
  ])('refuses %j', async (args, message) => {
    expect(await replay(LOG, ...args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});
