// The ways in which a user gets canrig. They take the last commit, not the working tree, and need the npm registry.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../support/cli.js';

const folder = mkdtempSync(join(tmpdir(), 'canrig-install-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const userEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|CANRIG_|NODE_ENV)/.test(name))),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_engine_strict: 'true',
};
// Node alone must be enough. Without a C++ compiler an install is also much quicker.
const env = { ...userEnv, CXX: 'false' };
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

function freshClone(name) {
  run(folder, 'git', 'clone', '--quiet', ROOT, name);
  return join(folder, name);
}

function projectWith(name, ...installArgs) {
  const project = join(folder, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  run(project, 'npm', 'install', ...installArgs);
  expect(run(project, 'npx', '--no', 'canrig', 'run', 'mrmc-plus')).toContain('Verdict: pass (simulated bench');
  expect(run(project, 'npx', '--no', 'canrig', 'run', 'my-ecu')).toContain('Checked 7 expectations: 7 met');
  return project;
}

function socketCanError(project) {
  writeFileSync(join(project, 'one.log'), '(1.000000) can0 123#\n');
  const args = ['--no', 'canrig', 'replay', 'one.log', '--to', 'socketcan:canrig-absent'];
  return spawnSync('npx', args, { cwd: project, env, encoding: 'utf8' }).stderr;
}

it('npm start installs, builds and runs the testbed on a fresh clone', () => {
  expect(run(freshClone('started'), 'npm', 'start')).toMatch(
    /Verdict: pass \(simulated bench, 4 pass\)\n( {2}.*\n)+Run folder: runs\//,
  );
});

it('a git URL installs and runs, and SocketCAN asks for a compiler where that was missing', () => {
  const project = projectWith('from-git', '--allow-git=root', `git+file://${freshClone('origin')}`);
  expect(socketCanError(project)).toMatch(/addon is missing: it was left out.*install python3, make and g\+\+/);
});

describe('the tarball of a fresh clone, installed with no scripts', () => {
  let clone, project;
  beforeAll(() => {
    clone = freshClone('packed');
    mkdirSync(join(clone, 'dist/host/moved'), { recursive: true });
    writeFileSync(join(clone, 'dist/host/moved/stale.js'), '');
    const tarball = run(clone, 'npm', 'pack').trim().split('\n').at(-1);
    project = projectWith('from-tarball', '--ignore-scripts', join(clone, tarball));
  });

  it('has nothing in dist but the output of its sources', () => {
    const dist = join(project, 'node_modules/canrig/dist');
    expect(readdirSync(dist)).toEqual(['firmware-protocol', 'host']);
    expect(existsSync(join(dist, 'host/moved'))).toBe(false);
  });

  it('brings no package that needs a newer Node, optional ones included, and no types of Node', () => {
    const installed = (selector) => JSON.parse(run(project, 'npm', 'query', selector)).map(({ name }) => name);
    expect(installed('#node-gyp')).toEqual(['node-gyp']);
    expect(installed('#node-gyp:semver(>=12), #cookie:semver(>=2), #@types/node')).toEqual([]);
  });

  it('has types for its library', () => {
    writeFileSync(
      join(project, 'use.ts'),
      `import { analyze, loadMessageSet, testbedPath } from 'canrig';
       const { messages } = loadMessageSet(testbedPath('mrmc-plus', 'messages.csv'));
       const wcrtUs: number | null = analyze(messages, { bitrate: 250_000 }).messages[0].wcrtUs;
       // @ts-expect-error The types are real ones.
       const wrong: string = messages[0].id;
       console.log(wcrtUs, wrong);`,
    );
    const compiler = join(clone, 'node_modules/typescript/bin/tsc');
    const nodeTypes = ['--typeRoots', join(clone, 'node_modules/@types'), '--types', 'node'];
    run(project, process.execPath, compiler, '--strict', '--module', 'nodenext', ...nodeTypes, 'use.ts');
    expect(run(project, process.execPath, 'use.js')).toMatch(/920.* .*242/);
  });

  it('names a command that compiles the SocketCAN addon', () => {
    const [, command] = /it is not compiled.*`(.+)`/.exec(socketCanError(project));
    execFileSync('sh', ['-c', command], { cwd: folder, env: userEnv, stdio: 'pipe' });
    expect(socketCanError(project)).toMatch(/kernel has no CAN|no CAN interface canrig-absent/);
  });
});
