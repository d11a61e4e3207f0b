// Lays out the probes of one node. A partner node keeps the bus busy, and sends a marker: a frame of lower priority that
// gets ahead only if the node misses an arbitration. So the order of the frames convicts, whatever their stamps.
import { IDLE_RUN_BITS } from '../../can/follower.js';
import { bitTimeUs, startToleranceUs } from '../../judge/trace/plan.js';
import { shortened, type MessagePool } from './message-pool.js';
import { longestUs, shortestUs, type Probe, type ProbeName, type Release } from './probe.js';
import type { ProbeMessage, Subject } from './subjects.js';

const MAX_BLOCKERS = 16;
const MANY_RELEASES = 1024;
/** Each adds 8 to the transmit error counter, and 256 is bus-off. */
const ERRORS_TO_BUS_OFF = 32;
/** An extended frame up to its first data bit, two error flags, the delimiter, the intermission and a suspend. */
const FAILED_ATTEMPT_BITS = 50 + 31;
export const RECOVERY_BITS = 128 * IDLE_RUN_BITS;
/** A prime above a millisecond, so that releases this far apart meet a tick at another phase each. */
const OFF_TICK_US = 1373;

export class Provoker {
  /** After this long, a message that was due is queued for certain, and the trace check holds the node to that. */
  private readonly stepUs: number;
  private readonly blockers: ProbeMessage[];
  private readonly marker: ProbeMessage | undefined;

  /** `queue` is in priority order, and not empty. */
  constructor(
    private readonly subject: Subject,
    private readonly partner: Subject,
    readonly queue: ProbeMessage[],
    pool: MessagePool,
    private readonly bitrate: number,
  ) {
    this.stepUs = subject.lagUs + startToleranceUs({ bitrate }) + this.bitsUs(2) + 4;
    this.marker = pool.below(partner, this.lowest);
    const busyUs = this.busyFromUs + (queue.length + 1) * this.stepUs;
    const needed = Math.max(2, Math.ceil(busyUs / this.bitsUs(100)));
    const winners = pool.above(partner, queue[1] ?? this.urgent, Math.min(needed, MAX_BLOCKERS, partner.slots));
    // Once a frame has started, its priority does not matter.
    this.blockers = winners.length > 0 || !this.marker ? winners : [this.marker];
  }

  reverseOrder(): Probe | undefined {
    if (this.queue.length < 2) return undefined;
    return this.behindBusyBus(
      'reverse-order',
      this.queue.toReversed().map((message) => [message]),
    );
  }

  /** In priority order, so that a driver that sends by mailbox number lets a refilled mailbox pass. */
  backToBack(): Probe | undefined {
    if (this.queue.length < 2) return undefined;
    const releases = this.queue.map((message, index) => ({ message, atUs: index * this.stepUs }));
    return this.probe('back-to-back', [...releases, ...this.markerAt(this.queue.length * this.stepUs)]);
  }

  fullMailboxes(): Probe | undefined {
    if (this.queue.length < 2) return undefined;
    return this.behindBusyBus('full-mailboxes', [this.queue.slice(1), [this.urgent]]);
  }

  /** The lowest priority loses against the partner's second frame, during which the urgent one falls due. */
  lostArbitration(): Probe | undefined {
    const [first, second] = this.blockers;
    if (!first || !second || this.queue.length < 2) return undefined;
    if (this.busyFromUs + this.stepUs > shortestUs(first, this.bitrate)) return undefined;
    return this.probe('lost-arbitration', [
      ...this.blockers.map((message) => ({ message, atUs: 0 })),
      { message: this.lowest, atUs: this.busyFromUs },
      { message: this.urgent, atUs: this.partner.lagUs + longestUs(first, this.bitrate) + this.bitsUs(13) },
    ]);
  }

  /** Single frames on an idle bus show how late a node is. The last has a marker right behind it. */
  offTick(): Probe {
    const messages = [...this.queue.slice(1, 4), this.urgent];
    const slotUs = 2 * (this.stepUs + Math.max(...messages.map((message) => longestUs(message, this.bitrate))));
    const apartUs = OFF_TICK_US * Math.ceil(slotUs / OFF_TICK_US);
    const releases = [...messages, ...messages].map((message, index) => ({ message, atUs: index * apartUs }));
    const last = releases.at(-1)!;
    const marker = this.markerAt(last.atUs + this.stepUs);
    return this.probe('off-tick', [...releases, ...marker], [last, ...marker]);
  }

