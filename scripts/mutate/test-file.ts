// Loads a Vitest file into this process, with Vitest's own `expect` and a plain `describe` and `it`.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { buildSync } from 'esbuild';
import { expect } from 'vitest';

type Body = (...row: unknown[]) => unknown;
type Declare = (title: string, body: Body) => void;

export interface Test {
  name: string;
  run: Body;
}

function withEach(declare: Declare): Declare & { each: (rows: unknown[]) => Declare } {
  const each =
    (rows: unknown[]): Declare =>
    (title, body) =>
      rows.forEach((row, index) =>
        declare(`${title}, row ${index + 1}`, () => body(...(Array.isArray(row) ? row : [row]))),
      );
  return Object.assign(declare, { each });
}

/** Bundles the file once. Each call of the result evaluates it and all its modules anew, so no state carries over. */
export function loaderOf(file: string): () => Test[] {
  const { outputFiles } = buildSync({
    entryPoints: [resolve(file)],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    banner: { js: '"use strict";' },
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(file).href) },
    write: false,
  });
  const evaluate = compileFunction(outputFiles[0]!.text, ['require', 'module'], { filename: file });
  const requirePackage = createRequire(resolve(file));
  return () => {
    const tests: Test[] = [];
    const titles: string[] = [];
    const it = withEach((title, run) => tests.push({ name: [...titles, title].join(' '), run }));
    const describe = withEach((title, body) => {
      titles.push(title);
      body();
      titles.pop();
    });
    evaluate(
      (name: string): unknown => (name === 'vitest' ? { describe, expect, it, test: it } : requirePackage(name)),
      {},
    );
    return tests;
  };
}
