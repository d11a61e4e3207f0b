import type { Args, BoardEvent, Greeting, Reply, Role } from '../../../firmware-protocol/commands.js';
import { PROTOCOL_VERSION } from '../../../firmware-protocol/line.js';
import { BenchError } from '../bench-error.js';
import type { BoardLink } from './board-link.js';

/** Asks for a board's greeting, and refuses a board that speaks another version of the protocol. */
export async function hello(link: BoardLink): Promise<Greeting> {
  const greeting = await link.request('hello', {});
  if (greeting.proto !== PROTOCOL_VERSION) {
    throw new BenchError(
      `${link.label} speaks protocol ${greeting.proto}, not ${PROTOCOL_VERSION}; run canrig bench flash`,
    );
  }
  return greeting;
}

/** Also refuses a board that is not what the bench file says. */
export async function greet(
  link: BoardLink,
  role: Role,
  uid?: string,
  ownerOf?: (uid: string) => string | undefined,
): Promise<Greeting> {
  const greeting = await hello(link);
  if (greeting.role !== role || (uid !== undefined && greeting.uid !== uid)) {
    const expected = uid === undefined ? role : `${role} ${uid}`;
    const owner = ownerOf?.(greeting.uid);
    const cause = owner
      ? `that is ${owner}, so the ports have swapped`
      : 'a board was replaced, or the ports have swapped';
    throw new BenchError(
      `${link.label} answers as ${greeting.role} ${greeting.uid}, not as ${expected}; ${cause}: ` +
        'name them by their /dev/serial/by-id links or USB serial numbers, as canrig bench init does',
    );
  }
  return greeting;
}

/** What the drivers of all roles share: reset, arm, poll and stop. */
export class BoardDriver {
  private run = 0;
  private boots: number;
  private eventsReceived = 0;

  constructor(
    protected readonly link: BoardLink,
    readonly greeting: Greeting,
  ) {
    this.boots = greeting.boots;
  }

  get label(): string {
    return this.link.label;
  }

  /** Requests that had to be sent again since the port was opened. */
  get retries(): number {
    return this.link.retries;
  }

  /** Ends whatever the board was doing and empties its tables. */
  async reset(): Promise<void> {
    this.link.onEvent = () => {};
    await this.link.request('reset', {});
    // A restart between two cases does no harm. One after this point loses the tables, and `poll` finds it.
    this.boots = (await this.ping()).boots;
  }

  async arm(run: Args<'arm'>, onEvent: (event: BoardEvent) => void): Promise<void> {
    await this.link.request('arm', run);
    this.run = run.run;
    this.eventsReceived = 0;
    let last = 0;
    this.link.onEvent = (event, number) => {
      // A duplicate is dropped, or it would make up for a lost event in the count.
      if (number <= last) return;
      last = number;
      this.eventsReceived++;
      onEvent(event);
    };
  }

  ping(): Promise<Reply<'ping'>> {
    return this.link.request('ping', {});
  }

  /** The heartbeat. Fails if the board is no longer in the run that it was armed for. */
  async poll(): Promise<Reply<'ping'>> {
    const status = await this.ping();
    if (status.boots !== this.boots || status.run !== this.run) {
      throw new BenchError(`${this.label} restarted during the case; check its power supply`, this.label);
    }
    if (status.state === 'armed') throw new BenchError(`${this.label} saw no start pulse; check the sync wire`);
    if (status.state === 'aborted') throw new BenchError(`${this.label} missed the host's heartbeat and disarmed`);
    return status;
  }

  /** Disarms the board. Its totals stay readable. */
  async stop(): Promise<void> {
    await this.link.request('stop', {});
  }

  /** Events that the board numbered and the line did not deliver. */
  eventsLost(status: Reply<'ping'>): number {
    return Math.max(0, status.events - this.eventsReceived);
  }
}

/** A table's entries, without the slot numbers that their order gives them. */
export type Table<V extends 'tx' | 'rx' | 'crash' | 'aim' | 'timed' | 'gate'> = Omit<Args<V>, 'i'>[];

/** Does something for each slot, one after the other. */
export async function forSlots<T, R>(table: readonly T[], action: (entry: T, i: number) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (const [i, entry] of table.entries()) results.push(await action(entry, i));
  return results;
}
