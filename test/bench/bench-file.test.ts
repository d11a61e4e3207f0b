import { existsSync, readFileSync, symlinkSync, mkdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { recoveryCommand } from '../../host/bench/recovery-command.js';
import { findUsbPort, readSysfs, usbNameOf } from '../../host/bench/usb-ports.js';
import { benchText } from '../../host/bench-setup/bench-text.js';
import { confirmPorts } from '../../host/cli/bench/init-write.js';
import { campaignFiles } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';

const BOARDS = 'injector: { port: i }\nnodes:\n  N1: { port: a, channel: 0 }\n';
const load = (text) => loadBenchFile(scratch({ 'bench.yaml': text })('bench.yaml'));

describe('a bench file', () => {
  it('keeps the spelling of serial numbers, ids and arguments that look like numbers', () => {
    const text =
      'injector: { port: { usb: 0670, interface: 2 }, uid: 12E3, power: [hub, -l, 1.10, -p, 02, true] }\nnodes: {}';
    expect(load(text).injector).toMatchObject({
      port: { usb: '0670', interface: 2 },
      uid: '12E3',
      power: ['hub', '-l', '1.10', '-p', '02', 'true'],
    });
  });

  it.each([
    ['power: st-flash reset', /:4: power cannot be .*as a list/],
    ['monitor: { python-can: pcan }', /:4: .*such as pcan:PCAN_USBBUS1/],
    ['monitor: { socketcan: can0, slcan: m }', /:4: a monitor is either socketcan or slcan/],
    ['monitor: { socketcan: ../x }', /:4: socketcan cannot be .*such as can0/],
    ['monitor: { socketcan: can0, baud: 9600 }', /:4: baud is for an slcan monitor/],
    ['monitor: { slcan: ./a }', /port .*a is used twice/],
    ['  N2: { port: b, channel: 0 }', /:4: channel 0 is used twice/],
    ['  N2: { port: { serial: b }, channel: 1 }', /:4: unknown key serial; use the keys usb, interface/],
    ['devices: { ABS: [{ id: 1, period: 10 }] }', /:4: only a monitor can observe devices/],
    [
      'monitor: { slcan: m }\ndevices: { A: [{ id: 1, period: 9 }], B: [{ id: 1, period: 9 }] }',
      /:5: id 0x001 is used twice/,
    ],
    ['devices: { ABS: [{ id: 1, period: 10, actual: {} }] }', /:4: unknown key actual/],
  ])('is refused with %s', (line, error) => expect(() => load(BOARDS + line)).toThrow(error));

  it('with the keys of a simulated bench is told which line it lacks', () => {
    expect(() => load('nodes: { N1: { drift: 100ppm } }')).toThrow(/:1: .*add simulated: true/);
  });

  it('with another bit rate refuses the campaign before a port is opened', async () => {
    const bench = scratch({ 'b.yaml': `bitrate: 500k\n${BOARDS}` })('b.yaml');
    const { code, stderr } = await canrig('run', campaignFiles({})('campaign.yaml'), '--bench', bench);
    expect([code, stderr]).toEqual([2, expect.stringContaining('the bench runs at 500 kbit/s, not at 250 kbit/s')]);
  });
});

describe('ports by USB serial number', () => {
  function plugged() {
    const path = scratch({
      'usb/1-1/serial': 'PROBE\n',
      'usb/1-1/1-1:1.0/bInterfaceNumber': '00\n',
      'usb/1-1/1-1:1.2/bInterfaceNumber': '02\n',
      'usb/1-2/serial': '0670\n',
      'usb/1-2/1-2:1.0/bInterfaceNumber': '00\n',
      'usb/1-2/1-2:1.0/ttyUSB0/port_number': '0\n',
      'platform/serial8250/modalias': '',
    });
    const devices = {
      ttyACM0: 'usb/1-1/1-1:1.2',
      ttyACM1: 'usb/1-1/1-1:1.0',
      ttyUSB0: 'usb/1-2/1-2:1.0/ttyUSB0',
      ttyS0: 'platform/serial8250',
    };
    for (const [name, target] of Object.entries(devices)) {
      mkdirSync(path(`class/tty/${name}`), { recursive: true });
      symlinkSync(path(target), path(`class/tty/${name}/device`));
    }
    return readSysfs(path());
  }

  it('tells the two ports of one probe apart by their interface, and never guesses', () => {
    const ports = plugged();
    expect(findUsbPort({ usb: 'PROBE', interface: 2 }, ports, 'N1')).toBe('/dev/ttyACM0');
    expect(findUsbPort({ usb: '0670' }, ports, 'N1')).toBe('/dev/ttyUSB0');
    expect(() => findUsbPort({ usb: 'PROBE' }, ports, 'N1')).toThrow(/ttyACM0.*ttyACM1.*add the interface number/);
    expect(() => findUsbPort({ usb: 'GONE' }, ports, 'N1')).toThrow(/no port has USB serial number GONE.*0670/);
    const clones = [1, 2].map((n) => ({ path: `/dev/ttyUSB${n}`, serialNumber: '0001', interface: 0 }));
    expect(usbNameOf(clones[0], clones)).toBeUndefined();
  });

  it('are what bench init writes, unless the user named a link', () => {
    const board = (path, uid) => ({ path, uid });
    const found = {
      injector: board('/dev/ttyUSB0', '007'),
      nodes: [{ board: board('/dev/ttyACM0', 'a'), channel: 1, gate: board('/dev/serial/by-id/g', 'g') }],
    };
    const file = load(benchText(found, { plugged: plugged(), baud: 115_200, names: ['__proto__'], probed: true }));
    expect([file.injector, file.nodes.get('__proto__')]).toMatchObject([
      { port: { usb: '0670' }, uid: '007' },
      { port: { usb: 'PROBE', interface: 2 }, channel: 1, gate: { port: '/dev/serial/by-id/g' } },
    ]);
  });

  it('are greeted only after a yes', async () => {
    const session = { stderr: { write() {} } };
    const typed = (text, isTTY = true) => Object.assign(Readable.from([text]), { isTTY });
    expect(await confirmPorts(plugged(), typed('\nY\n'), session)).toEqual(['/dev/ttyACM1']);
    await expect(confirmPorts(plugged(), typed('n\n'), session)).rejects.toThrow('no port was confirmed');
    await expect(confirmPorts(plugged(), typed('y\n', false), session)).rejects.toThrow(/no terminal.*ttyACM0/);
  });
});

describe('a reset command', () => {
  const node = (script, ...args) => [process.execPath, '-e', script, ...args];

  it("gets its arguments as they stand, in the bench file's folder", async () => {
    const path = scratch();
    const argument = '$HOME; * > other';
    await recoveryCommand('it', node('fs.writeFileSync("seen", process.argv[1])', argument), path()).apply();
    expect([readFileSync(path('seen'), 'utf8'), existsSync(path('other'))]).toEqual([argument, false]);
  });

  it('that fails, is missing or hangs says so', async () => {
    const apply = (command, timeoutMs) => recoveryCommand('it', command, scratch()(), timeoutMs).apply();
    await expect(apply(node('process.exit(4)'))).rejects.toThrow('it ended with status 4');
    await expect(apply(['./absent'])).rejects.toThrow('it cannot start ./absent (ENOENT)');
    await expect(apply(node('setInterval(() => {}, 1000)'), 50)).rejects.toThrow('it did not end within 0.05 s');
  });
});

it('a defect that a protocol would hide is refused with its line', async () => {
  const path = scratch({ 'bench.yaml': 'simulated: true\nnodes:\n  N1: { frameGap: 50us }' });
  const { code, stderr } = await canrig('run', 'ftt-sae', '--bench', path('bench.yaml'), '--out', path('run'));
  expect([code, stderr]).toEqual([2, expect.stringContaining('bench.yaml:3: frameGap has no effect under ftt')]);
});
