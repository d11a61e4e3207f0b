// The reports, read by programs that others wrote.
import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { ODD, ODD_NAMES, reported, THREE_HITS } from '../report/runs.js';

const output = (command, ...args) => execFileSync(command, args, { encoding: 'utf8' });

it("sigrok, which is PulseView's engine, decodes the VCD to the frames of the capture", async () => {
  const run = await reported(THREE_HITS);
  const vcd = run.path('run/cases/001-standard/worst-0x200.vcd');
  const decoder = ['-P', 'can:can_rx=logged_frames:nominal_bitrate=250000', '-A', 'can=fields:warnings'];
  const frames = output('sigrok-cli', '-I', 'vcd', '-i', vcd, ...decoder)
    .split('Start of frame')
    .slice(1)
    .map((text) => {
      const bytes = [...text.matchAll(/Data byte \d: 0x(..)/g)].map(([, byte]) => byte);
      return `${/Identifier: \d+ \(0x(\w+)/.exec(text)[1]}#${bytes.join('').toUpperCase()}`;
    });
  const logged = run.lines('frames.log').filter((line) => line.includes('0.31') && !line.includes(' 20000288#'));
  expect(frames).toHaveLength(2);
  expect(frames).toEqual(logged.map((line) => line.split(' ')[2]));
});

it('junitparser finds the failure, and the names as they were', async () => {
  const name = '<a> ]]> & "b" \u{1F697}';
  const run = await reported({ ...ODD_NAMES, name });
  const program = `import json, sys, junitparser
print(json.dumps([[suite.name, [[type(r).__name__ for r in case.result] for case in suite],
  list(suite)[1].system_out] for suite in junitparser.JUnitXml.fromfile(sys.argv[1])]))`;
  const suites = JSON.parse(output('/usr/bin/python3', '-c', program, run.path('run/junit.xml')));
  expect(suites).toEqual([[`${name} (simulated bench)`, [[], ['Failure']], expect.stringContaining(ODD.message)]]);
});

it("GitHub's Markdown renderer shows odd names as text, each in its cell", async () => {
  const run = await reported(ODD_NAMES);
  const extensions = ['table', 'autolink', 'strikethrough'].flatMap((name) => ['-e', name]);
  const html = output('cmark-gfm', '--unsafe', ...extensions, run.path('run/report.md'));
  const tags = new Set([...html.matchAll(/<(\w+)/g)].map(([, tag]) => tag));
  expect([...tags].sort().join(' ')).toBe('h1 h2 li p strong table tbody td th thead tr ul');
  const text = html.replaceAll('\u2060', '').replaceAll('&lt;', '<').replaceAll('&gt;', '>');
  expect(text).toContain(`<td>1 (0x001) ${ODD.message}</td>`);
});
