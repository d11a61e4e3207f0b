import type { Command } from 'commander';
import { addSearchBits } from './bits.js';
import { addSearchBudgets } from './budgets.js';
import { addSearchShrink } from './shrink.js';
import { addSearchWaits } from './waits.js';
import { addSearchWorstCase } from './worst-case.js';
import type { Session } from '../session.js';

export function addSearch(program: Command, session: Session): void {
  const search = program.command('search').description('look for the worst case instead of waiting for it');
  for (const add of [addSearchWorstCase, addSearchBits, addSearchShrink, addSearchBudgets, addSearchWaits])
    add(search, session);
}
