import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { binary, crcByDivision, stuff } from '../../can/frames.js';
import { canrig, scratch } from '../../support/cli.js';

describe('canrig frame', () => {
  it('prints the bits, the number of stuff bits and the CRC as JSON', async () => {
    const covered = `0${binary(0x123, 11)}000${binary(4, 4)}${binary(0xdeadbeef, 32)}`;
    const crc = crcByDivision(covered);
    const line = stuff(covered + binary(crc, 15));
    const { code, json } = await canrig('frame', '123#DEADBEEF', '--json');
    expect(code).toBe(0);
    expect(json()).toEqual({ bits: `${line}1011111111`, stuffBits: line.length - covered.length - 15, crc });
  });

  it('shows the fields with their stuff bits marked, and the duration', async () => {
    const { stdout } = await canrig('frame', '000#', '--bitrate', '250k');
    expect(stdout).toMatch(/^000#: standard data frame$/m);
    expect(stdout).toMatch(/^id +0x000 +0000\[1\]00000\[1\]000$/m);
    expect(stdout).toMatch(/^control +length code 0 +00\[1\]0000$/m);
    expect(stdout).toMatch(/^ack +0$/m);
    expect(stdout).toContain('50 bits, 6 of them stuffed: 200 µs at 250 kbit/s, 212 µs with the intermission');
  });

  it('shows no data field for a remote frame with a length', async () => {
    const { stdout } = await canrig('frame', '18ff0001#r3');
    expect(stdout).toMatch(/^18FF0001#R3: extended remote frame$/m);
    expect(stdout).not.toMatch(/^data/m);
  });

  it('writes the waveform at 500 kbit/s unless told otherwise', async () => {
    const file = scratch()('frame.vcd');
    await canrig('frame', '000#', '--vcd', file);
    expect(readFileSync(file, 'utf8')).toContain('#22000\n0!\n#32000\n1!\n');
  });

  it.each([
    ['123#R9', /ask for "9" bytes; write R or R1 to R8/],
    ['123#1122334455667788_8', /no length code above 8; write _9 to _F/],
    ['123#112233445566778899', /9 bytes do not fit a classic frame; use 8 bytes or fewer/],
    ['FFF#11', /above 7FF; write 00000FFF/],
    ['123##1112233445566778899', /no CAN FD frame has 9 bytes; use 0 to 8, 12, 16/],
  ])('refuses %s with cause and fix, and writes nothing', async (text, message) => {
    const file = scratch()('frame.vcd');
    expect(await canrig('frame', text, '--vcd', file)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(existsSync(file)).toBe(false);
  });

  it.each(['0', '500', '2M', 'fast'])('refuses the bit rate %s', async (bitrate) => {
    const { code, stderr } = await canrig('frame', '123#', '--bitrate', bitrate);
    expect([code, stderr]).toEqual([2, expect.stringMatching(/^--bitrate: .* from 1 kbit\/s to 1 Mbit\/s; /)]);
  });

  it('names a waveform file that it cannot write', async () => {
    const { code, stderr } = await canrig('frame', '123#', '--vcd', scratch()('missing/frame.vcd'));
    expect([code, stderr]).toEqual([2, expect.stringMatching(/frame\.vcd: cannot write the waveform/)]);
  });
});
