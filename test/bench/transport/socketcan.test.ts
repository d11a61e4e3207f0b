import { describe, expect, it } from 'vitest';
import { openTransport } from '../../../host/bench/transport/open.js';
import { openSocketCan } from '../../../host/bench/transport/socketcan.js';
import { decodeErrorReport } from '../../../host/can/error-report.js';
import { frame, numbered, observe, until } from './contract.js';
import { FakeKernel } from './fakes.js';

async function setUp(options = {}, kernel = new FakeKernel()) {
  return { kernel, ...(await observe((all) => openSocketCan('can0', all, kernel), options)) };
}

describe('sending', () => {
  it('gets 30 frames through a queue that holds 10, in order', async () => {
    const { kernel, transport } = await setUp();
    let room = 10;
    kernel.hasRoom = () => room-- > 0 || ((room = 10), false);
    await Promise.all(numbered(30).map((text) => transport.send(frame(text))));
    expect(kernel.sent).toEqual(numbered(30));
    expect((await transport.status()).counters).toMatchObject({ sent: 30, sendWaits: 2, losses: 0 });
  });

  it('succeeds after three refusals', async () => {
    const { kernel, transport } = await setUp();
    let offers = 0;
    kernel.hasRoom = () => ++offers > 3;
    await transport.send(frame('123#01'));
    expect([offers, kernel.sent]).toEqual([4, ['123#01']]);
  });

  it.each([
    ['bus-off', (kernel) => (kernel.link.state = 'BUS-OFF'), 'ip link set can0 down && sudo ip link set can0 up'],
    ['down', (kernel) => (kernel.attributes.flags = '0x80'), 'ip link set can0 up'],
    ['unplugged', (kernel) => (kernel.attributes = {}), 'went away'],
  ])('says so when the queue stalls because the interface is %s', async (_, change, fix) => {
    const { kernel, transport } = await setUp({ sendTimeoutMs: 5, onRecord: undefined });
    kernel.hasRoom = () => false;
    change(kernel);
    await expect(transport.send(frame('123#'))).rejects.toThrow(fix);
  });

  it('counts a bus-off that the interface has recovered from, and a spell of being down, as losses of the link', async () => {
    const { kernel, transport } = await setUp({ onRecord: undefined });
    expect((await transport.status()).linkLosses).toBe(0);
    [kernel.hasRoom, kernel.attributes.flags] = [() => false, '0x80'];
    const sending = transport.send(frame('123#'));
    [kernel.hasRoom, kernel.attributes.flags] = [() => true, '0x81'];
    await sending;
    expect((await transport.status()).linkLosses).toBe(1);
    kernel.attributes.carrier_down_count = 2;
    expect((await transport.status()).linkLosses).toBe(2);
  });

  it('warns that a length code above 8 goes out as 8', async () => {
    const { transport, warnings } = await setUp();
    await transport.send({ ...frame('123#1122334455667788'), dlc: 12 });
    expect(warnings).toEqual([expect.stringContaining('above 8')]);
  });
});

