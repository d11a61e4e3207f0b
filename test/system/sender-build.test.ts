import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { withSenderProgram } from '../../host/replay/sender-build.js';
import { scratch } from '../support/cli.js';

afterEach(() => vi.unstubAllEnvs());

const build = () =>
  withSenderProgram(async (program) => ({ program, magic: readFileSync(program, 'latin1').slice(0, 4) }));

it('compiles the sender once, also for two replays that start together', async () => {
  const cache = scratch()('cache');
  vi.stubEnv('XDG_CACHE_HOME', cache);
  const [first, second] = await Promise.all([build(), build()]);
  expect(first).toEqual({ program: second.program, magic: '\x7fELF' });
  expect(readdirSync(`${cache}/canrig`)).toHaveLength(1);

  vi.stubEnv('CC', 'absent-cc');
  expect(await build()).toEqual(first);
});

it('compiles into a temporary folder, and removes it, where the cache cannot be written', async () => {
  vi.stubEnv('XDG_CACHE_HOME', scratch({ file: '' })('file'));
  const { program, magic } = await build();
  expect([magic, existsSync(dirname(program))]).toEqual(['\x7fELF', false]);
});

it.each([
  ['absent-cc', /there is no C compiler named absent-cc/],
  ['cc -nostdinc', /cc failed: .*errno\.h/],
])('says why %s cannot compile it', async (compiler, cause) => {
  vi.stubEnv('XDG_CACHE_HOME', scratch()('cache'));
  vi.stubEnv('CC', compiler);
  await expect(build()).rejects.toThrow(cause);
});
