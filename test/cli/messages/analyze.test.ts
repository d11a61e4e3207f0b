import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { canrig, ROOT, scratch } from '../../support/cli.js';

const TABLE_III = join(ROOT, 'testbeds/mrmc-plus/messages.csv');

const CAR = `VERSION ""
BU_: Engine Door Tester
BO_ 16 Speed: 8 Engine
BO_ 32 Opened: 1 Door
BO_ 48 Flood: 8 Tester
BA_DEF_ "Baudrate" INT 0 1000000;
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_ "Baudrate" 125000;
BA_ "GenMsgCycleTime" BO_ 16 10;
BA_ "GenMsgCycleTime" BO_ 48 1;
`;

const car = () => scratch({ 'car.dbc': CAR })('car.dbc');
const csv = (text: string) => scratch({ 'set.csv': text })('set.csv');

async function times(...args: string[]) {
  const { json } = await canrig('analyze', ...args, '--json');
  return json().messages.map((message: { wcrtUs: number | null }) => message.wcrtUs);
}

describe('canrig analyze', () => {
  it('gives the error-free bounds of the MRMC+ testbed at 250 kbit/s', async () => {
    const { code, stderr, json } = await canrig('analyze', TABLE_III, '--bitrate', '250k', '--json');
    expect([code, stderr]).toEqual([0, '']);
    expect(json()).toMatchObject({
      utilization: expect.closeTo((380 + 2 * 540) / 20e3 + (2 * 540) / 50e3 + (2 * 380) / 100e3, 12),
      schedulable: true,
      messages: [920, 1300, 1840, 2380, 2760, 3300, 3300].map((wcrtUs) => ({ wcrtUs, schedulable: true })),
      leftOut: [],
    });
    expect(json().messages[0]).toMatchObject({ id: 242, extended: false, fd: false, periodUs: 20e3, deadlineUs: 5e3 });
  });

  it('exits with 1 and marks the message that misses its deadline at 125 kbit/s', async () => {
    const { code, stdout } = await canrig('analyze', TABLE_III, '--bitrate', '125k');
    expect(code).toBe(1);
    expect(stdout).toMatch(/^538 +21A +N1 +760 +100000 +5000 +5520 +LATE$/m);
    expect(stdout).toContain('Not schedulable: 1 of 7 messages can be late.');
  });

  it.each(['2/10ms', '2/10', '2 / s'])('allows for the errors %s', async (errors) => {
    expect((await times(TABLE_III, '--bitrate', '250k', '--errors', errors))[0]).toBe(920 + 2 * (31 * 4 + 380));
  });

  it('says that errors overload the bus', async () => {
    const { stdout } = await canrig('analyze', csv('id,size,period\n1,8,1'), '--bitrate', '1M', '--errors', '10/1ms');
    expect(stdout).toContain('Load: 13.5 % at 1 Mbit/s, and 166 % for 10 errors every 1 ms.');
    expect(stdout).toMatch(/overloaded at 1(79|80) %/);
  });

  it('states an overload with its percentage, at the bit rate of the database', async () => {
    const { code, stdout } = await canrig('analyze', car());
    expect(code).toBe(1);
    expect(stdout).toMatch(/Flood .* unbounded/);
    expect(stdout).toContain('The bus is overloaded at 119 %');
  });

  it('lists the messages that have no period', async () => {
    expect((await canrig('analyze', car())).stdout).toMatch(/Left out:\n.*\n32 +020 +Opened +Door +\w/);
    expect((await canrig('analyze', car(), '--json')).json().leftOut).toMatchObject([{ id: 32, name: 'Opened' }]);
  });

  it('drops each excluded node', async () => {
    expect(await times(car(), '--exclude-node', 'Tester')).toEqual([1080]);
    expect(await times(car(), '--exclude-node', 'Tester', '--exclude-node', 'Engine', '--min-gap', '1s')).toEqual([
      520,
    ]);
  });

  it('concludes nothing when no message is periodic', async () => {
    const args = ['analyze', car(), '--exclude-node', 'Tester', '--exclude-node', 'Engine'];
    const { code, stdout, stderr } = await canrig(...args);
    expect(code).toBe(3);
    expect(stdout).toMatch(/Opened[^]*No conclusion/);
    expect(stderr).toContain('--min-gap');
    expect((await canrig(...args, '--json')).json()).toMatchObject({ schedulable: null, messages: [] });
  });

  it("takes the flag's bit rate before the campaign's, and that before the database's", async () => {
    const campaign = 'name: car\nmessages: { file: car.dbc, exclude: { node: Tester } }\nbitrate: 250k\nduration: 1s\n';
    const file = scratch({ 'car.dbc': CAR, 'campaign.yaml': campaign })('campaign.yaml');
    expect(await times(file)).toEqual([135 * 4]);
    expect(await times(file, '--bitrate', '1M')).toEqual([135]);
  });

  it('times CAN FD at the nominal rate, with a warning, until it has a data bit rate', async () => {
    const args = [csv('id,size,period,fd\n1,64,10,yes'), '--bitrate', '500k'];
    expect(await times(...args)).toEqual([712 * 2]);
    expect((await canrig('analyze', ...args)).stderr).toMatch(/^warning: .*--data-bitrate\n$/);
    expect(await times(...args, '--data-bitrate', '2M')).toEqual([32 * 2 + 680 / 2]);
    expect((await canrig('analyze', ...args, '--data-bitrate', '2M')).stderr).toBe('');
  });

  it('reads the set in the encoding that it is given', async () => {
    const file = scratch({ 'set.csv': Buffer.from('id,size,period,name\n1,8,10,\xc4\xe0', 'latin1') })('set.csv');
    expect((await canrig('analyze', file, '--bitrate', '1M', '--encoding', 'windows-1251')).stdout).toContain('Да');
  });

  it.each([
    [[], /messages\.csv: the file states no bit rate; .*--bitrate/],
    [['--bitrate', '5M'], /^--bitrate: /],
    [['--bitrate', '500k', '--data-bitrate', '250k'], /^--data-bitrate: .* below the nominal/],
    [['--bitrate', '500k', '--min-gap', '0'], /^--min-gap: /],
    [['--bitrate', '500k', '--exclude-node', 'N9'], /^--exclude-node: .*N9/],
    ...['2', '2/', '2/0ms', '1.5/10ms', '-1/10ms', '2/soon'].map((errors): [string[], RegExp] => [
      ['--bitrate', '500k', `--errors=${errors}`],
      /^--errors: .*such as 2\/10ms/,
    ]),
  ])('refuses the flags %j', async (flags, message) => {
    const result = await canrig('analyze', TABLE_III, ...flags);
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
  });
});
