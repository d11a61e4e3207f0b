import type { Command } from 'commander';
import { addBenchCheck } from './check.js';
import { addBenchFlash } from './flash.js';
import { addBenchInit } from './init.js';
import { addBenchVirtual } from './virtual.js';
import type { Session } from '../session.js';

export function addBench(program: Command, session: Session): void {
  const bench = program.command('bench').description('work with a bench of boards');
  for (const add of [addBenchInit, addBenchCheck, addBenchVirtual, addBenchFlash]) add(bench, session);
}
