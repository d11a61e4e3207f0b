import type { Command } from 'commander';
import { once } from 'node:events';
import { collect } from '../flags/collect.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import type { Session } from '../session.js';

interface ServeFlags {
  campaigns?: string;
  runs: string;
  bench?: string[];
  host: string;
  port: string;
  tokenFile?: string;
  allowHost?: string[];
}

const MAX_TOKEN_BYTES = 1024;

export function addServe(program: Command, session: Session): void {
  program
    .command('serve')
    .description("serve the bench's API and dashboard")
    .option('--campaigns <dir>', 'the campaigns on offer (default: the current folder and the bundled testbeds)')
    .option('--runs <dir>', 'where runs are found and written', 'runs')
    .option('--bench <file>', 'a bench on offer beside the simulated one; may be repeated', collect)
    .option('--host <address>', 'any address but loopback needs a token', '127.0.0.1')
    .option('--port <n>', '0 takes a free one', '8118')
    .option('--token-file <file>', 'holds the token that clients must give (default: $CANRIG_TOKEN)')
    .option('--allow-host <name>', 'a further name under which clients reach the service; may be repeated', collect)
    .action((flags: ServeFlags) => serve(flags, session));
}

/** The token is never a flag, since anyone on the machine can list those. */
async function readToken(file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return process.env.CANRIG_TOKEN;
  const { readTextFile } = await import('../../input/text-file.js');
  return readTextFile(file, { maxBytes: MAX_TOKEN_BYTES }).text.trim();
}

async function serve(flags: ServeFlags, session: Session): Promise<void> {
  const { campaigns, runs, host, bench: benches = [], allowHost: allowedHosts = [] } = flags;
  const port = readWholeNumberFlag('--port', flags.port, 0, 65535);
  const token = await readToken(flags.tokenFile);
  const { startService } = await import('../../server/service.js');
  const interrupt = session.catchInterrupt();
  const service = await startService({
    campaigns,
    runs,
    benches,
    host,
    port,
    token,
    allowedHosts,
    logTo: session.stderr,
  });
  session.stdout.write(`${service.url}\n`);
  if (!interrupt.aborted) await once(interrupt, 'abort');
  await service.close();
}
