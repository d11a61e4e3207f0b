import { randomInt } from 'node:crypto';
import type { Clock } from '../../../firmware-protocol/clock.js';
import { checksum, parseLine, type Line } from '../../../firmware-protocol/line.js';
import { sleep } from '../../bench/clock.js';
import { readLines, type Port } from '../../bench/port.js';

/** Six times the host's timeout for one request, so that a busy host does not fail a good board. */
const REPLY_TIMEOUT_MS = 3000;

/** A board did not do what the specification says. */
export class Deviation extends Error {}

export function sealed(body: string): string {
  return `${body}*${checksum(body)}`;
}

/** A raw serial line. Unlike a driver it sends any bytes, never retries, and notices every unexpected line. */
export class Terminal {
  /** Nothing at all came back to a valid request. */
  isDead = false;

  private heard: string[] = [];
  private onLine: (() => void) | undefined;
  private tag = randomInt(1, 30_000);

  constructor(
    private readonly port: Port,
    private readonly clock: Clock,
  ) {
    readLines(port, '\n', (text) => {
      this.heard.push(text);
      this.onLine?.();
    });
    port.stream.on('error', () => (this.isDead = true));
  }

  nextTag(): number {
    return ++this.tag;
  }

  pause(delayMs: number): Promise<void> {
    return sleep(this.clock, delayMs);
  }

  /** Sends bytes, and returns the reply with the tag, if one comes, and the lines before it. */
  async exchange(text: string, tag: number, timeoutMs = REPLY_TIMEOUT_MS): Promise<{ reply?: Line; strays: string[] }> {
    const isReply = (received: string): boolean => {
      const line = parseLine(received);
      return typeof line !== 'string' && line.kind === 'reply' && line.number === tag;
    };
    await new Promise<void>((resolve) => {
      const cancel = this.clock.after(timeoutMs, resolve);
      this.onLine = () => {
        if (!isReply(this.heard.at(-1)!)) return;
        cancel();
        resolve();
      };
      this.port.stream.write(text, 'latin1');
    });
    const { heard } = this;
    this.heard = [];
    this.onLine = undefined;
    const reply = heard.find(isReply);
    const strays = heard.filter((line) => line !== reply && !line.startsWith('!'));
    return { reply: reply === undefined ? undefined : (parseLine(reply) as Line), strays };
  }

  /** Sends a request such as `ping`. The reply must have the word and the fields of `expected`, and may have more. */
  async expect(request: string, expected: string): Promise<Line> {
    const tag = this.nextTag();
    const { reply, strays } = await this.exchange(`${sealed(`>${tag} ${request}`)}\n`, tag);
    if (!reply) {
      this.isDead = strays.length === 0;
      throw new Deviation(`"${request}" got ${this.isDead ? 'no reply' : `only "${strays[0]}"`}`);
    }
    const given = [reply.word, ...[...reply.fields].map(([key, value]) => `${key}=${value}`)];
    if (expected.split(' ').every((part) => given.includes(part))) return reply;
    throw new Deviation(`"${request}" got "${given.join(' ')}", not "${expected}"`);
  }

  /** `spell` makes bytes that must be answered with `ok`, given their tag. */
  async expectAnswer(spell: (tag: number) => string, tag = this.nextTag()): Promise<void> {
    const { reply } = await this.exchange(spell(tag), tag);
    if (reply?.word !== 'ok') throw new Deviation(`${JSON.stringify(spell(tag))} got ${reply?.word ?? 'no reply'}`);
  }

  /** A board answers in order, so silence is proved by the reply to a later request, and takes no waiting. */
  async expectSilence(line: string): Promise<void> {
    const tag = this.nextTag();
    const { reply, strays } = await this.exchange(`${line}\n${sealed(`>${tag} ping`)}\n`, tag);
    if (strays.length > 0) throw new Deviation(`${JSON.stringify(line)} got "${strays[0]}", not silence`);
    if (!reply) throw new Deviation(`a ping after ${JSON.stringify(line)} got no reply`);
  }
}
