// `npm run mutate -- [AREA [FILE[:FROM-TO]...]]`. docs/mutation.md gives the method.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AREAS, THRESHOLD_PERCENT, type Area } from './areas.js';

const HERE = 'scripts/mutate';
const OUT = 'build/mutation';
const STRYKER = `${HERE}/node_modules/@stryker-mutator/core/bin/stryker.js`;

function testFilesOf({ tests, slowTests = [] }: Area): string[] {
  const filesIn = (path: string): string[] =>
    statSync(path).isDirectory() ? readdirSync(path).flatMap((name) => filesIn(`${path}/${name}`)) : [path];
  return tests.flatMap(filesIn).filter((file) => file.endsWith('.test.ts') && !slowTests.includes(file));
}

function optionsFor(name: string, area: Area, only: string[]): object {
  return {
    mutate: only.length > 0 ? only : area.sources,
    plugins: [`./${HERE}/runner.ts`],
    testRunner: 'in-process',
    // A mutant that fills memory dies soon.
    testRunnerNodeArgs: ['--import', 'tsx', '--max-old-space-size=1024'],
    checkerNodeArgs: ['--import', 'tsx'],
    inProcess: { files: testFilesOf(area) },
    coverageAnalysis: 'perTest',
    concurrency: 1,
    // The runner stops endless loops itself, by processor time.
    timeoutMS: 600_000,
    disableTypeChecks: false,
    ignorePatterns: ['/*', '!/host', '!/firmware-protocol', '!/test', '!/testbeds', '!/package.json'],
    tempDirName: `${OUT}/sandbox`,
    cleanTempDir: 'always',
    reporters: ['clear-text', 'html', 'json', 'progress'],
    clearTextReporter: { reportTests: false, reportMutants: false },
    htmlReporter: { fileName: `${OUT}/${name}.html` },
    jsonReporter: { fileName: `${OUT}/${name}.json` },
    thresholds: { high: THRESHOLD_PERCENT, low: THRESHOLD_PERCENT, break: THRESHOLD_PERCENT },
    warnings: { unknownOptions: false },
  };
}

function installStryker(): boolean {
  return spawnSync(process.execPath, ['../install-if-needed.js'], { cwd: HERE, stdio: 'inherit' }).status === 0;
}

function reachesThreshold([name, area]: [string, Area], only: string[]): boolean {
  const optionsFile = join(OUT, `${name}.options.json`);
  writeFileSync(optionsFile, JSON.stringify(optionsFor(name, area, only)));
  console.log(`\n${name}`);
  const run = spawnSync(process.execPath, ['--import', 'tsx', STRYKER, 'run', optionsFile], { stdio: 'inherit' });
  return run.status === 0;
}

function main([wanted, ...only]: string[]): number {
  const areas = Object.entries(AREAS).filter(([name]) => wanted === undefined || name === wanted);
  if (areas.length === 0) {
    console.error(`there is no area ${wanted}; choose one of ${Object.keys(AREAS).join(', ')}`);
    return 2;
  }
  if (!installStryker()) return 2;
  mkdirSync(OUT, { recursive: true });
  const failed = areas.filter((area) => !reachesThreshold(area, only)).map(([name]) => name);
  if (failed.length > 0) console.error(`\nnot shown to kill ${THRESHOLD_PERCENT} % of mutants: ${failed.join(', ')}`);
  return failed.length > 0 ? 1 : 0;
}

process.exitCode = main(process.argv.slice(2));