describe('losses', () => {
  it('counts what the kernel offered and the socket never gave, apart from its own frames', async () => {
    const { kernel, transport, of } = await setUp();
    await transport.send(frame('100#'));
    kernel.hear('123#01');
    kernel.socket.matches += 7;
    expect((await transport.status()).counters).toMatchObject({ received: 1, lost: 7, losses: 1 });
    await transport.close();
    expect(of('loss')).toMatchObject([{ frames: 7 }]);
  });

  it('finds a loss although frames keep coming', async () => {
    const { kernel, transport } = await setUp();
    kernel.hear('123#01');
    await transport.status();
    kernel.socket.matches += 2;
    const traffic = setInterval(() => numbered(5).forEach((text) => kernel.hear(text, (Date.now() + 2) * 1000)), 1);
    const { counters } = await transport.status().finally(() => clearInterval(traffic));
    expect(counters.lost).toBe(2);
  });

  it('marks an overflow of the controller once, whether a report or a counter tells of it', async () => {
    const { kernel, transport, of } = await setUp();
    kernel.attributes['statistics/rx_over_errors']++;
    kernel.hear('20000004#0001000000000000');
    await transport.status();
    expect(of('loss')).toEqual([
      { kind: 'loss', timeUs: expect.any(Number), cause: expect.stringMatching(/controller/) },
    ]);
    kernel.attributes['statistics/rx_over_errors']++;
    kernel.attributes['statistics/rx_dropped'] += 3;
    expect((await transport.status()).counters).toMatchObject({ losses: 3, lost: 3 });
  });

  it('warns if the kernel does not let it count', async () => {
    const kernel = new FakeKernel();
    const read = kernel.read.bind(kernel);
    kernel.read = (path) => (path.startsWith('/proc') ? undefined : read(path));
    expect((await setUp({}, kernel)).warnings).toEqual([expect.stringContaining('unseen')]);
  });

  it('marks the time that the interface was down, and receives again afterwards', async () => {
    const { kernel, transport, records, warnings } = await setUp();
    kernel.socket.listeners.onStopped();
    kernel.attributes.flags = '0x80';
    expect((await transport.status()).state).toBe('down');
    kernel.attributes.flags = '0x81';
    await until(() => warnings.includes('can0 is up again'));
    kernel.hear('123#01');
    await transport.status();
    expect(records).toMatchObject([{ kind: 'loss', cause: 'can0 went down' }, { kind: 'frame' }]);
  });

  it('fails once when the adapter is unplugged', async () => {
    const { kernel, transport, failures, of } = await setUp();
    kernel.attributes = {};
    await until(() => failures.length > 0);
    await expect(transport.status()).rejects.toThrow('can0 went away');
    await expect(transport.send(frame('123#'))).rejects.toThrow('can0 went away');
    expect([failures.length, of('loss').length]).toEqual([1, 1]);
  });
});

describe('times', () => {
  it('keeps the order when the clock jumps back, and reports the jump', async () => {
    const { kernel, transport, records, warnings } = await setUp();
    for (const timeUs of [20e6, 14e6, 20.1e6]) await (kernel.hear('123#', timeUs), transport.status());
    expect(records.map(({ timeUs }) => timeUs)).toEqual([20e6, 14e6, 20.1e6]);
    expect(warnings).toEqual(['the clock of can0 jumped back by 6 s']);
  });

  it('does not let the first frame, which the kernel stamps when it is read, come after the second', async () => {
    const { kernel, transport, records } = await setUp();
    for (const timeUs of [5_000_900, 5_000_200, 5_000_400]) kernel.hear('123#', timeUs);
    await transport.status();
    expect(records.map(({ timeUs }) => timeUs)).toEqual([5_000_200, 5_000_200, 5_000_400]);
  });

  it('says that a clock without fractions is too coarse', async () => {
    const { kernel, warnings } = await setUp();
    for (const text of numbered(50)) kernel.hear(text, 7e6);
    expect(warnings).toEqual([expect.stringContaining('too coarse')]);
  });

  it("falls back to the host's time when all stamps are 0, and says so", async () => {
    const { kernel, records, warnings } = await setUp();
    const beforeUs = Date.now() * 1000;
    for (const text of numbered(2)) kernel.hear(text, 0);
    await until(() => records.length > 0);
    expect(records[0].timeUs).toBeGreaterThanOrEqual(beforeUs);
    expect(warnings).toEqual([expect.stringContaining('no time stamps')]);
  });

  it('reads a stamp from after 2038', async () => {
    const { kernel, records } = await setUp();
    kernel.hear('123#', 2_200_000_000_000_001);
    await until(() => records.length > 0);
    expect(records[0].timeUs).toBe(2_200_000_000_000_001);
  });
});

