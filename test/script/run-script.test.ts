import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { buildCampaign, runCampaign } from '../../host/extensions/campaigns.js';
import { readResults } from '../../host/record/read-run.js';
import { runScript, ScriptRunError } from '../../host/script/run-script.js';
import { VirtualBoard } from '../../host/sim/boards/board.js';
import { canrig, scratch } from '../support/cli.js';
import { example } from '../support/devices.js';

const PROTECT = { Command: { profile: 1, dataId: 0x123 } };
const ECU = { bench: example('bench.yaml'), diagnostics: { ECU: { request: 0x7e0, response: 0x7e8 } } };

/** Without `ECU`, canrig plays every node, which starts no thread. */
function setUp(keys = {}, files = {}) {
  const path = scratch(files);
  const base = { messages: example('car.dbc'), duration: '300ms', driverCheck: false, offsets: 'zero' };
  const campaign = buildCampaign({ ...base, protect: PROTECT, ...keys }, path());
  const out = path('run');
  return {
    campaign,
    out,
    run: (script, options = {}) => runScript(campaign, script, { out, ...options }),
    read: (file) => readFileSync(path(`run/cases/001-standard/${file}`), 'utf8'),
    findings: () => readResults(out).cases[0].findings,
  };
}

describe('a fault from a script leaves the record that it leaves from the campaign', () => {
  // Jitter is drawn for each instance that is released, so a draw too many would show.
  const files = { 'm.csv': 'id,name,node,size,period,jitter\n0x100,Command,A,8,10,2\n0x200,Other,B,4,7,1\n' };
  const keys = { messages: 'm.csv', bitrate: '500k', allow: ['deadline-miss', 'lost-reception'] };
  const planned = { drop: 'Command', at: '200ms', for: '30ms' };

  it.each([
    { drop: 'Command', for: '50ms' },
    { late: 'Command', by: '4ms', for: '50ms' },
    { wrongLength: 'Command', size: 3, for: '50ms' },
    { wrongChecksum: 'Command' },
    { freezeCounter: 'Command', for: '50ms' },
    { drive: true, id: 'Other', field: 'crc-delimiter', repeat: 3 },
    { node: 'B', rate: 500, until: '180ms' },
  ])('%j', async (fault) => {
    const declared = setUp({ ...keys, faults: [planned, { ...fault, at: '105ms' }] }, files);
    const { results } = await runCampaign(declared.campaign, { out: declared.out });
    const scripted = setUp({ ...keys, faults: [planned] }, files);
    const run = await scripted.run(async (bench) => {
      await bench.advance('104ms');
      expect(await bench.inject({ ...fault, at: '105ms' })).toBe(105_000);
    });
    expect(results.cases[0].faults).toBeGreaterThan(1);
    expect(run.results.cases).toEqual(results.cases);
    for (const file of ['frames.log', 'faults.jsonl']) expect(scripted.read(file)).toBe(declared.read(file));
  });
});

it('sets a signal from the next frame on, and misses no frame between two waits', async () => {
  await setUp().run(async (bench) => {
    await bench.advance(95);
    await bench.set({ Speed: 84, DriverDoor: 'open' });
    // All are due at 100 ms, and go out by priority within one step of a wait.
    const command = await bench.waitForValue('Speed', (speed) => speed > 80, '10ms');
    const doors = await bench.waitForFrame(0x300, 0);
    expect(command.timeUs).toBeGreaterThan(100_200);
    expect(command.timeUs).toBeLessThan(100_280);
    expect([command.signals.Speed, doors.signals.DriverDoor]).toEqual([84, 1]);
    expect(doors.signals.Battery).toBeCloseTo(12.6);
  });
});

it('gives the same bits however long the script takes between its calls', async () => {
  const logs = [];
  for (const pauseMs of [0, 15]) {
    const { run, read } = setUp(ECU);
    await run(async (bench) => {
      await bench.waitForFrame('Status', '20ms');
      await new Promise((resolve) => setTimeout(resolve, pauseMs));
      await bench.inject({ node: 'bus', every: '3ms', for: '10ms' });
      expect([...(await bench.request('ECU', [0x22, 0xf1, 0x00]))]).toEqual([0x7f, 0x22, 0x11]);
    });
    expect(read('faults.jsonl').trim().split('\n')).toHaveLength(4);
    logs.push(read('frames.log'));
  }
  expect(logs[1]).toBe(logs[0]);
});

