// Compiles the program that times a replay onto SocketCAN. All else works without it, so this never fails an install.
import { spawnSync } from 'node:child_process';
import { mkdirSync, renameSync, statSync } from 'node:fs';

const SOURCE = 'host/replay/sender.c';
const PROGRAM = 'build/sender';

/** @returns {boolean} */
function isCurrent() {
  return (statSync(PROGRAM, { throwIfNoEntry: false })?.mtimeMs ?? 0) > statSync(SOURCE).mtimeMs;
}

if (process.platform === 'linux' && !isCurrent()) {
  mkdirSync('build', { recursive: true });
  // Renamed when whole, so that a replay that starts meanwhile finds a program that runs.
  const partial = `${PROGRAM}.${process.pid}`;
  const { status } = spawnSync('cc', ['-std=c11', '-O2', '-o', partial, SOURCE], { stdio: ['ignore', 2, 2] });
  if (status === 0) renameSync(partial, PROGRAM);
  else process.stderr.write(`cc could not build ${SOURCE}, so a replay onto SocketCAN will be less punctual.\n`);
}
