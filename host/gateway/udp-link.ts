import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIPv6, SocketAddress } from 'node:net';
import { networkInterfaces } from 'node:os';
import { BenchError } from '../bench/bench-error.js';

/** A UDP address. */
export interface Endpoint {
  /** A host name, or an IPv4 or IPv6 address. */
  host: string;
  /** The UDP port. */
  port: number;
}

export interface LinkEvents {
  onDatagram(bytes: Buffer): void;
  /** A datagram came from somewhere other than the peer, and was dropped unread. */
  onOtherSender(from: string): void;
  onFailure(error: BenchError): void;
}

/** A datagram connection to one peer. */
export interface Link {
  listen(events: LinkEvents): void;
  /** Datagrams leave in the order of the calls. */
  send(bytes: Buffer): Promise<void>;
  close(): Promise<void>;
}

const RECEIVE_BUFFER_BYTES = 4 << 20;

export function formatEndpoint({ host, port }: Endpoint): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** The address in the form that a socket reports for a sender, so that the two compare equal. */
async function resolve({ host, port }: Endpoint, family?: 4 | 6): Promise<Endpoint> {
  const found = await lookup(host, { family }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new BenchError(`${host} has no ${family ? `IPv${family} ` : ''}address (${code}); check the name`);
  });
  const [address, zone] = found.address.split('%');
  const plain = new SocketAddress({ address, family: found.family === 6 ? 'ipv6' : 'ipv4' }).address;
  return { host: zone ? `${plain}%${zone}` : plain, port };
}

function isSelf(local: Endpoint, peer: Endpoint): boolean {
  if (local.port !== peer.port) return false;
  if (!isAnyAddress(local.host)) return local.host === peer.host;
  const own = Object.values(networkInterfaces()).flatMap((addresses) => addresses ?? []);
  return peer.host.startsWith('127.') || own.some(({ address }) => address === peer.host.split('%')[0]);
}

function isAnyAddress(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** Without a host to listen on, it listens on every address of the peer's family. */
export async function openUdpLink(listen: { host?: string; port: number }, named: Endpoint): Promise<Link> {
  const given = listen.host === undefined ? undefined : await resolve({ host: listen.host, port: listen.port });
  const peer = await resolve(named, given && (isIPv6(given.host) ? 6 : 4));
  const local = given ?? { host: isIPv6(peer.host) ? '::' : '0.0.0.0', port: listen.port };
  if (isIPv6(local.host) !== isIPv6(peer.host)) {
    throw new BenchError(`${local.host} cannot reach ${peer.host}; give two IPv4 or two IPv6 addresses`);
  }
  if (isAnyAddress(peer.host) || isSelf(local, peer)) {
    throw new BenchError(`the peer ${formatEndpoint(peer)} is this gateway or no host; name the other gateway`);
  }
  const socket = createSocket(isIPv6(peer.host) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(local.port, local.host), 'listening');
  } catch (error) {
    socket.close();
    const { code } = error as NodeJS.ErrnoException;
    throw new BenchError(`cannot listen on ${formatEndpoint(local)} (${code}); use a free port of this machine`);
  }
  enlargeBuffer(socket);
  return {
    listen(events) {
      socket.on('error', ({ message }) => events.onFailure(new BenchError(`the UDP socket failed: ${message}`)));
      socket.on('message', (bytes, { address: host, port }) => {
        if (host === peer.host && port === peer.port) events.onDatagram(bytes);
        else events.onOtherSender(formatEndpoint({ host, port }));
      });
    },
    send: (bytes) =>
      new Promise((sent, failed) =>
        socket.send(bytes, peer.port, peer.host, (error) => (error ? failed(error) : sent())),
      ),
    close: () => new Promise((closed) => socket.close(closed)),
  };
}

function enlargeBuffer(socket: Socket): void {
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Some systems refuse a size above their limit. An overflow of the default buffer shows as lost datagrams.
  }
}
