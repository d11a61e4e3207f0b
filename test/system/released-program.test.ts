// program.json is what program.mts printed with the first release. Neither is ever written again.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, scratch } from '../support/cli.js';

it("a program for the first release compiles against today's types, and prints what it did then", () => {
  const path = scratch();
  cpSync(join(ROOT, 'test/fixtures/format-1'), path(), { recursive: true });
  mkdirSync(path('node_modules'));
  symlinkSync(ROOT, path('node_modules/canrig'));
  symlinkSync(join(ROOT, 'node_modules/@types'), path('node_modules/@types'));
  const node = (...args) => spawnSync(process.execPath, args, { cwd: path(), encoding: 'utf8' });
  const flags = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'];
  const compiled = node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'program.mts');
  expect(compiled).toMatchObject({ status: 0, stdout: '' });
  const ran = node('program.mjs');
  expect(ran).toMatchObject({ status: 0, stderr: '' });
  expect(JSON.parse(ran.stdout)).toEqual(JSON.parse(readFileSync(path('program.json'), 'utf8')));
}, 180_000);
