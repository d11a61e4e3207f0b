import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { campaignFiles } from '../../support/campaigns.js';
import { BIN, canrig, ROOT } from '../../support/cli.js';

it.each(['canrig-nightly.service', 'github-actions.yml', 'gitlab-ci.yml'])(
  'the commands of %s work, and write the files that it names',
  async (name) => {
    const example = readFileSync(join(ROOT, 'scripts/nightly', name), 'utf8');
    if (name.endsWith('.yml')) expect(parse(example)).toBeTypeOf('object');
    const path = campaignFiles({ duration: '100ms' });
    writeFileSync(path('suite.yaml'), 'campaigns: [campaign.yaml]\nrepeats: 1');
    mkdirSync(path('runs'));
    await canrig('regress', path('suite.yaml'), '--accept', '--out', path('accepted'));

    const commands = [...example.matchAll(/npx --no canrig (.*)/g)].map(([, args]) => args.split(' '));
    expect(commands.map(([command]) => command)).toContain('regress');
    for (const args of commands) expect(spawnSync(process.execPath, [BIN, ...args], { cwd: path() }).status).toBe(0);
    expect((example.match(/night\/[\w.]+/g) ?? []).filter((file) => !existsSync(path(file)))).toEqual([]);
  },
);
