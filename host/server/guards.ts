// The service can disturb real hardware, so it is closed by default.
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import { hostname } from 'node:os';
import { z } from 'zod';
import { InputError } from '../input/input-error.js';
import { Refusal } from './refusal.js';
import { answers, jsonSchema } from './schemas.js';

export const MAX_BODY_BYTES = 4096;
const REQUESTS_A_MINUTE = 600;
const MIN_TOKEN_LENGTH = 16;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** Who may reach the service. */
export interface Access {
  /** The address to listen on. */
  host: string;
  /** What clients must give, 16 characters or more. Needed for any host but loopback, and with `allowedHosts`. */
  token?: string;
  /** Further names under which clients reach the service. */
  allowedHosts: string[];
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

function isLoopback(host: string): boolean {
  return host === 'localhost' || (isIP(host) > 0 && LOOPBACK.check(host, isIP(host) === 6 ? 'ipv6' : 'ipv4'));
}

/** Refuses settings that would open the service to others without a token. */
export function checkAccess({ host, token, allowedHosts }: Access): void {
  const fix = 'set CANRIG_TOKEN or give --token-file, with a token such as `openssl rand -hex 24` prints';
  if (token !== undefined) {
    if (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token)) return;
    throw new InputError(
      { file: 'the token' },
      `it needs ${MIN_TOKEN_LENGTH} or more ASCII characters, and no space`,
      fix,
    );
  }
  if (!isLoopback(host))
    throw new InputError({ file: '--host' }, `"${host}" is not loopback, so it needs a token`, fix);
  if (allowedHosts.length > 0) {
    throw new InputError({ file: '--allow-host' }, 'a proxy lets others in, so it needs a token', fix);
  }
}

/** Guards against DNS rebinding: another site can point its own name at this machine, but not an IP address. */
function isOwnHost(header: string, { host, allowedHosts }: Access): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(header.toLowerCase()) ?? [];
  const name = bracketed ?? plain;
  if (name === undefined) return false;
  const names = isLoopback(host) ? allowedHosts : [...allowedHosts, host, hostname()];
  return isLoopback(name) || names.some((own) => own.toLowerCase() === name) || (!isLoopback(host) && isIP(name) > 0);
}

function checkSource({ headers, method }: FastifyRequest, access: Access): void {
  const { host = '', origin } = headers;
  if (!isOwnHost(host, access)) throw new Refusal(403, 'this Host is not known; add it with --allow-host');
  const foreignOrigin = origin !== undefined && !['http', 'https'].some((scheme) => origin === `${scheme}://${host}`);
  // An image or a script on another site's page has no Origin. A link from there, as from a CI job's page, is welcome.
  const followsLink = method === 'GET' && headers['sec-fetch-dest'] === 'document';
  const foreignSite = ['cross-site', 'same-site'].includes(String(headers['sec-fetch-site'])) && !followsLink;
  if (foreignOrigin || foreignSite) throw new Refusal(403, 'requests from other origins are refused');
}

function equal(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

/** A browser cannot put a header on a link or an event stream, so it trades the token for a cookie. */
function requireToken(app: FastifyInstance, token: string): void {
  const derived = (purpose: string): string => createHmac('sha256', token).update(purpose).digest('hex');
  // Cookies ignore the port, so two services on one machine need two names.
  const cookie = `canrig-${derived('name').slice(0, 8)}=${derived('session')}`;
  app.addHook('onRequest', async ({ headers, routeOptions }) => {
    if ((routeOptions.config as { open?: boolean }).open) return;
    const bearer = /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1];
    const cookies = (headers.cookie ?? '').split(/; */);
    if (bearer === undefined ? cookies.some((given) => equal(given, cookie)) : equal(bearer, token)) return;
    throw new Refusal(401, 'this needs the token, as Authorization: Bearer TOKEN');
  });
  const schema = { summary: 'Trade the token for a cookie', response: answers(200, z.object({}), 'Signed in.') };
  app.post('/api/session', { schema: { ...schema, body: jsonSchema(z.strictObject({})) } }, (request, reply) => {
    const secure = request.headers.origin?.startsWith('https:') ? '; Secure' : '';
    return reply.header('set-cookie', `${cookie}; Path=/; HttpOnly; SameSite=Lax${secure}`).send({});
  });
}

/** In this order, cross-site requests do not count against the rate limit, and wrong tokens do. */
export async function addGuards(app: FastifyInstance, access: Access): Promise<void> {
  // A form on another site's page can send plain text, but not JSON.
  app.removeContentTypeParser('text/plain');
  app.addHook('onRequest', async (request, reply) => {
    reply.headers(HEADERS);
    checkSource(request, access);
  });
  await app.register(rateLimit, { global: false, max: REQUESTS_A_MINUTE, timeWindow: 60_000 });
  app.addHook('onRequest', app.rateLimit());
  if (access.token !== undefined) requireToken(app, access.token);
}
