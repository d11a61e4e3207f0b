import { describe, expect, it } from 'vitest';
import { BenchError } from '../../host/bench/bench-error.js';
import { makeErrorReport } from '../../host/can/error-report.js';
import { kinds, message, runCampaignFile } from '../support/campaigns.js';
import { fakeMonitor } from '../support/fake-monitor.js';
import { midCase, textOf, troubledBench } from '../support/troubled-bench.js';

async function watched(keys = {}) {
  const bench = troubledBench({ faults: [], offsets: 'zero', ...keys });
  const monitor = fakeMonitor(bench.virtual, bench.wiring);
  return { ...bench, monitor };
}

const without = (id, count) => (record) => (record.frame.id === id && count-- > 0 ? [] : [record]);

describe('the monitor is held against the nodes', () => {
  it("id by id, so that one's surplus does not hide another's loss", async () => {
    const { monitor, start } = await watched();
    let swaps = 2;
    monitor.filter = (record) => [
      record.frame.id === 251 && swaps-- > 0 ? { ...record, frame: { ...record.frame, id: 538 } } : record,
    ];
    const result = await (await start())();
    expect(result.verdict).toBe('inconclusive');
    expect(textOf(result, 'frames-lost')).toMatch(/: 251 \(48 of 50\)$/);
    expect(textOf(result, 'frames-surplus')).toMatch(/: 538 \(12 of 10\)$/);
  });

  it("and faults on another node's receive path explain no loss", async () => {
    const { monitor, start } = await watched({ faults: [{ node: 'N3', every: '50ms' }] });
    monitor.filter = without(251, 1);
    expect((await (await start())()).verdict).toBe('inconclusive');
  });

  it('and many faults on the whole bus do not explain every fourth frame', async () => {
    const { monitor, start } = await watched({ faults: [{ node: 'bus', rate: '200/s' }] });
    let count = 0;
    monitor.filter = (record) => (++count % 4 === 0 ? [] : [record]);
    const result = await (await start())();
    expect(result.faults).toBeGreaterThan(count / 4);
    expect(kinds(result)).toContain('frames-lost');
  });

  it("and faults on the sender's path alone explain no frame that a receiver has", async () => {
    const { monitor, start } = await watched({ faults: [{ node: 'N1', id: 251, field: 'data', repeat: 5 }] });
    monitor.filter = without(251, 1);
    expect(kinds(await (await start())())).toContain('frames-lost');
  });

  it.each(['control', 'data', 'crc'])('and short faults aimed at the %s field explain nothing', async (field) => {
    const { monitor, start } = await watched({ faults: [{ node: 'bus', id: 251, field, holdoff: '10ms' }] });
    monitor.filter = without(251, 1);
    const result = await (await start())();
    expect([result.faults, result.verdict]).toEqual([50, 'inconclusive']);
  });

  it.each([
    ['the intermission', { at: '328us' }],
    ['the end of a frame', { at: '232us', level: 'recessive', length: 20 }],
  ])('and a periodic fault that keeps hitting %s is not blamed on an honest monitor', async (_, fault) => {
    const { first } = await runCampaignFile({ offsets: 'zero', faults: [{ node: 'bus', every: '20ms', ...fault }] });
    expect(kinds(first).filter((kind) => kind.startsWith('frames-'))).toEqual(['frames-unseen']);
  });

  it('and random faults explain missing frames by where they struck', async () => {
    const faults = [{ node: 'bus', rate: '1000/s', level: 'dominant' }];
    const csv = 'id,node,size,period,deadline\n1,A,1,690us,100ms\n';
    const { first } = await runCampaignFile({
      csv,
      bitrate: '100k',
      duration: '5ms',
      offsets: 'zero',
      faults,
      seed: 7186,
    });
    expect([first.verdict, kinds(first).filter((kind) => kind.startsWith('frames-'))]).toEqual([
      'pass',
      ['frames-unseen'],
    ]);
  });

  it('and a frame that only its sender counted as sent is reported, and is no loss of the monitor', async () => {
    // N3 flags an error at the start of EOF, and N1 is deaf to the flag.
    const faults = [
      { node: 'N3', id: 251, field: 'eof', bit: 0 },
      { node: 'N1', id: 251, field: 'eof', bit: 0, level: 'recessive', length: 16 },
    ];
    const { first } = await runCampaignFile({ faults });
    expect(textOf(first, 'frames-unseen')).toMatch(/: 251 \(49 of 50\)$/);
    expect(kinds(first)).not.toContain('frames-lost');
  });

  it('and a frame that is sent again after an error in its last bit is no surplus', async () => {
    const { first, lines } = await runCampaignFile({ faults: [{ node: 'N3', id: 251, field: 'eof', bit: 5 }] });
    expect([message(first, 251).sent, lines('frames.log').filter((line) => line.includes(' 0FB#')).length]).toEqual([
      50, 51,
    ]);
    expect(first.verdict).toBe('pass');
  });
});