  secondInstance(): Probe | undefined {
    const message = this.queue[1] ?? this.urgent;
    return this.behindBusyBus('second-instance', [[message], [message]]);
  }

  /** The urgent frame falls due during the attempt, and must go before the retransmission. */
  error(): Probe {
    const { lowest, urgent } = this;
    const failing = { message: lowest, atUs: 0 };
    const releases = lowest === urgent ? [failing] : [failing, { message: urgent, atUs: this.stepUs }];
    const probe = this.probe('error', releases);
    const lengthUs = probe.lengthUs + this.bitsUs(FAILED_ATTEMPT_BITS);
    return { ...probe, errors: { message: lowest, count: 1 }, lengthUs };
  }

  /** Good frames come first, to take the receive error counters back down after another node's bus-off. */
  busOff(): Probe {
    const good = this.queue.length > 1 ? [this.series(ERRORS_TO_BUS_OFF + 8)] : [];
    const failing = { message: this.lowest, atUs: good[0] ? afterUs(good[0]) : 0 };
    const probe = this.probe('bus-off', [...good, failing], [failing]);
    const lengthUs = probe.lengthUs + this.bitsUs(ERRORS_TO_BUS_OFF * FAILED_ATTEMPT_BITS + RECOVERY_BITS);
    return { ...probe, errors: { message: this.lowest, count: ERRORS_TO_BUS_OFF }, lengthUs };
  }

  manyReleases(): Probe {
    const series = this.series(MANY_RELEASES);
    return { name: 'many-releases', node: this.subject.name, releases: [series], lengthUs: afterUs(series) };
  }

  /** Each release finds the bus idle, so that the longest response tells of the latest one. */
  private series(count: number): Required<Release> {
    const message = shortened(this.urgent);
    // An odd period meets a tick at ever new phases.
    const periodUs = Math.ceil(longestUs(message, this.bitrate) + this.stepUs) | 1;
    return { message, atUs: 0, series: { count, periodUs } };
  }

  private get urgent(): ProbeMessage {
    return this.queue[0]!;
  }

  private get lowest(): ProbeMessage {
    return this.queue.at(-1)!;
  }

  /** By then the partner's first frame has started. */
  private get busyFromUs(): number {
    return this.partner.lagUs + this.bitsUs(4) + 4;
  }

  /** Releases the groups one after the other. Undefined if the partner cannot keep the bus busy for so long. */
  private behindBusyBus(name: ProbeName, groups: ProbeMessage[][]): Probe | undefined {
    const neededUs = this.busyFromUs + groups.length * this.stepUs;
    const releases: Release[] = [];
    let busyUs = 0;
    for (const message of this.blockers) {
      if (busyUs >= neededUs) break;
      releases.push({ message, atUs: 0 });
      busyUs += shortestUs(message, this.bitrate) - this.bitsUs(3);
    }
    if (busyUs < neededUs) return undefined;
    groups.forEach((group, index) =>
      releases.push(...group.map((message) => ({ message, atUs: this.busyFromUs + index * this.stepUs }))),
    );
    return this.probe(name, releases);
  }

  private markerAt(atUs: number): Release[] {
    return this.marker ? [{ message: this.marker, atUs }] : [];
  }

  /** `pending` are the releases whose frames may be still to go at the time of the last. */
  private probe(name: ProbeName, releases: Release[], pending = releases): Probe {
    const lastUs = Math.max(...releases.map(({ atUs }) => atUs)) + Math.max(this.stepUs, this.busyFromUs);
    const lengthUs = pending.reduce((sumUs, { message }) => sumUs + longestUs(message, this.bitrate), lastUs);
    return { name, node: this.subject.name, releases, lengthUs };
  }

  private bitsUs(bits: number): number {
    return bits * bitTimeUs({ bitrate: this.bitrate });
  }
}

function afterUs({ atUs, series }: Required<Release>): number {
  return atUs + series.count * series.periodUs;
}
