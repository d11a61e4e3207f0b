// Campaigns and reports run in a process of their own. They cannot stall the service, or take it down with them.
import { fork } from 'node:child_process';
import { packagePath } from '../record/package-path.js';
import type { Progress } from '../run/run-options.js';
import type { Job } from './schemas.js';

/** A process that has not finished its teardown by then is killed. The boards' watchdogs disarm them. */
const TEARDOWN_MS = 30_000;

export interface CampaignOrder {
  kind: 'campaign';
  campaignPath: string;
  benchName: string;
  benchPath?: string;
  seed?: number;
  runsFolder: string;
}

export type Order = CampaignOrder | { kind: 'report'; folder: string };

export type Outcome = Pick<Job, 'verdict' | 'benchKind' | 'problem'>;

export type News =
  { kind: 'started'; folder: string } | { kind: 'progress'; progress: Progress } | { kind: 'ended'; outcome: Outcome };

export interface Task {
  /** Settles once the process is gone. */
  ended: Promise<Outcome>;
  cancel(): void;
}

export function startTask(order: Order, onNews: (news: News) => void = () => {}): Task {
  // Commands that a bench file runs must not see the token.
  const env = { ...process.env, CANRIG_TOKEN: undefined };
  const script = packagePath('dist/host/server/task-main.js');
  const child = fork(script, { env, execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  // Sending fails if the process has just ended. That is ignored, since its exit is reported anyway.
  const send = (message: Order | { kind: 'cancel' }): void => void child.send(message, () => {});
  let outcome: Outcome | undefined;
  let killer: NodeJS.Timeout | undefined;
  child.on('message', (news: News) => (news.kind === 'ended' ? (outcome = news.outcome) : onNews(news)));
  const ended = new Promise<Outcome>((resolve) => {
    child.on('error', ({ message }) => resolve({ problem: `its process failed: ${message}` }));
    child.on('close', (code, signal) => resolve(outcome ?? { problem: `its process ended with ${signal ?? code}` }));
  }).finally(() => clearTimeout(killer));
  if (child.connected) send(order);
  return {
    ended,
    cancel() {
      if (child.connected) send({ kind: 'cancel' });
      killer ??= setTimeout(() => child.kill('SIGKILL'), TEARDOWN_MS).unref();
    },
  };
}
