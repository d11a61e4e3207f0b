import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { campaignFiles, kinds } from '../support/campaigns.js';
import { canrig } from '../support/cli.js';

const FAULTS = [{ node: 'N3', rate: '50/s' }];

/** A suite of one campaign, with its baseline accepted. */
async function accepted(campaign = {}, suite = {}) {
  const path = campaignFiles({ duration: '500ms', faults: FAULTS, bench: { nodes: {} }, ...campaign });
  let nights = 0;
  const write = (file, value) => writeFileSync(path(file), stringify(value));
  const edit = (file, from, to) => writeFileSync(path(file), readFileSync(path(file), 'utf8').replace(from, to));
  const night = async (...flags) => {
    const out = path(`night-${++nights}`);
    const run = await canrig('regress', path('suite.yaml'), '--out', out, '--json', ...flags);
    return { ...run, out, ...(run.stdout && { ...run.json(), first: run.json().campaigns[0] }) };
  };
  write('suite.yaml', { campaigns: ['campaign.yaml'], ...suite });
  const baseline = await night('--accept');
  return { path, write, edit, night, baseline };
}

it('an unchanged system passes with the same seed and with fresh ones', async () => {
  const { path, night, baseline } = await accepted();
  expect(baseline).toMatchObject({ code: 0, accepted: true });
  const lines = readFileSync(path('suite.baseline.json'), 'utf8').split('\n');
  expect(lines.filter((line) => /"id": .*"worstUs": .*"fastestUs"/.test(line))).toHaveLength(7);
  for (const flags of [[], ['--seed', '2'], ['--seed', '3']]) {
    expect(await night(...flags)).toMatchObject({ code: 0, verdict: 'pass', accepted: false, first: { findings: [] } });
  }
});

it("no baseline waives a node's defect, and none is written with one", async () => {
  const { path, write, night } = await accepted({ allow: ['deadline-miss', 'lost-reception'] }, { tolerance: '50%' });
  const before = readFileSync(path('suite.baseline.json'), 'utf8');
  write('bench.yaml', { simulated: true, nodes: { N1: { lateRelease: '40us' }, N2: { lateRelease: '40us' } } });
  for (const flags of [['--accept'], []]) {
    const { code, first } = await night(...flags);
    expect([code, ...new Set(first.findings.filter(({ defect }) => defect).map(({ node }) => node))]).toEqual([
      1,
      'N1',
      'N2',
    ]);
  }
  expect(readFileSync(path('suite.baseline.json'), 'utf8')).toBe(before);
});

