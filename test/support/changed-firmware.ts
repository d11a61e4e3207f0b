import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { buildWasm, SOURCES } from '../../scripts/firmware/toolchain.js';
import { scratch } from './cli.js';

/** Builds the node with one change to its source, as a user would. */
export function changedNode(file: string, from: string, to: string) {
  const root = scratch()('reference');
  cpSync(SOURCES, root, { recursive: true });
  const source = readFileSync(`${root}/${file}`, 'utf8');
  expect(source).toContain(from);
  writeFileSync(`${root}/${file}`, source.replace(from, to));
  return buildWasm('node', { root, folder: root });
}
