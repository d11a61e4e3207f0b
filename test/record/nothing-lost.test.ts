import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { Server } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { loadCampaign, loadSuite, mergeRuns, readResults, runCampaign, runSuite } from '../../host/index.js';
import { lockFolders } from '../../host/record/folder-lock.js';
import { planPrune, removeRuns } from '../../host/record/prune.js';
import { canrig, ROOT, scratch } from '../support/cli.js';

const IN_USE = 'is using this folder';
const EVERYTHING = { days: 0, failedDays: 0, keep: 0 };
const LATER = new Date('2999-01-01');

function stored() {
  const path = scratch();
  cpSync(join(ROOT, 'test/fixtures/format-1'), path(), { recursive: true });
  cpSync(path('run'), path('runs/old'), { recursive: true });
  return path;
}

const prune = (parent) => removeRuns(planPrune(parent, EVERYTHING, LATER).remove);
const listing = (folder) => readdirSync(folder, { recursive: true }).sort();

describe('the lock of a run folder', () => {
  it('keeps every other writer out of a live run, by any name of the folder', async () => {
    const path = stored();
    const campaign = loadCampaign(path('campaign.yaml'));
    symlinkSync(path('runs'), path('link'));
    const out = path('link/live');
    const live = runCampaign(campaign, { out: path('runs/live') });
    const others = [runCampaign(campaign, { out, resume: true }), runSuite(loadSuite(path('suite.yaml')), { out })];
    expect(() => mergeRuns([path('shard-1'), path('shard-2')], out)).toThrow(IN_USE);
    expect(() => mergeRuns([out], path('whole'))).toThrow(IN_USE);
    await Promise.all(others.map((other) => expect(other).rejects.toThrow(IN_USE)));
    const { results } = await live;
    expect((await runCampaign(campaign, { out, resume: true })).results).toEqual(results);
  });

  it('keeps prune out, and ends when its holder is killed', async () => {
    const path = stored();
    const planned = planPrune(path('runs'), EVERYTHING, LATER).remove;
    const module = JSON.stringify(pathToFileURL(join(ROOT, 'dist/host/record/folder-lock.js')));
    const script = `(await import(${module})).lockFolders([process.argv[1]], 'a test'); console.log(); process.stdin.resume();`;
    const holder = spawn(process.execPath, ['--input-type=module', '-e', script, path('runs/old')]);
    onTestFinished(() => void holder.kill());
    await once(holder.stdout, 'data');
    expect(planPrune(path('runs'), EVERYTHING, LATER).remove).toEqual([]);
    expect(removeRuns(planned).skipped).toHaveLength(1);
    expect(listing(path('runs/old'))).toEqual(listing(path('run')));
    holder.kill('SIGKILL');
    await once(holder, 'exit');
    prune(path('runs'));
    expect(listing(path('runs'))).toEqual([]);
  });

  it.runIf(process.platform === 'linux')('warns and goes on where no socket may be bound', () => {
    vi.spyOn(Server.prototype, 'listen').mockReturnThis();
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => void vi.restoreAllMocks());
    const path = stored();
    expect(mergeRuns([path('shard-1'), path('shard-2')], path('whole')).results.cases).toHaveLength(2);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining(`${path('whole')}: this system allows no lock`));
  });
});

describe('prune', () => {
  it.each([{ days: -1 }, { failedDays: null }, { keep: NaN }])('refuses the rule %o', (bad) => {
    expect(() => planPrune(scratch()(), { ...EVERYTHING, ...bad })).toThrow(`${Object.keys(bad)[0]}: `);
  });

  it('takes the campaign that was running when its suite was killed', async () => {
    const path = stored();
    const killed = path('killed/one');
    const onProgress = () => existsSync(killed) || cpSync(path('night'), killed, { recursive: true });
    await runSuite(loadSuite(path('suite.yaml')), { out: path('night'), jobs: 1, onProgress });
    expect(JSON.parse(readFileSync(join(killed, 'regress.json'), 'utf8')).campaigns).toEqual([]);
    expect(existsSync(join(killed, '01-format-1/run.json'))).toBe(true);
    prune(path('killed'));
    expect(listing(path('killed'))).toEqual([]);
  });

  it("leaves the user's files, newer runs and what links lead to", async () => {
    const path = stored();
    await canrig('report', path('runs/old'));
    cpSync(path('run'), path('runs/old/newer'), { recursive: true });
    symlinkSync(path('run'), path('runs/old/link'));
    for (const name of ['notes.txt', 'cases/001-standard/scope.vcd']) writeFileSync(path(`runs/old/${name}`), 'mine');
    expect(prune(path('runs')).leftFolders).toEqual([path('runs/old')]);
    expect(readdirSync(path('runs/old')).sort()).toEqual(['cases', 'link', 'newer', 'notes.txt']);
    expect(listing(path('runs/old/cases'))).toEqual(['001-standard', join('001-standard', 'scope.vcd')]);
    expect(listing(path('runs/old/newer'))).toEqual(listing(path('run')));
    expect(existsSync(path('run/run.json'))).toBe(true);
  });

  it('takes of a suite only the runs that it lists, once none is in use', async () => {
    const path = stored();
    await canrig('regress', path('suite.yaml'), '--out', path('nights/one'));
    cpSync(path('run'), path('nights/one/02-mine'), { recursive: true });
    const unlock = lockFolders([path('nights/one/01-format-1')], 'a test');
    expect(prune(path('nights')).removed).toEqual([]);
    unlock();
    prune(path('nights'));
    expect(readdirSync(path('nights/one'))).toEqual(['02-mine']);
  });
});

it.each(['', '{"name": "001-st', '\0\0\0\0', 'null', '{}'])('a case whose result is %j runs again', async (text) => {
  const path = stored();
  const inCase = (name) => path(`shard-1/cases/001-standard/${name}`);
  writeFileSync(inCase('result.json'), text);
  writeFileSync(inCase('notes.txt'), 'mine');
  expect(() => mergeRuns([path('shard-1'), path('shard-2')], path('whole'))).toThrow('--resume');
  await canrig('run', path('campaign.yaml'), '--shard', '1/2', '--out', path('shard-1'), '--resume');
  const [result] = readResults(path('shard-1')).cases;
  expect(result.findings.at(-1)).toMatchObject({ kind: 'resumed', text: expect.stringContaining('damaged') });
  expect(JSON.parse(readFileSync(inCase('result.json'), 'utf8'))).toEqual(result);
  expect(readFileSync(inCase('notes.txt'), 'utf8')).toBe('mine');
});