describe('a regression is', () => {
  it.each([[[]], [['--seed', '2']]])('a node that has become 10 % slower, with the flags %o', async (flags) => {
    const { write, night } = await accepted();
    // Its fastest response is a frame of about 310 µs.
    write('bench.yaml', { simulated: true, nodes: { N1: { lateRelease: '31us' } } });
    const { code, first, out } = await night(...flags);
    expect([code, first.verdict]).toEqual([1, 'fail']);
    expect(first.findings.find(({ kind }) => kind === 'slowdown').text).toMatch(
      /242 under policy standard \(median 3\d\d → 3\d\d µs/,
    );
    expect(readFileSync(`${out}/junit.xml`, 'utf8')).toMatch(/<failure .*even the fastest/s);
    expect(readFileSync(`${out}/report.md`, 'utf8')).toContain('even the fastest');
  });

  it('a shrinking margin, but not one within the tolerance', async () => {
    const { write, night } = await accepted({ offsets: 'zero', faults: [] });
    write('bench.yaml', {
      simulated: true,
      nodes: { N1: { lateRelease: '1us' }, N2: { lateRelease: '1us' }, N3: { lateRelease: '1us' } },
    });
    expect((await night()).code).toBe(0);
    write('bench.yaml', { simulated: true, nodes: { N1: { latency: '200us' } } });
    expect(kinds((await night()).first)).toContain('shrinking-margin');
  });

  it('a new deadline miss, and an exceeded bound, which cannot be accepted', async () => {
    const { path, write, night } = await accepted({}, { repeats: 2 });
    const before = readFileSync(path('suite.baseline.json'), 'utf8');
    write('bench.yaml', { simulated: true, nodes: { N1: { lateRelease: '6ms' } } });
    expect(kinds((await night()).first)).toEqual(expect.arrayContaining(['bound-exceeded', 'deadline-miss']));
    expect(await night('--accept')).toMatchObject({ code: 1, accepted: false });
    expect(readFileSync(path('suite.baseline.json'), 'utf8')).toBe(before);
  });

  it('a newly lost reception, until it is accepted, and then it still shows', async () => {
    const { edit, night } = await accepted({}, { repeats: 2 });
    edit('campaign.yaml', 'faults:\n', 'faults:\n  - { node: N2, crash: 100ms, restart: 130ms }\n');
    const tonight = await night();
    expect([tonight.code, kinds(tonight.first)]).toEqual([
      1,
      expect.arrayContaining(['lost-reception', 'other-baseline']),
    ]);
    await night('--accept');
    const known = await night();
    expect([known.code, kinds(known.first)]).toEqual([0, ['known-failure']]);
  });

  it('a new deadline miss, even if the campaign is also inconclusive', async () => {
    const { write, edit, night } = await accepted({ faults: [] }, { repeats: 1 });
    // A duplicate of a frame with fixed data may hide a loss, which leaves the case open.
    edit('messages.csv', /^id,[^]*/, 'id,node,size,period,deadline,data\n242,N1,1,0.4,0.4,0x00\n248,N2,4,100,10,\n');
    const faults = [{ node: 'N2', id: 242, field: 'eof', bit: 5 }];
    write('campaign.yaml', { messages: 'messages.csv', bitrate: '250k', duration: '500ms', faults });
    const { code, first } = await night();
    expect([code, kinds(first)]).toEqual([1, expect.arrayContaining(['uncounted', 'deadline-miss'])]);
  });

  it('a case or a campaign that has disappeared', async () => {
    const { edit, night } = await accepted({ policy: ['standard', 'wcter'] }, { repeats: 1 });
    edit('campaign.yaml', 'wcter', 'mrmc');
    expect((await night()).first.findings.map(({ text }) => text)).toEqual([
      'no longer measured: the case policy wcter',
      'not in the baseline: policy mrmc',
    ]);
    edit('campaign.yaml', /^/, 'name: renamed\n');
    expect(await night()).toMatchObject({ code: 1, findings: [{ text: 'no longer in the suite: campaign' }] });
  });
});

describe('nothing is concluded', () => {
  it('from a broken bench, also in quarantine, and the retries show', async () => {
    const { write, night } = await accepted({}, { repeats: 1 });
    const nodes = Object.fromEntries(['N1', 'N2', 'N3'].map((name, channel) => [name, { port: name, channel }]));
    write('bench.yaml', { injector: { port: 'unplugged' }, nodes });
    write('suite.yaml', { retries: 2, campaigns: [{ file: 'campaign.yaml', quarantine: 'loose plug' }] });
    const { code, verdict, first, out } = await night();
    expect([code, verdict, first.retries, kinds(first).slice(0, 3)]).toEqual([
      3,
      'error',
      2,
      ['retried', 'retried', 'bench-error'],
    ]);
    expect(readFileSync(`${out}/junit.xml`, 'utf8')).toMatch(/<error /);
    expect((await night('--accept')).accepted).toBe(false);
  });

  it('against the baseline of another message set', async () => {
    const { edit, night } = await accepted({}, { repeats: 1 });
    edit('messages.csv', '20,30', '20,31');
    const { code, first } = await night();
    expect([code, first.findings[0].text]).toEqual([3, 'the baseline is from: another message set']);
  });

  it('from a case that measured nothing, which has not disappeared', async () => {
    const { edit, night } = await accepted({}, { repeats: 1 });
    edit('messages.csv', /^id,[^]*/, 'id,node,size,period,offset\n242,N1,4,1000,900\n248,N3,4,1000,900\n');
    const { code, first } = await night();
    expect([code, kinds(first)]).toEqual([3, ['nothing-measured', 'other-baseline']]);
  });

  it('from repeats that are enough for one campaign, once two share the chance of a false alarm', async () => {
    // Seven repeats can give 1 in 3,432. For two times of seven messages that is below 0.5 % / 14, and above half of it.
    const { write, night } = await accepted({ duration: '100ms', faults: [] }, { repeats: 7 });
    expect(kinds((await night('--seed', '2')).first)).toEqual([]);
    write('second.yaml', { messages: 'messages.csv', bitrate: '250k', duration: '100ms' });
    write('suite.yaml', { repeats: 7, campaigns: ['campaign.yaml', 'second.yaml'] });
    expect(kinds((await night('--seed', '2')).first)).toEqual(['too-few-repeats']);
  });

  it('from too few repeats with a fresh seed', async () => {
    const { night } = await accepted({}, { repeats: 3 });
    const { code, first } = await night('--seed', '2');
    expect([code, kinds(first)]).toEqual([3, ['too-few-repeats']]);
  });
});

it('a campaign in quarantine is run and shown, and does not fail the night', async () => {
  const { write, night } = await accepted({}, { repeats: 1 });
  write('sound.yaml', { messages: 'messages.csv', bitrate: '250k', duration: '200ms' });
  write('bench.yaml', { simulated: true, nodes: { N1: { lateRelease: '6ms' } } });
  write('suite.yaml', {
    repeats: 1,
    campaigns: [{ file: 'campaign.yaml', quarantine: 'N1 is being rewritten' }, 'sound.yaml'],
  });
  const { code, first, out } = await night();
  expect([code, first.verdict, first.quarantine]).toEqual([0, 'fail', 'N1 is being rewritten']);
  expect(readFileSync(`${out}/junit.xml`, 'utf8')).toMatch(/<skipped/);
});

it.each([
  [
    { campaigns: [{ file: 'campaign.yaml', quarantine: true }] },
    /suite.yaml:3: quarantine cannot be true; give the reason/,
  ],
  [{ campaigns: [{ file: 'campaign.yaml', quarantine: ' ' }] }, /suite.yaml:3: .*give the reason/],
  [{ campaigns: ['campaign.yaml', 'gone.yaml'] }, /suite.yaml:3: .*gone.yaml/],
  [{ campaigns: ['campaign.yaml', 'campaign.yaml'] }, /suite.yaml:3: two campaigns are named/],
  [{ campaigns: ['campaign.yaml'], baseline: 'none.json' }, /none.json: there is no such file; .*--accept/],
  [{ campaigns: ['campaign.yaml'], baseline: 'messages.csv' }, /messages.csv: this is damaged/],
])('a bad suite is refused before anything runs, %#', async (suite, expected) => {
  const path = campaignFiles({});
  writeFileSync(path('suite.yaml'), stringify(suite));
  const { code, stderr } = await canrig('regress', path('suite.yaml'), '--out', path('night'));
  expect([code, stderr, existsSync(path('night'))]).toEqual([2, expect.stringMatching(expected), false]);
});

it('says that a fault never struck, and that the suite file is not UTF-8', async () => {
  const { path, night } = await accepted({ faults: [{ node: 'N2', field: 'data', at: '499.99ms' }] }, { repeats: 1 });
  writeFileSync(path('suite.yaml'), 'name: Prüfstand\nrepeats: 1\ncampaigns: [campaign.yaml]\n', 'latin1');
  const { code, name, first, stderr } = await night();
  expect([code, name, kinds(first)]).toEqual([0, 'Prüfstand', ['fault-unfired']]);
  expect(stderr).toMatch(/^warning: .*suite.yaml: not UTF-8/);
});

it('a baseline that cannot be written, and the folder of a run, are refused before anything runs', async () => {
  const { path, night, baseline } = await accepted({}, { repeats: 1 });
  const { code, stderr, out } = await night('--accept', '--baseline', path('messages.csv/baseline.json'));
  expect([code, stderr, existsSync(out)]).toEqual([2, expect.stringContaining('cannot write a baseline'), false]);
  const inRun = await canrig('regress', path('suite.yaml'), '--out', `${baseline.out}/${baseline.first.run}`);
  expect([inRun.code, inRun.stderr]).toEqual([2, expect.stringContaining('run.json is already there')]);
});
