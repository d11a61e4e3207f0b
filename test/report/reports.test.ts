import { copyFileSync, existsSync, rmSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { addReport } from '../../host/cli/runs/report.js';
import { formatJunit } from '../../host/report/junit.js';
import { message } from '../support/campaigns.js';
import { canrigWith, scratch } from '../support/cli.js';
import { ODD, ODD_NAMES, recorded, reported, THREE_HITS } from './runs.js';

const FILES = ['report.html', 'junit.xml', 'report.md', 'report.csv', 'report-cases.csv'];
const rows = (text) => parse(text, { columns: true, bom: true });
const counts = (xml) => /<testsuites .*?(tests=.*)>/.exec(xml)[1];

describe('canrig report', () => {
  it('writes every report, and each names the bench', async () => {
    const run = await recorded(THREE_HITS);
    const { code, json } = await run.report('--json');
    expect(code).toBe(0);
    const vcd = 'cases/001-standard/worst-0x200.vcd';
    expect(json()).toMatchObject({ verdict: 'fail', files: [...FILES, vcd].map((file) => run.path(`run/${file}`)) });
    for (const file of [...FILES, vcd]) expect(run.read(file)).toContain('simulated');
    expect(counts(run.read('junit.xml'))).toBe('tests="2" failures="1" errors="0" skipped="0"');
    expect(run.read('report.md')).toContain('deadline missed: 512');
    const measuredUs = String(message(run.first, 0x200).measuredUs);
    expect(rows(run.read('report.csv'))[1]).toMatchObject({ hex: '0x200', measuredUs, retransmissions: '3' });
    expect(run.read('report.html')).toContain(Buffer.from(run.read(vcd)).toString('base64'));
  });

  it('makes a page that refers to nothing outside itself', async () => {
    const page = (await reported({ ...THREE_HITS, policy: ['standard', 'mrmc'] })).read('report.html');
    const links = [...page.matchAll(/(?:href|src)="(.{5})/g)].map(([, start]) => start);
    expect(new Set(links)).toEqual(new Set(['data:', '#case']));
    expect(page).not.toMatch(/<script|url\(|@import|NaN|undefined/);
  });

  it('compares policies over a sweep', async () => {
    const faults = [{ node: 'N3', rate: ['0/s', '200/s'] }];
    const run = await reported({ duration: '300ms', policy: ['standard', 'mrmc+'], faults });
    const resent = run.results.cases[2].messages.reduce((sum, { retransmissions }) => sum + retransmissions, 0);
    expect(resent).toBeGreaterThan(0);
    expect(run.read('report.html')).toContain(`<title>standard, rate 200: ${resent}</title>`);
  });

  it('charts the error counters of a node that turns passive', async () => {
    const faults = [{ node: 'A', id: '0x200', field: 'data', bit: 20, repeat: 16 }];
    const page = (await reported({ ...THREE_HITS, faults })).read('report.html');
    expect(page).toContain('Error counters of A');
    expect(page).toMatch(/passive at [\d.]+ s: TEC 128/);
  });

  it('details the case and explains the message that it is asked for', async () => {
    const run = await reported({ duration: '200ms', repeats: 3 }, '--case', '2', '--explain', '0x2CB');
    expect(run.read('report.html').match(/<h2>Case [^<]*|Worst case of \d+/g)).toEqual([
      '<h2>Case 002-standard',
      'Worst case of 715',
    ]);
    expect(await run.report('--explain', '9')).toMatchObject({ code: 2, stderr: expect.stringContaining('"9"') });
    expect(await run.report('--case', 'x')).toMatchObject({ code: 2, stderr: expect.stringContaining('no case') });
  });

  it('keeps the page of a large sweep under 5 MB, and says what it leaves out', async () => {
    const run = await recorded({ duration: '200ms' });
    run.editResults((results) => {
      const [first] = results.cases;
      const messages = Array.from({ length: 600 }, (_, id) => ({ ...first.messages[0], id }));
      results.cases = Array.from({ length: 24 }, (_, index) => ({ ...first, name: `${index}-standard`, messages }));
    });
    await run.report();
    expect(Buffer.byteLength(run.read('report.html'))).toBeLessThan(5e6);
    expect(run.read('report.html')).toMatch(/\d+ of 24 cases are detailed/);
    expect(rows(run.read('report.csv'))).toHaveLength(24 * 600);
  });

  it('refuses a folder that holds no run', async () => {
    const { code, stderr } = await canrigWith([addReport], 'report', scratch()());
    expect([code, stderr]).toEqual([2, expect.stringContaining('results.json')]);
  });
});

describe('a record with gaps', () => {
  it.each(['error', 'inconclusive'])('with an %s case is an error in JUnit, never green', async (verdict) => {
    const run = await recorded({ duration: '100ms' });
    const findings = [{ kind: 'some', verdict, text: 'N1 does not answer' }];
    run.editResults((results) => {
      results.verdict = verdict;
      Object.assign(results.cases[0], { verdict, findings, frames: 0, messages: [], nodes: [] });
    });
    await run.report();
    expect(counts(run.read('junit.xml'))).toBe('tests="2" failures="0" errors="1" skipped="0"');
    for (const file of FILES.filter((name) => name !== 'report.csv')) expect(run.read(file)).toContain('N1 does not');
  });

  it('of a killed run shows the cases that had ended', async () => {
    const run = await recorded({ ...THREE_HITS, repeats: 2 });
    rmSync(run.path('run/cases/002-standard/result.json'));
    const findings = [{ kind: 'unfinished', verdict: 'inconclusive', text: '2 of 2 cases did not run' }];
    run.editResults((results) => Object.assign(results, { verdict: 'inconclusive', findings, cases: [] }));
    expect((await run.report('--json')).json().verdict).toBe('fail');
    expect(counts(run.read('junit.xml'))).toBe('tests="2" failures="1" errors="1" skipped="0"');
  });

  it('says that events were lost or lines damaged', async () => {
    const run = await recorded(THREE_HITS);
    run.editResults(({ cases }) => cases[0].findings.push({ kind: 'events-lost', verdict: 'pass', text: '2 lost' }));
    run.rewrite('cases/001-standard/faults.jsonl', (text) => text.replace('{', 'x'));
    await run.report();
    expect(run.read('report.html')).toContain('faults may be missing here');
    expect(run.read('report.html')).toContain('faults.jsonl could not be read');
  });

  it('is reported from results.json and run.json alone', async () => {
    const run = await recorded(THREE_HITS);
    const path = scratch();
    for (const file of ['results.json', 'run.json']) copyFileSync(run.path(`run/${file}`), path(file));
    expect((await canrigWith([addReport], 'report', path())).code).toBe(0);
    expect(FILES.filter((file) => existsSync(path(file)))).toEqual(FILES);
  });

  it('with metrics and no messages shows the metrics', async () => {
    const run = await recorded({ duration: '100ms', repeats: 2 });
    run.editResults(({ cases }) => {
      for (const result of cases) Object.assign(result, { messages: [], metrics: { falsePositiveRatio: 0.0125 } });
    });
    await run.report();
    for (const file of FILES.filter((name) => name !== 'report.csv')) {
      expect(run.read(file)).toMatch(/falsePositiveRatio[^]*0\.0125/);
    }
  });
});

describe("names from users' files", () => {
  it('stay text in HTML, XML, CSV and Markdown', async () => {
    const run = await reported(ODD_NAMES);
    expect(run.read('report.html')).not.toMatch(/<script|<img|<b>N/);
    expect(run.read('report.html')).toContain('&#60;script&#62;alert(1)');
    expect(run.read('junit.xml')).not.toContain('[[ATTACHMENT');
    expect(run.read('junit.xml')).toContain('name="&lt;script>alert(1)&lt;/script> ]]> &amp; &quot;x&quot;');
    expect(rows(run.read('report.csv'))[0]).toMatchObject({ campaign: ODD.campaign, name: `'${ODD.message}` });
    expect(run.read('report.md')).not.toMatch(/(?<!\\)[<`[]|@e|www\./);
  });
});

it('formats suites with failures, errors and skipped cases as JUnit', () => {
  const cases = [
    { name: 'a' },
    { name: 'b', failure: 'x\ny' },
    { name: 'c', error: 'z' },
    { name: 'd', skipped: 'why' },
  ];
  const xml = formatJunit('night', [{ name: 'one', cases }]);
  expect(counts(xml)).toBe('tests="4" failures="1" errors="1" skipped="1"');
  expect(xml).toContain('<failure message="x" type="failure"><![CDATA[x\ny]]>');
  expect(xml).toContain('why');
});
