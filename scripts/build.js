// Compiles to dist/. Types are checked by `npm run typecheck`, which keeps `npm start` quick.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

// Both lie in dist/, so that they go when it is deleted. package.json keeps them out of the package.
const INPUT_HASH = join('dist', '.input-hash');
const COMPILER_STATE = join('dist', '.tsbuildinfo');

const SETTINGS = ['tsconfig.json', 'package.json', 'package-lock.json', 'scripts/build.js'];

/**
 * @param {string} folder
 * @returns {string[]}
 */
function pathsUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .sort();
}

/**
 * @param {string} source
 * @returns {string[]}
 */
function outputsOf(source) {
  if (source.endsWith('.d.ts')) return [];
  return ['.js', '.d.ts'].map((extension) => join('dist', source.replace(/\.ts$/, extension)));
}

/**
 * The compiler leaves the output of a moved or deleted source behind, and `npm pack` would ship it.
 * @param {Set<string>} kept
 */
function removeAllBut(kept) {
  // In reverse, a folder comes after what it holds.
  for (const path of pathsUnder('dist').reverse()) {
    const stale = statSync(path).isDirectory() ? readdirSync(path).length === 0 : !kept.has(path);
    if (stale) rmSync(path, { recursive: true });
  }
}

/**
 * @param {string[]} paths
 * @returns {string}
 */
function hashOf(paths) {
  const hash = createHash('sha256');
  for (const path of paths.filter(existsSync)) hash.update(`${path}\0`).update(readFileSync(path));
  return hash.digest('hex');
}

function compile() {
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const args = [compiler, '--noCheck', '--incremental', '--tsBuildInfoFile', COMPILER_STATE];
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** @type {{ include: string[] }} */
const { include } = JSON.parse(readFileSync('tsconfig.json', 'utf8'));
const sources = include.flatMap(pathsUnder).filter((path) => path.endsWith('.ts'));
const outputs = sources.flatMap(outputsOf);
const inputHash = hashOf([...SETTINGS, ...sources]);
const isCurrent = existsSync(INPUT_HASH) && readFileSync(INPUT_HASH, 'utf8') === inputHash;

removeAllBut(new Set([...outputs, INPUT_HASH, COMPILER_STATE]));
if (!isCurrent) {
  rmSync(INPUT_HASH, { force: true });
  compile();
}
if (!outputs.every(existsSync)) {
  // The compiler does not notice that an output was deleted.
  rmSync(COMPILER_STATE, { force: true });
  compile();
}
chmodSync('dist/host/cli/canrig.js', 0o755);
writeFileSync(INPUT_HASH, inputHash);
