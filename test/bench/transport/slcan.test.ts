import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openTransport } from '../../../host/bench/transport/open.js';
import { decodeErrorReport } from '../../../host/can/error-report.js';
import { formatFrame } from '../../../host/can/frame.js';
import { parseSlcanFrame } from '../../../host/can/slcan.js';
import { frame, observe } from './contract.js';
import { FakeAdapter } from './fakes.js';

async function setUp(firmware, options = {}, dialect = undefined) {
  const adapter = typeof firmware === 'string' ? new FakeAdapter(firmware) : firmware;
  const settings = { bitrate: 500_000, clock: adapter.clock, timeBase: 'device', ...options };
  const seen = await observe((all) => openTransport(adapter.address(dialect), all), settings);
  const say = async (...chunks) => {
    for (const chunk of chunks) await (adapter.say(chunk), adapter.clock.wait(1));
  };
  return { adapter, say, ...seen };
}

describe('lines from the adapter', () => {
  it('joins partial reads, and keeps the length of a remote frame', async () => {
    const { say, frames } = await setUp('canable');
    await say('t2A', '0107\rr2A13\r');
    expect(frames()).toEqual(['2A0#07', '2A1#R3']);
  });

  it('counts a bad line and delivers the next', async () => {
    const { say, records, frames } = await setUp('canable');
    await say('t2A02071\rt2A0108\r');
    expect(records).toMatchObject([{ kind: 'loss', frames: 1 }, { kind: 'frame' }]);
    expect(frames()).toEqual(['2A0#08']);
  });

  it('reads lines that end with CR LF', async () => {
    const { say, records, frames } = await setUp('canable');
    await say('t2A0107\r\nt2A0108\r\n');
    expect([records.length, frames()]).toEqual([2, ['2A0#07', '2A0#08']]);
  });

  it('finds the stamp after an extended frame', async () => {
    const { say, records } = await setUp('lawicel');
    await say('T000002A010703E8\r');
    expect(records).toEqual([{ kind: 'frame', timeUs: 1_000_000, frame: frame('000002A0#07') }]);
  });

  it('extends the short stamp over its wrap, and over a silence of several wraps', async () => {
    const { adapter, say, records } = await setUp('lawicel');
    await say('t2A00EA5E\r', 't2A000003\r');
    await adapter.clock.wait(125_000);
    await say('t2A00138B\r');
    expect(records.map(({ timeUs }) => timeUs - records[0].timeUs)).toEqual([0, 5000, 125_005_000]);
  });

  it('extends the microsecond stamp, which wraps after an hour', async () => {
    const { say, records } = await setUp('canable-extended');
    await say('t2A00D693A3FF\r', 't2A0000000004\r');
    expect(records[1].timeUs - records[0].timeUs).toBe(5);
  });

  it('puts stamps on the scale of 1970 by default', async () => {
    const beforeUs = Date.now() * 1000;
    const { say, records } = await setUp('lawicel', { timeBase: undefined });
    await say('t2A000003\r', 't2A000010\r');
    expect(records[0].timeUs).toBeGreaterThanOrEqual(beforeUs);
    expect(records[1].timeUs - records[0].timeUs).toBe(13_000);
  });

  it('does not take a stamp for data when a line has lost two bytes', async () => {
    const { say, records } = await setUp('lawicel');
    await say('t2A02AABB0001\rt2A020002\r');
    expect(records.map(({ kind }) => kind)).toEqual(['frame', 'loss']);
  });

  it('gets over a first line that only seemed to have a stamp', async () => {
    const { say, frames } = await setUp('lawicel');
    await say('r2A020000\r', 't2A0101\r'.repeat(3), 't2A0102\r');
    expect(frames().at(-1)).toBe('2A0#02');
  });

  it('survives a BEL within a line, and a line without end', async () => {
    const { say, frames, of } = await setUp('canable');
    await say('t2A0\x07107\r', 't'.repeat(1e6), '\rt2A0108\r');
    expect([frames(), of('loss').length]).toEqual([['2A0#07', '2A0#08'], 1]);
  });

  it.each([
    [`b1239${'AB'.repeat(12)}`, `123##5${'AB'.repeat(12)}`],
    ['D000001231AA', '00000123##4AA'],
    ['d1231AA000000011', '123##6AA'],
    ['x000001231AA', '00000123#AA'],
    ['r123', '123#R'],
    ['t123C1122334455667788', '123#1122334455667788_C'],
  ])('reads %s', (line, text) => expect(formatFrame(parseSlcanFrame(line).frame)).toBe(text));

  it.each(['t8000', 'T200000000', 't123', 't1231A', 't1231AABB', 'b1239AA'])('takes %s for no frame', (line) =>
    expect(parseSlcanFrame(line)).toBeUndefined(),
  );

  it('turns state and error lines into error reports', async () => {
    const { say, of, transport } = await setUp('lawicel');
    await say('sp010130\r', 'e2as\r', 'sb000255\r', 'e1o\r');
    expect(of('error').map(decodeErrorReport)).toMatchObject([
      { description: 'TX passive', transmitErrorCounter: 130, receiveErrorCounter: 10 },
      { description: 'stuff error, no acknowledgement, bus error' },
      { state: 'bus-off' },
      { receiveOverflow: true },
    ]);
    expect(await transport.status()).toMatchObject({ state: 'bus-off', counters: { losses: 1 } });
  });

  it('learns of an overrun and of the state from the status flags', async () => {
    const { adapter, transport } = await setUp('lawicel');
    adapter.flags = 0x28;
    expect(await transport.status()).toMatchObject({ state: 'passive', counters: { losses: 1 } });
  });

  it('gets over any noise by the next whole line', async () => {
    const { say, frames } = await setUp('canable');
    const noise = fc.string({ unit: fc.constantFrom(...'tTrRbdxzesaF0123789AE\r\n\x07\x00\xff'), maxLength: 60 });
    let sent = 0;
    await fc.assert(
      fc.asyncProperty(noise, async (text) => {
        const data = (++sent).toString(16).padStart(4, '0').toUpperCase();
        await say(text, `\rt5552${data}\r`);
        expect(frames().at(-1)).toBe(`555#${data}`);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

describe('setting up', () => {
  it.each([
    ['lawicel', { bitrate: 800_000 }, 'S7 Z2 Z1 O'],
    ['lawicel', { listenOnly: true }, 'S6 Z2 Z1 L'],
    ['canable', { listenOnly: true, allowAck: true }, 'S6 M1 A1 O V'],
    ['canable-1', { bitrate: 750_000 }, 'S7 M0 A1 O V'],
    ['elmue', { listenOnly: true }, 'S6 M1 O'],
    ['canable', { bitrate: 83_300, dataBitrate: 5e6 }, 'S9 Y5 M0 A1 O V'],
    ['canable-extended', { dataBitrate: 2e6 }, 'S6 Y2 Z2 O'],
  ])('tells %s firmware %o as %s', async (firmware, options, commands) => {
    const { adapter } = await setUp(firmware, options);
    expect(adapter.commands.join(' ')).toBe(` C V ${commands}`);
  });

  it.each([
    ['canable', { bitrate: 800_000 }, 'has no 800 kbit/s'],
    ['canable', { bitrate: 750_000 }, 'has no 750 kbit/s'],
    ['canable-1', { bitrate: 83_300 }, 'has no 83.3 kbit/s'],
    ['canable-1', { dataBitrate: 2e6 }, 'has no CAN FD'],
    ['lawicel', { bitrate: 750_000 }, 'has no 750 kbit/s'],
    ['lawicel', { bitrate: undefined }, 'needs a bit rate'],
    ['lawicel', { dataBitrate: 2e6 }, 'refuses CAN FD'],
    ['canable', { dataBitrate: 4e6 }, 'no data rate of 4 Mbit/s'],
  ])('refuses to open %s firmware with %o', async (firmware, options, message) => {
    const adapter = new FakeAdapter(firmware);
    await expect(setUp(adapter, options)).rejects.toThrow(message);
    expect(adapter.open).toBe(false);
  });

  it('waits for an adapter that is deaf for 2 s after its port opens', async () => {
    const adapter = new FakeAdapter('lawicel');
    adapter.ignores = () => adapter.clock.nowMs() < 2000;
    await setUp(adapter);
    expect(adapter.open).toBe(true);
  });

  it('drops what an earlier user left behind, and closes the channel at the end', async () => {
    const adapter = Object.assign(new FakeAdapter('lawicel'), { open: true });
    adapter.say('A0107\rt2A0107\r');
    const { transport, records } = await setUp(adapter);
    await transport.close();
    expect([records, adapter.open]).toEqual([[], false]);
  });

  it('refuses a port that never answers, unless told that it would not', async () => {
    const mute = () => Object.assign(new FakeAdapter('canable'), { ignores: (command) => command === 'V' });
    await expect(setUp(mute())).rejects.toThrow('does not answer as an slcan adapter');
    expect((await setUp(mute(), {}, 'canable')).warnings).toEqual([expect.stringContaining('answers nothing')]);
  });
});

describe('listening only', () => {
  it.each(['lawicel', 'canable-extended', 'weact', 'elmue'])('%s firmware falls silent', async (firmware) => {
    const { adapter, transport, warnings } = await setUp(firmware, { listenOnly: true, allowAck: true });
    expect([adapter.open, adapter.silent, warnings]).toEqual([true, true, []]);
    expect((await transport.status()).listenOnly).toBe(true);
  });

  describe.each(['canable', 'canable-1', 'lawicel-without-L'])('%s firmware cannot', (firmware) => {
    it('and is refused before it joins the bus', async () => {
      const adapter = new FakeAdapter(firmware);
      await expect(setUp(adapter, { listenOnly: true })).rejects.toThrow(/would acknowledge.*--allow-ack/);
      expect(adapter.commands).not.toContain('O');
    });

    it('and says so once it is accepted', async () => {
      const { adapter, transport, warnings } = await setUp(firmware, { listenOnly: true, allowAck: true });
      expect([adapter.open, adapter.silent, (await transport.status()).listenOnly]).toEqual([true, false, false]);
      expect(warnings).toEqual([expect.stringContaining('is allowed to acknowledge')]);
    });
  });
});

it.each(['canable', 'weact'])("the stale bytes of %s firmware's remote frames are no stamps", async (firmware) => {
  const { adapter, transport, frames, records } = await setUp(firmware);
  const texts = ['2A0#R2', '2A0#R4', '000002A0#R3', '2A0#R8'];
  for (const text of texts) await (adapter.hear(text), adapter.clock.wait(500));
  expect(frames()).toEqual(texts);
  expect(records.at(-1).timeUs - records[0].timeUs).toBe(1_500_000);
  expect((await transport.status()).timestamps).toBe('host');
});

it("sets the rate of WeAct's firmware although its channel was left open", async () => {
  const adapter = Object.assign(new FakeAdapter('weact'), { open: true, rate: 'S4' });
  await setUp(adapter);
  expect([adapter.rate, adapter.open]).toEqual(['S6', true]);
});

it.each(['weact', 'elmue'])('polls and closes %s firmware without a loss or a wait', async (firmware) => {
  const { adapter, transport, records, warnings } = await setUp(firmware);
  await adapter.clock.wait(5000);
  const beforeMs = adapter.clock.nowMs();
  await transport.close();
  expect([records, warnings, adapter.open, adapter.clock.nowMs()]).toEqual([[], [], false, beforeMs]);
});

const muteUntilClosed = (adapter) => {
  let mute = true;
  adapter.ignores = (command) => (mute &&= command !== 'C');
  adapter.commands.length = 0;
};

describe.each(['lawicel', 'canable'])('%s firmware that dies', (firmware) => {
  it('is closed, set to its rate and opened again, with a warning and a marked loss', async () => {
    const { adapter, records, warnings } = await setUp(firmware);
    await adapter.clock.wait(10_000);
    expect(warnings).toEqual([]);
    muteUntilClosed(adapter);
    await adapter.clock.wait(5000);
    adapter.hear('123#01');
    await adapter.clock.wait(1);
    expect(adapter.commands.filter((command) => /^[CSO]/.test(command))).toEqual(['C', 'S6', 'O']);
    expect(warnings).toEqual([expect.stringContaining('fell silent')]);
    expect(records).toMatchObject([{ kind: 'loss' }, { kind: 'frame' }]);
  });

  it('ends the transport if it stays dead', async () => {
    const { adapter, transport, failures } = await setUp(firmware);
    adapter.ignores = () => true;
    await expect(transport.status()).rejects.toThrow('does not answer');
    await expect(transport.send(frame('123#'))).rejects.toThrow('does not answer');
    expect(failures).toHaveLength(1);
  });

  it('ends the transport when its port goes away', async () => {
    const { adapter, transport, failures, of } = await setUp(firmware);
    adapter.stream.destroy();
    await expect(transport.status()).rejects.toThrow('went away');
    expect([failures.length, of('loss').length]).toEqual([1, 1]);
  });
});

it('sends a frame that a dead adapter never acknowledged once it is back', async () => {
  const { adapter, transport, warnings } = await setUp('lawicel');
  muteUntilClosed(adapter);
  await transport.send(frame('123#01'));
  expect([adapter.sent, warnings]).toEqual([['123#01'], [expect.stringContaining('may go out twice')]]);
});
