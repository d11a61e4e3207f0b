import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, it } from 'vitest';
import { loadBenches } from '../../host/server/catalog.js';
import { Queue } from '../../host/server/queue.js';
import { lab } from './service.js';

it('remembers the 50 jobs that ended last, whenever they were queued', async () => {
  const path = lab();
  const campaigns = [{ path: path('campaigns'), prefix: '' }];
  const queue = new Queue({ runsFolder: path(), benches: loadBenches([]), campaigns, log: pino({ enabled: false }) });
  const add = () => queue.add({ campaign: 'quick.yaml', bench: 'simulated' });
  const first = await add();
  const later = [];
  while (later.length < 50) later.push(queue.cancel((await add()).id));
  await sleep(2);
  queue.cancel(first.id);
  expect(queue.state().jobs).toEqual([first, ...later.slice(1)]);
});
