import { describe, expect, it } from 'vitest';
import { capture, read, text } from '../capture/captures.js';
import { scratch } from '../support/cli.js';
import { expectAgreement, pythonCan, run } from '../support/python-can.js';

describe('what canrig writes', () => {
  const LOG = text(
    '(1700000000.123456) can0 123#DEADBEEF',
    '(1700000000.200001) can0 18FF0001#0102030405060708 T',
    '(1700000000.300000) can1 7FF#R3',
    `(1700000001.400000) can0 2A0##5${'AB'.repeat(12)}`,
    '(1700000001.500000) can0 20000080#0000000000000000',
  );

  async function written(name, log = LOG) {
    const path = scratch({ log });
    expect((await capture('convert', path('log'), path(name))).code).toBe(0);
    return path(name);
  }

  it.each(['out.log', 'out.asc'])('python-can reads as %s', async (name) => {
    const path = await written(name);
    await expectAgreement(scratch({ LOG })('LOG'), pythonCan(path)[path]);
  });

  it('log2asc reads, and canrig reads its output', async () => {
    const lossy = `${LOG}DROPCOUNT: dropped some CAN frames on 'can0' socket (total drops 0) at 1700000002.0: overrun\n`;
    const { lines } = await read(run('log2asc', '-I', await written('out.log', lossy), 'can0', 'can1'), {
      strict: true,
    });
    const content = (line) => line.split(' ').slice(1, 3).join(' ');
    expect(lines.map(content)).toEqual(LOG.trim().split('\n').map(content));
  });

  it('tshark reads as pcapng', async () => {
    const lossy = LOG.replace('\n', "\nDROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n");
    const fields = 'frame.time_epoch frame.interface_name can.id can.flags.xtd can.flags.rtr can.len data.data';
    const more = 'canfd.flags.brs can.err.buserror frame.packet_flags_direction frame.drop_count';
    const args = `${fields} ${more}`.split(' ').flatMap((field) => ['-e', field]);
    const rows = run(
      'tshark',
      '-n',
      '-r',
      await written('out.pcapng', lossy),
      '-T',
      'fields',
      '-E',
      'separator=,',
      ...args,
    );
    expect(rows.trim().split('\n')).toEqual([
      '1700000000.123456000,can0,291,0,0,4,deadbeef,,,,',
      '1700000000.200001000,can0,419364865,1,0,8,0102030405060708,,,0x00000002,3',
      '1700000000.300000000,can1,2047,0,1,3,000000,,,,',
      `1700000001.400000000,can0,672,0,,12,${'ab'.repeat(12)},1,,,`,
      '1700000001.500000000,can0,,,,8,,,1,,',
    ]);
  });
});
