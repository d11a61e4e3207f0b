// The program of a transport's child process. It only reads the interface, so a busy parent loses no frames.
import type { BusRecord, LossRecord } from '../../can/bus-record.js';
import type { Notice, Request } from './child-messages.js';
import type { Transport, TransportStatus } from './contract.js';
import { kindOf } from './registry.js';

/** About a minute of a full bus at 1 Mbit/s. Past that, frames are counted as lost, so that memory stays bounded. */
const MAX_BACKLOG = 500_000;

let transport: Transport | undefined;
let backlog: Notice[] = [];
let overflow: (LossRecord & { frames: number }) | undefined;
let flushing = false;

function notify(notice: Notice): void {
  backlog.push(notice);
  if (flushing) return;
  flushing = true;
  setImmediate(flush);
}

function flush(): void {
  const batch = backlog;
  backlog = [];
  overflow = undefined;
  process.send!(batch, () => {
    flushing = backlog.length > 0;
    if (flushing) setImmediate(flush);
  });
}

function onRecord(record: BusRecord): void {
  if (backlog.length < MAX_BACKLOG || record.kind === 'loss') return notify(record);
  if (!overflow) notify((overflow = { kind: 'loss', timeUs: record.timeUs, frames: 0, cause: 'canrig fell behind' }));
  overflow.frames++;
}

async function serve(request: Request): Promise<TransportStatus | undefined> {
  if (request.method === 'status') return transport!.status();
  if (request.method === 'send') await transport!.send(request.frame);
  else if (request.method === 'close') await transport?.close();
  else {
    transport = await kindOf(request.address).open(request.address, {
      ...request.settings,
      onRecord,
      onWarning: (message) => notify({ kind: 'warning', message }),
      onFailure: ({ message }) => notify({ kind: 'failure', message }),
    });
  }
  return undefined;
}

process.on('message', (request: Request) => {
  serve(request).then(
    (status) => notify({ kind: 'reply', tag: request.tag, status }),
    (error: Error) => notify({ kind: 'reply', tag: request.tag, error: error.message }),
  );
});

// Ctrl-C and a service manager signal the whole group, but the parent still wants the last records.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('disconnect', () => void Promise.resolve(transport?.close()).finally(() => process.exit()));