describe('the end of a script', () => {
  it('throws what the script threw, disarms, and leaves a failed run that canrig report opens', async () => {
    const { run, out, read, findings } = setUp();
    let kept;
    const script = async (bench) => {
      kept = bench;
      await bench.inject({ drop: 'Doors' });
      await bench.waitForValue('Speed', 84, '150ms');
    };
    const text = 'Speed did not become 84 within 150 ms of 0 µs; it was last 0 km/h';
    await expect(run(script)).rejects.toThrow(text);
    expect(findings()).toEqual([
      { kind: 'script-failed', verdict: 'fail', text: `the script stopped at 150 ms: ${text}` },
    ]);
    expect(read('frames.log').match(/ 100#/g)).toHaveLength(15);
    expect(read('faults.jsonl')).toContain('"drop"');
    expect(readFileSync(`${out}/canrig.log`, 'utf8')).toContain('disarmed');
    await expect(kept.advance(1)).rejects.toThrow('the bench no longer runs');
    await canrig('report', out);
    expect(readFileSync(`${out}/report.html`, 'utf8')).toContain('did not become 84');
  });

  it("does not pass if one of the campaign's expectations is broken", async () => {
    const { run } = setUp({ expect: [{ signal: 'Speed', equals: 0 }] });
    const error = await run((bench) => bench.set({ Speed: 1 })).catch((error) => error);
    expect(error).toBeInstanceOf(ScriptRunError);
    expect([error.run.results.verdict, error.message]).toEqual(['fail', expect.stringContaining('Speed is 0')]);
  });

  it('blames a device that traps, also if the script swallows that', async () => {
    const files = {
      'bench.yaml': 'simulated: true\ndevices: { ECU: { firmware: ecu.mjs } }',
      'ecu.mjs': 'export function ecu_init() {} export function ecu_tick() { throw new Error("ouch"); }',
    };
    const { run } = setUp({ bench: 'bench.yaml' }, files);
    await expect(run((bench) => bench.advance(50).catch(() => {}))).rejects.toThrow(/ouch/);
  });

  it('tears down a script that hangs, at the signal', async () => {
    const { run, findings } = setUp();
    const stop = new AbortController();
    const hang = () => new Promise(() => setImmediate(() => stop.abort()));
    await expect(run(hang, { signal: stop.signal })).rejects.toThrow(ScriptRunError);
    expect(findings()).toMatchObject([{ kind: 'interrupted' }]);
  });
});

describe('refusals', () => {
  it.each([
    [(bench) => bench.set({ Sped: 1 }), /the nearest is .*Speed/],
    [(bench) => bench.set({ Speed: 251 }), /from 0 to 250 km\/h/],
    [(bench) => bench.set({ 'Command.Counter': 1 }), /which protect makes/],
    [(bench) => bench.advance('soon'), /advance.time: time cannot be "soon"/],
    [(bench) => bench.advance('301ms'), /needs more than the campaign's 300 ms/],
    [(bench) => bench.advance(9).then(() => bench.inject({ drop: 'Command', at: 8 })), /it is already 9 ms/],
    [(bench) => bench.inject({ node: 'Body', crash: '1ms' }), /under the campaign's faults/],
    [(bench) => bench.inject({ drop: 'Command', for: [1, 2] }), /give one value/],
    [(bench) => bench.inject({ late: 'Command', by: '11ms' }), /at most its period, 10 ms/],
    [(bench) => bench.request('ECU', '3E 00'), /ECU has no diagnostic address/],
    [(bench) => Promise.all([bench.advance(1), bench.advance(1)]), /two calls overlap/],
    [async (bench) => void bench.waitForFrame('DiagRequest', 100), /returned during a call/],
  ])('%s', async (script, text) => {
    const { run, findings } = setUp();
    await expect(run(script)).rejects.toThrow(text);
    expect(findings()).toMatchObject([{ kind: 'script-error', verdict: 'error' }]);
  });

  it("leaves a device's own messages alone", async () => {
    await setUp(ECU).run(async (bench) => {
      await expect(bench.set({ Echo: 1 })).rejects.toThrow('the device ECU sends it');
      await expect(bench.inject({ drop: 'Status' })).rejects.toThrow('ECU is a device');
      await bench.advance(1);
    });
  });

  it('says so if the firmware takes no fault while it runs', async () => {
    const { greeting } = VirtualBoard.prototype;
    const spy = vi.spyOn(VirtualBoard.prototype, 'greeting').mockImplementation(function () {
      return { ...greeting.call(this), caps: ['sim', 'restbus'] };
    });
    onTestFinished(() => spy.mockRestore());
    await setUp().run(async (bench) => {
      for (const fault of [{ drop: 'Command' }, { node: 'bus', rate: 1 }])
        await expect(bench.inject(fault)).rejects.toThrow('takes no fault while it runs');
    });
  });

  it('takes no campaign of several cases', async () => {
    await expect(setUp({ repeats: 2 }).run(async () => {})).rejects.toThrow('this campaign has 2');
  });
});