describe('the state of the controller', () => {
  it('gives warning, passive, bus-off and restarted as four changes with their times', async () => {
    const { kernel, transport, records, failures } = await setUp();
    kernel.link.restart_ms = 100;
    [
      '20000204#0008000000006000',
      '20000004#0020000000008000',
      '20000040#0000000000000000',
      '20000100#0000000000000000',
    ].forEach((text, index) => kernel.hear(text, 5_000_001 + index));
    await transport.status();
    expect(records.map((record) => [record.timeUs, decodeErrorReport(record).state])).toEqual([
      [5_000_001, 'warning'],
      [5_000_002, 'passive'],
      [5_000_003, 'bus-off'],
      [5_000_004, 'active'],
    ]);
    expect(failures).toEqual([]);
  });

  it('fails on a bus-off that no restart will end, and restarts the interface at the next opening', async () => {
    const { kernel, failures } = await setUp();
    kernel.link.state = 'BUS-OFF';
    kernel.hear('20000040#0000000000000000');
    await until(() => failures.length > 0);
    expect(failures).toEqual([expect.stringMatching(/bus-off.*restart-ms/)]);
    await expect(setUp({}, kernel)).rejects.toThrow('sudo ip link set can0 down && sudo ip link set can0 up');
    kernel.mayConfigure = true;
    const next = await setUp({}, kernel);
    expect(kernel.commands).toEqual(['link set dev can0 type can restart']);
    expect(next.warnings).toEqual(['can0 was bus-off and has been restarted']);
  });

  it('takes an interface down and up if its driver has no restart, as gs_usb has none', async () => {
    const kernel = Object.assign(new FakeKernel(), { mayConfigure: true, hasRestart: false });
    kernel.link.state = 'BUS-OFF';
    const { transport } = await setUp({}, kernel);
    expect(kernel.commands).toEqual(['link set dev can0 down', 'link set dev can0 up']);
    expect((await transport.status()).state).toBe('active');
  });

  it('warns a receiver that bus errors may go unreported', async () => {
    const kernel = new FakeKernel();
    delete kernel.link.ctrlmode;
    const { transport, warnings } = await setUp({}, kernel);
    expect(warnings).toEqual([expect.stringContaining('berr-reporting on')]);
    expect((await transport.status()).reportsErrors).toBe(false);
    expect((await setUp({ onRecord: undefined }, kernel)).warnings).toEqual([]);
  });

  it('reads the rate, the mode and the counters', async () => {
    const { kernel, transport } = await setUp();
    Object.assign(kernel.link, { state: 'ERROR-PASSIVE', ctrlmode: ['LISTEN-ONLY'], berr_counter: { tx: 3, rx: 130 } });
    expect(await transport.status()).toMatchObject({
      state: 'passive',
      bitrate: 500_000,
      listenOnly: true,
      transmitErrorCounter: 3,
      receiveErrorCounter: 130,
    });
  });
});

describe('opening', () => {
  it.each([
    [{ bitrate: 250_000 }, /runs at 500 kbit\/s, not 250 kbit\/s; run .* up type can bitrate 250000$/],
    [{ listenOnly: true }, /would ACK frames .*--allow-ack.*; run .* bitrate 500000 listen-only on$/],
    [{ dataBitrate: 2e6 }, /not set up for CAN FD; run .* dbitrate 2000000 fd on$/],
  ])('refuses an interface that is not set to %o, and gives the command', async (options, message) => {
    await expect(setUp(options)).rejects.toThrow(message);
  });

  it('accepts a controller that acknowledges if told to, and says so', async () => {
    const { transport, warnings } = await setUp({ listenOnly: true, allowAck: true });
    expect(warnings).toEqual([expect.stringContaining('can0 is allowed to acknowledge')]);
    expect((await transport.status()).listenOnly).toBe(false);
    await expect(transport.send(frame('123#'))).rejects.toThrow('listen-only');
  });

  it('says what it could not check without iproute2', async () => {
    const kernel = Object.assign(new FakeKernel(), { ip: async () => undefined });
    const { warnings } = await setUp({ bitrate: 250_000, listenOnly: true }, kernel);
    expect(warnings.join()).toMatch(/cannot read the bit rate.*cannot read the listen-only mode/);
  });

  it('tells a missing interface from a kernel without CAN', async () => {
    const kernel = new FakeKernel();
    await expect(openSocketCan('can7', {}, kernel)).rejects.toThrow('no CAN interface can7; use one of can0');
    kernel.hasCan = () => false;
    await expect(openSocketCan('can0', {}, kernel)).rejects.toThrow('this kernel has no CAN support');
  });

  it('brings the cause back from the child process, whichever part this machine lacks', async () => {
    await expect(openTransport({ kind: 'socketcan', name: 'canrig-absent' }, { onRecord() {} })).rejects.toMatchObject({
      name: 'BenchError',
      message: expect.stringMatching(/addon is missing|only on Linux|kernel has no CAN|no CAN interface canrig-absent/),
    });
  });

  it('does not pass off an FD frame as classic in silence', async () => {
    const kernel = new FakeKernel();
    kernel.attributes.mtu = 72;
    const { frames, warnings } = await setUp({}, kernel);
    kernel.hear(`123#${'11'.repeat(12)}`);
    await until(() => frames().length > 0);
    expect(frames()).toEqual([`123##4${'11'.repeat(12)}`]);
    expect(warnings).toEqual([expect.stringMatching(/CAN FD.*recorded as classic/)]);
  });
});