it('a loss that the monitor reports makes the case inconclusive, and goes to the record', async () => {
  const { monitor, start } = await watched();
  const loss = { kind: 'loss', timeUs: 5, cause: 'the kernel dropped frames' };
  const reports = [];
  const recorder = { frame() {}, fault() {}, state() {}, report: (record) => reports.push(record) };
  const result = await (await start())({ recorder, ...midCase(() => monitor.options.onRecord(loss)) });
  expect([result.verdict, reports]).toEqual(['inconclusive', [loss]]);
});

it('an interface that stays bus-off is a bench error, and is restarted before the next case', async () => {
  const { monitor, wiring, start } = await watched();
  const run = await start();
  const result = await run(
    midCase(() => {
      monitor.status.state = 'bus-off';
      monitor.options.onRecord({ kind: 'error', timeUs: 5, ...makeErrorReport(['bus-off']) });
    }),
  );
  expect([result.verdict, textOf(result, 'bench-error')]).toEqual(['error', expect.stringContaining('bus-off')]);
  expect(textOf(await run(), 'bench-error')).toContain('sudo ip link set can0 down && sudo ip link set can0 up');

  wiring.recoveryCommands = new Map([
    ['the monitor', [{ name: 'restart', apply: async () => (monitor.status.state = 'active') }]],
  ]);
  const again = await start();
  await again(midCase(() => (monitor.status.state = 'bus-off')));
  const next = await again();
  expect([next.verdict, textOf(next, 'recovered')]).toEqual(['pass', expect.stringContaining('ran restart')]);
});

it('a monitor that is unplugged ends a long case at once', async () => {
  const { monitor, virtual, start } = await watched({ duration: '1h' });
  const result = await (await start())(midCase(() => monitor.options.onFailure(new BenchError('can0 went away'))));
  expect([textOf(result, 'bench-error'), virtual.nowUs < 10e6]).toEqual(['the monitor: can0 went away', true]);
});

it('a monitor that would acknowledge frames is refused before the first case', async () => {
  const { monitor, start } = await watched();
  monitor.status.listenOnly = false;
  await expect(start()).rejects.toThrow(/^the monitor: can0 is not in listen-only mode.*listen-only on$/);
});

it('frames that nobody declared withdraw the bound', async () => {
  const { monitor, start } = await watched();
  monitor.filter = (record) => [record, { ...record, frame: { ...record.frame, id: 7 } }];
  const result = await (await start())();
  expect([textOf(result, 'strangers'), message(result, 251).boundUs]).toEqual([
    'no node or declared device sends: 7',
    null,
  ]);
});

it('a node that does not leave bus-off is a failure of its firmware, not of the bench', async () => {
  const keys = {
    allow: ['deadline-miss', 'lost-reception'],
    faults: [{ node: 'N3', id: 715, field: 'data', repeat: 32 }],
  };
  const stuck = await runCampaignFile({ ...keys, nodes: { N3: { recover: false } } });
  expect([stuck.code, textOf(stuck.first, 'no-recovery')]).toEqual([
    1,
    'the firmware did not recover from bus-off: N3',
  ]);
  expect((await runCampaignFile(keys)).code).toBe(0);
});
