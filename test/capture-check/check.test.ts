import { describe, expect, it } from 'vitest';
import { Random } from '../../host/can/random.js';
import { capture, drawnGaps, logOf, onTicks, periodic, text } from '../capture/captures.js';
import { scratch } from '../support/cli.js';

// At 500 kbit/s a frame of one byte lasts at most 130 µs, so both bounds are 260 µs, and at least 104 µs to its end.
const SET = 'id,size,period\n0x100,1,10\n0x200,1,20\n';
const DBC = 'VERSION ""\nBU_: N\nBO_ 256 Speed: 1 N\nBA_ "GenMsgCycleTime" BO_ 256 10;\n';
const fast = (delayUs, periodUs = 10_000) => periodic('100#55', periodUs, Math.floor(2e6 / periodUs), delayUs);
const SLOW = periodic('200#55', 20_000, 100, () => 7001);
const losses = new Random(4);
const lateBy = (delayUs) => fast((index) => (index === 100 ? delayUs : 0));

async function check(log, flags = [], set = SET) {
  const path = scratch({ log, set });
  const run = await capture('check', path('log'), path('set'), '--bitrate', '500k', '--json', ...flags);
  const result = run.json();
  const kinds = result.findings.filter(({ verdict }) => verdict !== 'pass').map(({ kind }) => kind);
  return { ...result, code: run.code, kinds: [...new Set(kinds)] };
}

