import type { FastifyInstance, FastifyReply } from 'fastify';
import { createReadStream, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { z } from 'zod';
import { REPORT_FILES } from '../../record/report-files.js';
import { RUN_FILES } from '../../record/run-folder.js';
import { History } from '../history.js';
import { Reader } from '../reader.js';
import { Refusal } from '../refusal.js';
import { fileIn, listFiles } from '../run-files.js';
import { answers, idParams, jsonSchema, runDetail, runList, runQuery, trend, trendQuery } from '../schemas.js';
import type { RunQuery, TrendQuery } from '../schemas.js';
import { startTask } from '../task.js';
import { Trends } from '../trends.js';

/** All else is shown as plain text. */
const TYPES = new Map([
  ['.html', 'text/html'],
  ['.json', 'application/json'],
  ['.csv', 'text/csv'],
]);

/** Whatever lies in a run folder, it runs no script and cannot use the API. */
const FILE_POLICY =
  "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'; " +
  'sandbox allow-downloads';

async function sendFile(reply: FastifyReply, folder: string, path: string): Promise<FastifyReply> {
  const real = await fileIn(folder, path);
  const type = `${TYPES.get(extname(path)) ?? 'text/plain'}; charset=utf-8`;
  return reply.type(type).header('content-security-policy', FILE_POLICY).send(createReadStream(real));
}

function hasFreshReport(folder: string): boolean {
  const changedMs = (name: string): number => statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return changedMs(REPORT_FILES.html) >= Math.max(changedMs(RUN_FILES.results), changedMs(RUN_FILES.cases));
}

/** Writes missing reports one at a time, so that requests cannot fill the machine with processes. */
function reportWriter(): (folder: string) => Promise<string | undefined> {
  let last: Promise<string | undefined> = Promise.resolve(undefined);
  const write = async (folder: string): Promise<string | undefined> =>
    hasFreshReport(folder) ? undefined : (await startTask({ kind: 'report', folder }).ended).problem;
  return async (folder) => {
    if (hasFreshReport(folder)) return undefined;
    return (last = last.then(() => write(folder)).catch((error: Error) => error.message));
  };
}

export function addRunRoutes(app: FastifyInstance, runsFolder: string): void {
  const reader = new Reader();
  app.addHook('onClose', () => reader.close());
  const history = new History(runsFolder, reader);
  const trends = new Trends(history, reader);
  const ensureReport = reportWriter();
  const query = (summary: string, asked: z.ZodType, answer: z.ZodType): object => ({
    schema: { summary, querystring: jsonSchema(asked), response: answers(200, answer, 'What matches.') },
  });
  app.get<{ Querystring: RunQuery }>('/api/runs', query('List runs and suites', runQuery, runList), (request) =>
    history.list(request.query),
  );
  app.get<{ Querystring: TrendQuery }>(
    '/api/trends',
    query("Get each message's response time across runs", trendQuery, trend),
    (request) => trends.of(request.query),
  );

  app.get<{ Params: { id: string } }>(
    '/api/runs/:id',
    { schema: { summary: 'Get a run and its files', params: idParams, response: answers(200, runDetail, 'The run.') } },
    async ({ params }) => {
      const run = await history.find(params.id);
      return { ...run, files: await listFiles(history.pathOf(run)) };
    },
  );

  app.get<{ Params: { id: string } }>(
    '/api/runs/:id/report',
    {
      schema: { summary: "Get a run's HTML report, writing the reports if they are missing or old", params: idParams },
    },
    async ({ params }, reply) => {
      const run = await history.find(params.id);
      if (run.kind !== 'run') throw new Refusal(404, 'a suite has no report; its runs have');
      const problem = await ensureReport(history.pathOf(run));
      if (problem) throw new Refusal(409, problem);
      return sendFile(reply, history.pathOf(run), REPORT_FILES.html);
    },
  );

  const fileParams = jsonSchema(
    z.object({ id: z.string(), '*': z.string().describe('A path from the list of files.') }),
  );
  app.get<{ Params: { id: string; '*': string } }>(
    '/api/runs/:id/files/*',
    { schema: { summary: 'Get a file of a run', params: fileParams } },
    async ({ params }, reply) => sendFile(reply, history.pathOf(await history.find(params.id)), params['*']),
  );
}
