import swagger from '@fastify/swagger';
import { fastify, LogController, type FastifyInstance } from 'fastify';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { lock } from '../bench/lock.js';
import { InputError } from '../input/input-error.js';
import { makeFolder } from '../record/make-folder.js';
import { packagePath } from '../record/package-path.js';
import { VERSION } from '../record/version.js';
import { loadBenches, type CampaignFolder } from './catalog.js';
import { addGuards, checkAccess, MAX_BODY_BYTES, type Access } from './guards.js';
import { Queue } from './queue.js';
import { addEventRoute, addJobRoutes } from './routes/jobs.js';
import { addPageRoutes } from './routes/page.js';
import { addRunRoutes } from './routes/runs.js';

/** What the service offers, and to whom. */
export interface ServiceOptions extends Access {
  /** Where runs are found and written. */
  runs: string;
  /** The folder of campaigns. The default is the current one, and the bundled testbeds. */
  campaigns?: string;
  /** Paths of bench files. */
  benches: string[];
  /** Gets the service's log, a JSON line at a time. */
  logTo?: { write(line: string): unknown };
}

const REQUEST_TIMEOUT_MS = 10_000;

function campaignFolders(path: string | undefined): CampaignFolder[] {
  if (path === undefined) {
    return [
      { path: '.', prefix: '' },
      { path: packagePath('testbeds'), prefix: 'bundled:' },
    ];
  }
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [{ path, prefix: '' }];
  throw new InputError({ file: path }, 'this is no folder', 'give --campaigns a folder with campaign files');
}

function openRunsFolder(path: string): string {
  try {
    makeFolder(path);
    accessSync(path, constants.W_OK);
    return realpathSync(path);
  } catch (error) {
    const problem = `cannot write runs here (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: path }, problem, 'name another folder with --runs');
  }
}

function createApp({ logTo }: ServiceOptions): FastifyInstance {
  return fastify({
    logger: logTo ? { base: null, stream: { write: (line) => void logTo.write(line) } } : false,
    logController: new LogController({ disableRequestLogging: true }),
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    forceCloseConnections: true,
    // A key that is not known is refused, not dropped in silence.
    ajv: { customOptions: { removeAdditional: false } },
  });
}

async function addOpenApi(app: FastifyInstance, { token }: Access): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'canrig', version: VERSION },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: token === undefined ? [] : [{ token: [] }],
    },
  });
  app.get('/api/openapi.json', { schema: { summary: 'Get this description' } }, () => app.swagger());
}

/**
 * Builds the service, ready to listen. The queue starts once it listens. Closing it ends running campaigns cleanly.
 * @param options The folders, the benches and who may connect.
 */
export async function buildService(options: ServiceOptions): Promise<FastifyInstance> {
  checkAccess(options);
  const [benches, campaigns] = [loadBenches(options.benches), campaignFolders(options.campaigns)];
  const runsFolder = openRunsFolder(options.runs);
  const release = await lock([`the queue of ${runsFolder}`], 'canrig serve').catch(() => {
    throw new InputError({ file: options.runs }, 'another canrig serve uses this folder', 'end it, or give --runs');
  });
  try {
    const app = createApp(options);
    const queue = new Queue({ runsFolder, benches, campaigns, log: app.log });
    app.addHook('onListen', async () => queue.start());
    app.addHook('onClose', () => queue.stop().finally(release));
    await addOpenApi(app, options);
    await addGuards(app, options);
    addJobRoutes(app, queue, campaigns);
    addEventRoute(app, queue);
    addRunRoutes(app, runsFolder);
    addPageRoutes(app);
    return app;
  } catch (error) {
    await release();
    throw error;
  }
}

/** A service that is listening. */
export interface Service {
  /** Where the dashboard is. The API is under `/api`. */
  url: string;
  /** Ends running campaigns through their teardown, and stops listening. */
  close(): Promise<void>;
}

/**
 * Starts the API and the dashboard, as `canrig serve` does.
 * @param options The folders, the benches, who may connect, and the `port`, where 0 takes a free one.
 */
export async function startService(options: ServiceOptions & { port: number }): Promise<Service> {
  const app = await buildService(options);
  const { host, port } = options;
  try {
    await app.listen({ host, port });
  } catch (error) {
    await app.close();
    const problem = `cannot listen there (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: `${host} port ${port}` }, problem, 'choose another --port or --host');
  }
  const bound = (app.server.address() as AddressInfo).port;
  return { url: `http://${host.includes(':') ? `[${host}]` : host}:${bound}`, close: () => app.close() };
}
