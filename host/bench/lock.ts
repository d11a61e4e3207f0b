// Locks between the processes of one machine. The kernel holds each lock and frees it when its process ends, even by a
// kill, so no lock can go stale.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { BenchError } from './bench-error.js';
import {
  followLinks,
  portPath,
  portsOf,
  transportsOf,
  type AdapterBenchFile,
  type SerialBenchFile,
} from './bench-file.js';
import { describeUsbName, listUsbPorts } from './usb-ports.js';

const ASK_TIMEOUT_MS = 1000;
const MAX_HOLDER_CHARACTERS = 200;
/** From sys/fcntl.h of macOS and the BSDs: take an exclusive lock with the opening. */
const O_EXLOCK = 0x20;

export type Release = () => Promise<void>;

/** Takes all of a bench's ports and its interface, whatever another bench file may call them. */
export async function lockBench(file: SerialBenchFile | AdapterBenchFile, purpose: string): Promise<Release> {
  const ports = portsOf(file).map(({ port }) => port);
  const plugged = ports.some((port) => typeof port !== 'string') ? await listUsbPorts() : [];
  const names = ports.flatMap((port) => {
    if (typeof port === 'string') return namesOfPath(portPath(file, port));
    const found = plugged.filter(
      (each) => each.serialNumber === port.usb && (port.interface ?? each.interface) === each.interface,
    );
    return [describeUsbName(port), ...found.map(({ path }) => path)];
  });
  const interfaces = transportsOf(file.kind === 'adapter' ? file.adapter : file.monitor).filter(
    ({ kind }) => kind.location !== 'serial-port',
  );
  return lock([...names, ...interfaces.map(({ location }) => `interface ${location as string}`)], purpose);
}

/** The link is locked since it keeps its name when the board is replugged, and its target since other links lead there. */
export function namesOfPath(path: string): string[] {
  return [path, followLinks(path)];
}

/** Takes all the names or none. Throws a `BenchError` that says who has one. */
export async function lock(names: string[], purpose: string): Promise<Release> {
  const held: Release[] = [];
  const release = async (): Promise<void> => void (await Promise.all(held.splice(0).map((free) => free())));
  try {
    // Sorted, so that if two processes start together, one of them gets every name.
    for (const name of [...new Set(names)].sort()) held.push(await take(name, purpose));
    return release;
  } catch (error) {
    await release();
    throw error;
  }
}

/** Takes one name at once, for callers that cannot wait. Returns what frees it, or undefined if it cannot be had. */
export function tryLock(name: string, purpose: string): (() => void) | undefined {
  const address = addressOf(name);
  if (address) {
    const server = listen(address, purpose).on('error', () => {});
    return server.listening ? () => void server.close() : undefined;
  }
  try {
    return lockFile(name);
  } catch {
    return undefined;
  }
}

/** Whether this process may take locks at all. It tries a name that nobody else can hold. */
export function canLock(): boolean {
  const name = randomUUID();
  const free = tryLock(name, 'a probe');
  free?.();
  return free !== undefined;
}

async function take(name: string, purpose: string): Promise<Release> {
  const address = addressOf(name);
  try {
    if (!address) {
      const unlock = lockFile(name);
      return async () => unlock();
    }
    const server = listen(address, purpose);
    await once(server, 'listening');
    // A failure to accept a connection must not end the holder.
    server.on('error', () => {});
    return () => new Promise((closed) => server.close(() => closed()));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== 'EADDRINUSE' && code !== 'EAGAIN') throw new BenchError(`cannot lock ${name} (${code})`);
    const other = (address && (await askHolder(address))) || 'another process';
    throw new BenchError(`the bench is in use: ${name} is held by ${other}; wait for that to end, or end it`);
  }
}

function keyOf(name: string): string {
  return `canrig-${createHash('sha256').update(name).digest('hex').slice(0, 32)}`;
}

/** A socket in Linux's abstract namespace, or a named pipe on Windows. Other systems lock a file instead. */
function addressOf(name: string): string | undefined {
  return { linux: `\0${keyOf(name)}`, win32: `\\\\.\\pipe\\${keyOf(name)}` }[process.platform as string];
}

/** Tells whoever connects who holds the lock. The address is bound, or refused, before this returns. */
function listen(address: string, purpose: string): Server {
  const holder = `process ${process.pid} (${purpose}) since ${new Date().toISOString()}`;
  const server = createServer((socket) => socket.on('error', () => {}).end(holder, () => socket.destroy()));
  // Without `exclusive`, the workers of a cluster would share one socket.
  return server.listen({ path: address, exclusive: true }).unref();
}

function lockFile(name: string): () => void {
  const path = `/tmp/${keyOf(name)}.lock`;
  const { O_RDONLY, O_CREAT, O_NONBLOCK, O_NOFOLLOW } = constants;
  const descriptor = openSync(path, O_RDONLY | O_CREAT | O_NONBLOCK | O_NOFOLLOW | O_EXLOCK, 0o444);
  return () => closeSync(descriptor);
}

/** Only for the error message. A holder that is suspended or busy does not answer, and still has the lock. */
function askHolder(address: string): Promise<string> {
  return new Promise((resolve) => {
    let answer = '';
    const socket = connect(address).setTimeout(ASK_TIMEOUT_MS, () => socket.destroy());
    socket.once('data', (chunk) => {
      answer = String(chunk).slice(0, MAX_HOLDER_CHARACTERS);
      socket.destroy();
    });
    socket.on('error', () => {}).on('close', () => resolve(answer));
  });
}