describe('capture check', () => {
  it("passes a capture that keeps its set, whatever the sender's clock does", async () => {
    const result = await check(
      logOf(
        fast((index) => (index === 100 ? 150 : 0), 10_010),
        SLOW,
      ),
    );
    expect(result).toMatchObject({ code: 0, verdict: 'pass', findings: [] });
    expect(result.messages[0]).toMatchObject({ driftPpm: 1000, responseAtLeastUs: 254, boundUs: 260 });
  });

  it.each([
    ['missing-id', logOf(fast())],
    ['unknown-id', logOf(fast(), SLOW, [[5000, '00000100#55']])],
    ['wrong-length', logOf(fast().with(5, [50_000, '100#5555']), SLOW)],
    ['wrong-length', logOf(fast().with(5, [50_000, '100##055']), SLOW)],
    ['wrong-period', logOf(fast(undefined, 10_500), SLOW)],
    ['wrong-period', logOf(fast(undefined, 5000), SLOW)],
    ['wrong-period', logOf(fast(), SLOW, [[503_000, '100#55']])],
    ['dropout', logOf(lateBy(undefined), SLOW)],
    ['dropout', logOf(fast().slice(0, 150), SLOW)],
    [
      'dropout',
      logOf(
        fast(() => (losses.fraction() < 0.4 ? undefined : 0)),
        SLOW,
      ),
    ],
    [
      'dropout',
      logOf(
        fast((index) => (index > 40 && index % 2 ? undefined : 0)),
        SLOW,
      ),
    ],
    ['bound-exceeded', logOf(lateBy(200), SLOW)],
    ['bound-exceeded', logOf(lateBy(8000), SLOW)],
  ])('fails for %s (%#)', async (kind, log) => {
    expect(await check(log)).toMatchObject({ code: 1, kinds: [kind] });
  });

  it('does not miss the others while a last frame drains from a bus that has stopped', async () => {
    const others = [1, 2, 3].map((rank) => periodic(`10${rank}#55`, 10_000, 200, () => rank * 1000));
    const slow = periodic('200#55', 500_000, 4, (index) => (index === 3 ? 600_000 : 400_000) + 7001);
    const rows = [0, 1, 2, 3].map((rank) => `0x10${rank},1,10,0`);
    const set = text('id,size,period,jitter', ...rows, '0x200,1,500,300');
    expect((await check(logOf(fast(), ...others, slow), [], set)).kinds).toEqual([]);
    expect((await check(logOf(fast().slice(0, 100), ...others, slow), [], set)).kinds).toEqual(['dropout']);
  });

  it.each([
    ['a wide bound', 'id,size,period,deadline,jitter\n0x100,1,10,30,12\n'],
    ['no bound', 'id,size,period\n0x001,8,0.2\n0x100,1,10\n'],
  ])('fails for missing frames under %s, which would explain each gap', async (_, set) => {
    const log = logOf(fast((index) => (index % 20 === 10 ? undefined : index % 3)));
    const flags = ['--sporadic', '0x001'];
    expect(await check(log, flags, set)).toMatchObject({ code: 1, kinds: ['dropout'] });
    expect((await check(logOf(lateBy(9000)), flags, set)).code).toBe(0);
  });

  it('fails for frames that are too few to lie on a grid, under a wide bound', async () => {
    const random = new Random(3);
    let timeUs = 0;
    const log = logOf(Array.from({ length: 400 }, () => [(timeUs += 10_000 * random.integer(1, 2)), '100#55']));
    const set = 'id,size,period,deadline,jitter\n0x100,1,10,30,12\n';
    const findings = [{ kind: 'dropout', text: expect.stringContaining('too seldom') }];
    expect(await check(log, [], set)).toMatchObject({ code: 1, findings });
  });

  it('fails a missed deadline that the bound allows', async () => {
    const set = 'id,size,period,deadline,jitter\n0x100,1,10,1,5\n';
    expect((await check(logOf(lateBy(2001)), [], set)).kinds).toEqual(['deadline-miss']);
  });

  it.each([
    ['an overflow', text('(1700000002.0) can0 20000004#0001000000000000'), 'lossy'],
    ['DROPCOUNT', text("DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)"), 'lossy'],
    ['bus-off', text('(1700000002.0) can0 20000040#0000000000000000'), 'lossy'],
    ['a bad line', text('(1700000002.0) can0 10'), 'lossy'],
    ['a jump in time', text('(1700000001.0) can0 100#55'), 'clock'],
  ])('is inconclusive after %s, with or without a gap', async (_, line, kind) => {
    for (const frames of [fast(), lateBy(undefined)]) {
      const result = await check(logOf(frames, SLOW) + line);
      expect(result).toMatchObject({ code: 3, verdict: 'inconclusive', kinds: expect.arrayContaining([kind]) });
    }
  });

  it('is inconclusive if the times are too rough to prove an excess, or if nothing was timed', async () => {
    const batched = periodic('200#55', 20_000, 100, () => 1);
    expect(await check(logOf(lateBy(200), batched))).toMatchObject({ code: 3, kinds: ['bound-exceeded'] });
    expect(await check(logOf([[0, '100#55']]))).toMatchObject({ code: 3, kinds: ['unjudged'] });
  });

  it('allows for the error frames in the capture', async () => {
    const result = await check(logOf(lateBy(200), SLOW, [[1_000_050, '20000088#0000040A00000000']]));
    // One error adds 31 bits and a frame.
    expect(result).toMatchObject({ code: 0, messages: [{ boundUs: 260 + 62 + 130 }, {}] });
  });

  it('says that an exceeded bound allowed for no errors, if the capture shows none', async () => {
    const note = expect.objectContaining({ kind: 'note', text: expect.stringContaining('has no error frames') });
    expect((await check(logOf(lateBy(200), SLOW))).findings).toContainEqual(note);
    const withError = await check(logOf(lateBy(8000), SLOW, [[1_000_050, '20000088#0000040A00000000']]));
    expect(withError.kinds).toEqual(['bound-exceeded']);
    expect(withError.findings).not.toContainEqual(note);
  });

  it('does not widen the bounds for reports of lost arbitration', async () => {
    const result = await check(logOf(lateBy(200), SLOW, [[1_000_050, '20000002#0500000000000000']]));
    expect(result).toMatchObject({ code: 1, kinds: ['bound-exceeded'], messages: [{ boundUs: 260 }, {}] });
  });

  it.each([
    ['does not know', 'id,size,period\n0x100,1,10\n', ['--allow', 'unknown-id']],
    ['gives no period for', DBC.replace('BA_ ', 'BO_ 128 Event: 8 N\nBA_ '), []],
  ])('allows in the bounds for traffic that the set %s', async (_, set, flags) => {
    const other = periodic(`080#${'55'.repeat(8)}`, 500_000, 4, () => 499_951);
    const result = await check(logOf(lateBy(200), other), flags, set);
    // The other frame, of 135 bits at most, goes first.
    expect(result).toMatchObject({ code: 0, messages: [{ responseAtLeastUs: 304, boundUs: 270 + 130 }] });
    expect((await check(logOf(lateBy(400), other), flags, set)).kinds).toEqual(['bound-exceeded']);
  });

  it('asks whether an irregular message is sporadic, and holds it to what the set answers', async () => {
    const random = new Random(1);
    const events = drawnGaps('200#55', 20, () => 10_000 * random.integer(3, 15)).map(([at, frame]) => [
      at + 3000,
      frame,
    ]);
    const marked = (answer) => `id,size,period,sporadic\n0x100,1,10,\n0x200,1,20,${answer}\n`;
    const log = logOf(fast(), events);
    const question = { verdict: 'inconclusive', text: expect.stringContaining('say which in a sporadic column') };
    expect(await check(log)).toMatchObject({ code: 3, findings: [question] });
    expect(await check(log, [], marked('no'))).toMatchObject({ code: 1, kinds: ['dropout'] });
    expect(await check(log, [], marked('yes'))).toMatchObject({
      code: 0,
      findings: [{ text: expect.stringContaining('no lateness: 0x200') }],
    });
    const tooSoon = logOf(fast(), events, [[events.at(-1)[0] + 2000, '200#55']]);
    expect(await check(tooSoon, [], marked('yes'))).toMatchObject({ code: 1, kinds: ['wrong-period'] });
    expect((await check(tooSoon)).code).toBe(1);
  });

  it.each([
    ['stops after two frames', fast().slice(0, 2)],
    ['slows down', fast((index) => (index < 10 || index % 10 === 0 ? 0 : undefined))],
  ])('does not pass a message that %s', async (_, frames) => {
    const { code, kinds } = await check(logOf(frames, SLOW));
    expect([code === 0, kinds]).toEqual([false, ['dropout']]);
  });

  it('passes a capture against the set inferred from it, events included', async () => {
    const train = periodic('300#55', 10_000, 8, () => 1_003_000);
    const log = logOf(fast(), train);
    const set = (await capture('infer', scratch({ log })('log'), '--bitrate', '500k')).stdout;
    expect(await check(log, [], set)).toMatchObject({ code: 0, messages: [{ count: 200 }, { count: 8 }] });
  });

  it('fails when most of the bus dies while one message goes on, however long a deadline the set has', async () => {
    const dying = [0, 1, 2, 3].map((rank) => periodic(`10${rank}#55`, 10_000, 100, () => rank * 1000));
    const set = text(
      'id,size,period',
      ...[0, 1, 2, 3].map((rank) => `0x10${rank},1,10`),
      '0x200,1,20',
      '0x700,1,30000',
    );
    const { messages } = await check(logOf(...dying, SLOW), [], set);
    expect(messages.map(({ verdict }) => verdict).join()).toBe('fail,fail,fail,fail,pass,pass');
  });

  it.each([
    ['error frames', periodic('200000A8#0000001900000000', 250, 2000, () => 2e6), 'dropout'],
    ['remote frames', periodic('200#R1', 50_000, 10, () => 2e6), 'dropout'],
    ['a babbling id', periodic('001#55', 130, 600, () => 2e6), 'deadline-miss'],
  ])('fails when the bus carries only %s in the end', async (_, last, kind) => {
    const rare = periodic('700#55', 1e6, 2, () => 903_000);
    const result = await check(logOf(fast(), SLOW, rare, last), ['--allow', 'unknown-id'], `${SET}0x700,1,1000\n`);
    expect(result).toMatchObject({ code: 1, kinds: [kind] });
    expect(result.messages.map(({ verdict }) => verdict)).toEqual(['fail', 'fail', 'pass']);
  });

  it('finds a dropout behind a wrong period that is allowed', async () => {
    const [slower, flags] = [fast(undefined, 10_500), ['--allow', 'wrong-period']];
    expect((await check(logOf(slower, SLOW), flags)).code).toBe(0);
    expect((await check(logOf(slower.slice(0, 100), SLOW), flags)).kinds).toEqual(['dropout']);
  });

  it('still counts the frames of an id that is too fast for the clock, and takes a tolerance for its steps', async () => {
    const log = logOf(onTicks(1000, [...periodic('100#55', 2500, 800), ...SLOW]));
    const set = (periodMs) => `id,size,period\n0x100,1,${periodMs}\n0x200,1,20\n`;
    expect(await check(log, [], set(100))).toMatchObject({ code: 1, kinds: ['wrong-period', 'clock'] });
    expect(await check(log, [], set(2.5))).toMatchObject({ code: 3, kinds: expect.arrayContaining(['clock']) });
    expect((await check(log, ['--tolerance', '1ms'], set(2.5))).code).toBe(0);
  });

  it.each([
    ['spells of delay', fast((index) => (index % 47 > 30 ? 9800 : 0))],
    ['one frame that is lost, or all later ones delayed', fast((index) => (index === 100 ? undefined : index % 3))],
    ['three frames', [0, 18_001, 20_000].map((timeUs) => [timeUs, '100#55'])],
  ])('holds gaps that a wide bound explains to the deadline: %s', async (_, frames) => {
    const set = (deadline) => `id,size,period,deadline,jitter,sporadic\n0x100,1,10,${deadline},12,no\n`;
    expect(await check(logOf(frames), [], set(4))).toMatchObject({ code: 1, kinds: ['deadline-miss'] });
    expect((await check(logOf(frames), [], set(13))).code).toBe(0);
  });

  it("tells a sender's tick from dropouts by the period in the set", async () => {
    const log = logOf(onTicks(10_000, periodic('100#55', 12_500, 400)), SLOW.slice(0, 1));
    const against = (row) => check(log, ['--allow', 'unknown-id'], `id,size,period,jitter\n0x100,1,${row}\n`);
    expect(await against('12.5,7.5')).toMatchObject({ code: 0, messages: [{ responseAtLeastUs: 7500 + 104 }] });
    expect(await against('12.5,0')).toMatchObject({ code: 1, kinds: ['bound-exceeded'] });
    expect(await against('10,0')).toMatchObject({ code: 1, kinds: ['dropout'] });
  });

  it.each([1000, 976.5625, 4000, 15_625, 15_600.1])(
    'blames no healthy bus for a clock with steps of %d µs',
    async (tickUs) => {
      const periodsMs = [20, 50, 100, 20];
      const frames = periodsMs.flatMap((ms, n) => periodic(`10${n}#55`, ms * 1000.03, 20_000 / ms, () => 310 * n));
      const set = text('id,size,period', ...periodsMs.map((ms, n) => `0x10${n},1,${ms}`));
      expect(
        (await check(logOf(onTicks(tickUs, frames).map(([at, frame]) => [Math.round(at), frame])), [], set)).verdict,
      ).toBe('inconclusive');
    },
  );

  it('counts two frames back to back as two, and not as a full bus', async () => {
    const pair = [503_000, 503_120].map((timeUs) => [timeUs, '050#55']);
    const result = await check(logOf(lateBy(4500), pair), ['--allow', 'unknown-id'], 'id,size,period\n0x100,1,10\n');
    expect(result).toMatchObject({ code: 1, kinds: ['bound-exceeded'], messages: [{ boundUs: 3 * 130 }] });
  });

  it('says when the lateness may come from timing each frame by the last', async () => {
    const random = new Random(2);
    const log = logOf(drawnGaps('100#55', 1000, () => random.integer(9900, 10_100)));
    const [first] = (await check(log, [], 'id,size,period\n0x100,1,10\n')).findings;
    expect(first).toMatchObject({ kind: 'bound-exceeded', text: expect.stringContaining('timed from the last') });
  });

  it.each([
    [logOf(fast()), ['--allow', 'missing-id']],
    [logOf(fast()), ['--sporadic', '0x200']],
    [logOf(lateBy(200), SLOW), ['--tolerance', '100us']],
    [logOf(fast(undefined, 10_400), SLOW), ['--drift', '5%']],
  ])('passes what the user has allowed (%#)', async (log, flags) => {
    expect((await check(log, flags)).code).toBe(0);
  });

  it("holds an irregular message to a DBC's cycle time", async () => {
    const random = new Random(2);
    let timeUs = 0;
    const log = logOf(Array.from({ length: 50 }, () => [(timeUs += random.integer(11_000, 90_000)), '100#55']));
    const path = scratch({ log, 'car.txt': DBC });
    const { code, stdout } = await capture('check', path('log'), path('car.txt'), '--bitrate', '500k');
    expect([code, stdout]).toEqual([1, expect.stringMatching(/dropout +0x100 is silent/)]);
  });

  it('reads a DBC, and calls its figure a lower estimate', async () => {
    const path = scratch({ log: logOf(fast()), dbc: DBC });
    const { code, stdout } = await capture('check', path('log'), path('dbc'), '--bitrate', '500k');
    expect([code, stdout]).toEqual([0, expect.stringMatching(/100 +Speed +200 [^]*lower estimate[^]*PASS/)]);
    expect((await capture('check', path('log'), path('dbc'))).stderr).toMatch('--bitrate');
  });
});
