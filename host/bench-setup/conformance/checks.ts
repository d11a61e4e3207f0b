// What every board must do. Each check starts on a board that has just been reset.
import { decodeReply, Refusal } from '../../../firmware-protocol/codec.js';
import type { Greeting } from '../../../firmware-protocol/commands.js';
import { checksum, MAX_LINE_BYTES, PROTOCOL_VERSION } from '../../../firmware-protocol/line.js';
import { Deviation, sealed, type Terminal } from './terminal.js';

export type Check = (board: Terminal, greeting: Greeting) => Promise<void>;

const GREETING_ATTEMPTS = 6;
const GREETING_TIMEOUT_MS = 500;
const WATCHDOG_MS = 200;

/** At a bit rate that every CAN controller can make. */
export function arm({ rate }: Greeting, fields: Record<string, string | number> = {}): string {
  const all = { run: 7, rate: Math.min(rate, 125_000), duration: 1000, drain: 0, watchdog: 0, ...fields };
  return ['arm', ...Object.entries(all).map(([key, value]) => `${key}=${value}`)].join(' ');
}

/** Retries as a host does, for a board that restarts when its port is opened. */
export async function greetingOf(board: Terminal): Promise<Greeting> {
  const tag = board.nextTag();
  for (let attempt = 0; attempt < GREETING_ATTEMPTS; attempt++) {
    const { reply } = await board.exchange(`${sealed(`>${tag} hello`)}\n`, tag, GREETING_TIMEOUT_MS);
    if (!reply) continue;
    const greeting = decodeReply('hello', reply);
    if (!greeting || greeting instanceof Refusal) throw new Deviation('the reply to hello is no greeting');
    if (greeting.proto !== PROTOCOL_VERSION) throw new Deviation(`it speaks protocol ${greeting.proto}`);
    const needed = { node: 'lag', injector: 'channels', gate: 'slots' } as const;
    if (greeting[needed[greeting.role]] === undefined) throw new Deviation(`it gives no ${needed[greeting.role]}`);
    return greeting;
  }
  throw new Deviation('hello got no reply; check the power, cable, baud rate and firmware');
}

/** A request of exactly this many bytes with its line feed, which is refused for its key if it is read at all. */
function lineOfLength(tag: number, bytes: number): string {
  return sealed(`>${tag} ping pad=`.padEnd(bytes - '*0000\n'.length, 'x'));
}

export const COMMON_CHECKS: Record<string, Check> = {
  async 'keeps its identity'(board, { uid, boots, fw }) {
    await board.expect('hello', `ok uid=${uid} boots=${boots} fw=${fw}`);
    await board.expect('ping', `ok state=idle run=0 boots=${boots} t=0 events=0`);
  },

  async 'takes every form of a sound line'(board) {
    await board.expectAnswer((tag) => `>${tag} ping*????\n`);
    await board.expectAnswer((tag) => `${sealed(`>${tag} ping`).toLowerCase()}\n`);
    await board.expectAnswer((tag) => `${sealed(`>${tag} ping`)}\r`);
    await board.expectAnswer((tag) => `${sealed(`>${tag} ping`)}\r\n`);
    await board.expectAnswer((tag) => `${sealed(`>${tag} ping`)}\n`, 65_535);
  },

  async 'starts a line afresh at a mark'(board) {
    await board.expectAnswer((tag) => `\x00\xff noise >9 hel${sealed(`>${tag} ping`)}\n`);
  },

  async 'ignores a damaged line'(board) {
    await board.expectSilence(`>1 ping*${checksum('>2 ping')}`);
    await board.expectSilence('>1 ping');
  },

  async 'ignores a malformed line'(board) {
    const bodies = ['> ping', '>1  ping', '>1 PING', '>1 ping ', '>1 ping a', '>1 ping 1=1', '>1 ping a=b=c'];
    for (const body of [...bodies, '>12345678901 ping', '>1 ping a=1 a=1']) await board.expectSilence(sealed(body));
  },

  async 'ignores replies and events'(board) {
    for (const body of ['<1 ping', '!1 ping']) await board.expectSilence(sealed(body));
  },

  async 'reads a line of 224 bytes and drops a longer one'(board) {
    const tag = board.nextTag();
    const { reply } = await board.exchange(`${lineOfLength(tag, MAX_LINE_BYTES)}\n`, tag);
    if (!reply) throw new Deviation(`a line of ${MAX_LINE_BYTES} bytes got no reply`);
    await board.expectSilence(lineOfLength(1, MAX_LINE_BYTES + 1));
  },

  async 'refuses a request that it does not have'(board, { role }) {
    await board.expect('nonsense', 'err code=command');
    await board.expect(role === 'node' ? 'gatestat i=0' : 'nodestat', 'err code=command');
  },

  async 'refuses unknown, missing and bad fields'(board, greeting) {
    await board.expect('ping colour=red', 'err code=field key=colour');
    await board.expect(arm(greeting).replace(' drain=0', ''), 'err code=field key=drain');
    for (const run of ['', '-1', '1.5', '0x10', 2 ** 32, '0'.repeat(17)]) {
      await board.expect(arm(greeting, { run }), 'err code=field key=run');
    }
    await board.expect(arm(greeting, { duration: 2 ** 40 }), 'err code=field key=duration');
    await board.expect('ping', 'ok state=idle run=0');
  },

  async 'refuses a bit rate that it cannot follow'(board, greeting) {
    await board.expect(arm(greeting, { rate: 0 }), 'err code=field key=rate');
    await board.expect(arm(greeting, { rate: greeting.rate + 1 }), 'err code=field key=rate');
  },

  async 'arms, with the fields in any order, and arms again'(board, greeting) {
    const fields = arm(greeting, { duration: 2 ** 40 - 1 }).split(' ');
    await board.expect(['arm', ...fields.slice(1).reverse()].join(' '), 'ok');
    await board.expect('ping', 'ok state=armed run=7 t=0');
    await board.expect(arm(greeting, { run: 2 ** 32 - 1 }), 'ok');
    await board.expect('ping', `ok state=armed run=${2 ** 32 - 1}`);
  },

  async 'stops, and stays stopped until it is reset'(board, greeting) {
    await board.expect('stop', 'ok');
    await board.expect('ping', 'ok state=idle');
    await board.expect(arm(greeting), 'ok');
    for (let repeat = 0; repeat < 2; repeat++) await board.expect('stop', 'ok');
    await board.expect('ping', 'ok state=stopped run=7');
    await board.expect(arm(greeting), 'err code=state');
    await board.expect('reset', 'ok');
    await board.expect('ping', 'ok state=idle run=0');
  },

  async 'aborts when the host falls silent, and not before'(board, greeting) {
    await board.expect(arm(greeting, { watchdog: 60_000 }), 'ok');
    await board.pause(2 * WATCHDOG_MS);
    await board.expect('ping', 'ok state=armed');
    await board.expect(arm(greeting, { watchdog: WATCHDOG_MS }), 'ok');
    await board.pause(5 * WATCHDOG_MS);
    await board.expect('ping', 'ok state=aborted run=7');
  },
};
