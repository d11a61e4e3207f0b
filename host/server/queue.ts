// The campaigns that wait, run and have run. One runs at a time on each bench.
import type { FastifyBaseLogger } from 'fastify';
import { randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { z } from 'zod';
import { readStored } from '../record/read-run.js';
import { FORMAT } from '../record/results.js';
import { RUN_FILES, writeJson } from '../record/run-folder.js';
import { listCampaigns, type CampaignFolder, type ServedBench } from './catalog.js';
import { Refusal } from './refusal.js';
import { idOf } from './run-summary.js';
import { job as jobSchema, type Job, type JobRequest, type LiveState } from './schemas.js';
import { startTask, type News, type Outcome, type Task } from './task.js';

const QUEUE_FILE = '.canrig-queue.json';
const MAX_WAITING = 100;
const KEPT_ENDED = 50;

export interface QueueOptions {
  runsFolder: string;
  benches: ServedBench[];
  campaigns: CampaignFolder[];
  log: FastifyBaseLogger;
}

export interface Running {
  job: Job;
  folder?: string;
  task?: Task;
  finished?: Promise<void>;
}

export class Queue {
  /** By the name of the bench. */
  readonly running = new Map<string, Running>();
  /** The oldest first. */
  private jobs: Job[] = [];
  private started = false;
  private readonly path: string;

  /** An interrupted campaign is not restarted, since somebody may have stopped it to work on the bench. */
  constructor(private readonly options: QueueOptions) {
    this.path = join(options.runsFolder, QUEUE_FILE);
    if (!existsSync(this.path)) return;
    const fix = 'delete it to start with an empty queue';
    this.jobs = readStored<{ jobs: Job[] }>(this.path, z.object({ jobs: z.array(jobSchema) }), { fix }).jobs;
    for (const job of this.jobs) {
      if (job.state === 'running' || job.state === 'cancelling') {
        this.end(job, 'interrupted', { problem: 'the service was killed' });
      } else if (job.state === 'queued' && !options.benches.some(({ name }) => name === job.bench)) {
        this.end(job, 'failed', { problem: 'its bench is no longer served' });
      }
    }
  }

  start(): void {
    this.started = true;
    this.advance();
  }

  /** Ends the running campaigns through their teardown. What waits is kept for the next start. */
  async stop(): Promise<void> {
    this.started = false;
    const running = [...this.running.values()];
    for (const { task } of running) task?.cancel();
    for (const { finished } of running) await finished;
  }

  state(): LiveState {
    const benches = this.options.benches.map(({ name, kind, nodes }) => ({
      name,
      kind,
      nodes,
      state: this.running.has(name) ? ('running' as const) : ('idle' as const),
      queued: this.waiting().filter(({ bench }) => bench === name).length,
    }));
    return { benches, jobs: this.jobs };
  }

  find(id: string): Job {
    const job = this.jobs.find((other) => other.id === id);
    if (!job) throw new Refusal(404, 'there is no such job');
    return job;
  }

  async add(request: JobRequest): Promise<Job> {
    const { benches, campaigns } = this.options;
    if (!benches.some(({ name }) => name === request.bench)) throw new Refusal(404, 'no such bench; see /api/benches');
    if (!(await listCampaigns(campaigns)).has(request.campaign)) {
      throw new Refusal(404, 'no such campaign; see /api/campaigns');
    }
    if (this.waiting().length >= MAX_WAITING) throw new Refusal(409, `${MAX_WAITING} campaigns are waiting already`);
    const job: Job = { id: randomUUID(), ...request, state: 'queued', queuedAt: new Date().toISOString() };
    // A job that cannot be stored is not accepted.
    this.save([...this.jobs, job]);
    this.advance();
    return job;
  }

  cancel(id: string): Job {
    const job = this.find(id);
    if (job.endedAt) throw new Refusal(409, 'this job has ended');
    if (job.state === 'queued') {
      this.end(job, 'cancelled', {});
    } else {
      job.state = 'cancelling';
      this.running.get(job.bench)!.task?.cancel();
    }
    this.save(this.jobs);
    return job;
  }

  private waiting(): Job[] {
    return this.jobs.filter(({ state }) => state === 'queued');
  }

  private save(jobs: Job[]): void {
    // By when they ended, since a long job may end after many that were queued later.
    const endedMs = ({ endedAt = '' }: Job): number => Date.parse(endedAt);
    const ended = jobs.filter(({ endedAt }) => endedAt).sort((a, b) => endedMs(a) - endedMs(b));
    const forgotten = new Set(ended.slice(0, -KEPT_ENDED));
    const kept = jobs.filter((job) => !forgotten.has(job));
    writeJson(this.path, { format: FORMAT, jobs: kept });
    this.jobs = kept;
  }

  /** For changes that no request is waiting on. A full disk must not end the service. */
  private trySave(): void {
    try {
      this.save(this.jobs);
    } catch (error) {
      this.options.log.error({ err: error }, 'the queue was not stored');
    }
  }

  private end(job: Job, state: Job['state'], outcome: Outcome): void {
    Object.assign(job, outcome, { state, endedAt: new Date().toISOString(), progress: undefined });
    this.options.log.info({ job }, 'job ended');
  }

  private advance(): void {
    for (const job of this.started ? this.waiting() : []) {
      if (this.running.has(job.bench)) continue;
      const running: Running = { job };
      job.state = 'running';
      this.running.set(job.bench, running);
      running.finished = this.carryOut(running);
    }
    this.trySave();
  }

  private async carryOut(running: Running): Promise<void> {
    const { job } = running;
    const outcome = await this.launch(running).catch((error: Error): Outcome => ({ problem: error.message }));
    if (running.folder && !existsSync(join(running.folder, RUN_FILES.inputs))) {
      // The campaign was refused before it recorded anything.
      rmSync(running.folder, { recursive: true, force: true });
      job.run = undefined;
    }
    const ownEnd = outcome.verdict ? 'done' : 'failed';
    this.end(job, job.state === 'cancelling' ? 'cancelled' : this.started ? ownEnd : 'interrupted', outcome);
    this.running.delete(job.bench);
    this.advance();
  }

  private async launch(running: Running): Promise<Outcome> {
    const { job } = running;
    const { runsFolder, benches, campaigns, log } = this.options;
    const campaignPath = (await listCampaigns(campaigns)).get(job.campaign);
    if (campaignPath === undefined) return { problem: 'its campaign is no longer served' };
    if (!this.started || job.state === 'cancelling') return {};
    const benchPath = benches.find(({ name }) => name === job.bench)!.path;
    log.info({ job }, 'job started');
    const order = { campaignPath, benchName: job.bench, benchPath, seed: job.seed, runsFolder };
    running.task = startTask({ kind: 'campaign', ...order }, (news) => this.hear(running, news));
    return running.task.ended;
  }

  private hear(running: Running, news: News): void {
    if (news.kind === 'started') {
      running.folder = news.folder;
      running.job.run = idOf(relative(this.options.runsFolder, news.folder));
      this.trySave();
    } else if (news.kind === 'progress') {
      const { caseIndex, cases, fraction } = news.progress;
      running.job.progress = { ...news.progress, fraction: (caseIndex + fraction) / cases };
    }
  }
}
