import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { searchBits } from '../../host/search/bits.js';
import { searchBudgets } from '../../host/search/budgets.js';
import { shrinkCampaign } from '../../host/search/shrink.js';
import { searchWorstCase } from '../../host/search/worst-case.js';
import { campaignFiles, kinds, TABLE_III } from '../support/campaigns.js';
import { canrig, scratch } from '../support/cli.js';
import { search } from './searching.js';

describe('an interrupted search', () => {
  const searches = { searchWorstCase, searchBits, shrinkCampaign, searchBudgets };
  const failing = { faults: [{ node: 'N2', crash: '700ms' }] };

  it.each(Object.entries(searches))('%s keeps what it has, and says so', async (name, run) => {
    const path = campaignFiles(failing);
    const stop = new AbortController();
    const onProgress = (fraction) => fraction > 0 && stop.abort();
    const result = await run(loadCampaign(path('campaign.yaml')), {
      out: path('found'),
      signal: stop.signal,
      onProgress,
    });
    expect(kinds(result)).toContain('interrupted');
    expect(result.verdict).toBe(name === 'shrinkCampaign' ? 'fail' : 'inconclusive');
    expect(loadCampaign(result.campaignFile).set.messages).toHaveLength(7);
  });

  it.each(Object.entries(searches))('%s concludes nothing if it had no trial', async (_, run) => {
    const path = campaignFiles(failing);
    const result = await run(loadCampaign(path('campaign.yaml')), { out: path('found'), signal: AbortSignal.abort() });
    expect(result).toMatchObject({ verdict: 'inconclusive', trials: 0 });
  });
});

describe('canrig search', () => {
  it.each([
    [['worst-case', '--tries', '0'], /^ +\d+ +2760 +9\d\.\d % +5000$/m],
    [['bits', '--field', 'sof', '--policy', 'mrmc'], /^N3 \(none\) +r$/m],
    [['budgets'], /^386 +182 +N1 +low:2 +low:1$/m],
    [['shrink'], /nothing to shrink/],
  ])('%j takes a bare message set, and prints text', async ([name, ...flags], line) => {
    const path = scratch({ 'set.csv': TABLE_III });
    const { code, stdout } = await canrig(
      'search',
      name,
      path('set.csv'),
      '--bitrate',
      '250k',
      '--out',
      path('found'),
      ...flags,
    );
    expect([code, stdout]).toEqual([0, expect.stringMatching(line)]);
    expect(stdout).toContain('Verdict: pass (simulated bench)');
  });

  it.each([
    [['worst-case', '--id', '7'], /^--id: no periodic message has id "7"; use one of 242, /],
    [['worst-case', '--faults', '65'], /^--faults: .*from 0 to 64/],
    [['worst-case', '--policy', 'best'], /^--policy: "best" is unknown; use one of standard, /],
    [['bits', '--node', 'N1,N9'], /^--node: "N9" is unknown; use one of N1, N2, N3, bus/],
    [['shrink', '--case', '2'], /^--case: there is no case "2"; use one of 001-standard/],
    [['budgets', '--ber', '0'], /^--ber: "0" is no bit error rate/],
    [['budgets', '--bursts', 'many'], /^--bursts: "many" is no error rate/],
  ])('refuses %j', async ([name, ...flags], text) => {
    const { code, stderr, path } = await search(name, {}, ...flags);
    expect([code, stderr, existsSync(path('found'))]).toEqual([2, expect.stringMatching(text), false]);
  });

  it('names the set when it has no bit rate, no low reception or a frame that no bench can send', async () => {
    const path = scratch({ 'a.csv': 'id,size,period\n1,8,10', 'b.csv': 'id,size,period,fd\n1,8,10,yes' });
    expect((await canrig('search', 'bits', path('a.csv'))).stderr).toMatch(/a\.csv: the file states no bit rate/);
    expect((await canrig('search', 'budgets', path('a.csv'), '--bitrate', '1M')).stderr).toMatch(
      /a\.csv: no reception is of low/,
    );
    expect((await canrig('search', 'bits', path('b.csv'), '--bitrate', '1M')).stderr).toMatch(
      /b\.csv:2: id 1 is a CAN FD frame/,
    );
  });

  it.each([searchWorstCase, searchBits, shrinkCampaign, searchBudgets])('refuses a protocol: %o', async (run) => {
    const campaign = { ...loadCampaign(campaignFiles({})('campaign.yaml')), protocol: { name: 'ftt' } };
    await expect(run(campaign)).rejects.toThrow(/campaign\.yaml:1: the searches work on plain CAN, not under ftt/);
  });

  it.runIf(process.platform === 'linux')('refuses a folder on a file system that takes none', async () => {
    const { code, stderr } = await canrig('search', 'worst-case', 'mrmc-plus', '--out', '/proc/canrig/found');
    expect([code, stderr]).toEqual([2, expect.stringContaining('cannot write here')]);
  });

  it('gives the verdict that its replay gives, also where a duplicate may hide a loss', async () => {
    const path = scratch({ 'set.csv': 'id,node,size,period,deadline\n1,A,8,1,5\n2,B,8,1.2,6\n3,B,8,10,10\n' });
    const flags = ['--bitrate', '500k', '--id', '2', '--faults', '4', '--tries', '0', '--out', path('found')];
    const found = await canrig('search', 'worst-case', path('set.csv'), ...flags);
    const replay = await canrig('run', path('found'), '--out', path('replay'));
    expect([found.code, replay.code]).toEqual([3, 3]);
  });

  it("does not write over the user's files", async () => {
    const path = campaignFiles({});
    const { code, stderr } = await canrig('search', 'worst-case', path('campaign.yaml'), '--out', path());
    expect([code, stderr]).toEqual([2, expect.stringContaining('campaign.yaml is already there')]);
    expect(readFileSync(path('messages.csv'), 'utf8')).toBe(TABLE_III);
  });
});
