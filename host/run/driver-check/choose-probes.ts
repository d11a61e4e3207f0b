// Which probes each node gets: those that its mode, its tables, the bus and a second of bus time allow.
import { MIN_QUEUED, type MessagePool } from './message-pool.js';
import type { Probe, ProbeName } from './probe.js';
import { Provoker } from './provoker.js';
import { PAUSE_US } from './rounds.js';
import type { DriverCheckSetup, Subject } from './subjects.js';

const MAX_BUS_TIME_US = 1e6;

/** Something that was not checked of a node, and why. */
export interface Limit {
  node: string;
  text: string;
}

export interface Choice {
  probes: Probe[];
  limits: Limit[];
}

export function chooseProbes({ subjects, bitrate }: DriverCheckSetup, pool: MessagePool): Choice {
  const choices = subjects.map((subject, index): Choice => {
    const queue = pool.queueOf(subject);
    if (queue.length === 0) return { probes: [], limits: [{ node: subject.name, text: 'no message to send' }] };
    const others = [...subjects.slice(index + 1), ...subjects.slice(0, index)];
    // A single-shot partner would give up its frames, and one without messages may have none to give.
    const partner = others.find(({ mode, messages }) => !mode.single && (!pool.ownOnly || messages.length > 0));
    return probesOf(subject, new Provoker(subject, partner ?? others[0]!, queue, pool, bitrate), pool.ownOnly);
  });
  return { probes: choices.flatMap(({ probes }) => probes), limits: choices.flatMap(({ limits }) => limits) };
}

export function busTimeUs(probes: Probe[]): number {
  return Math.ceil(probes.reduce((sumUs, { lengthUs }) => sumUs + lengthUs + PAUSE_US, 0));
}

function probesOf({ name, mode }: Subject, provoker: Provoker, ownOnly: boolean): Choice {
  const probes: Probe[] = [];
  const texts: string[] = [];
  const add = (probeName: ProbeName, probe: Probe | undefined): void => {
    if (!probe) texts.push(`no ${probeName} probe, for want of messages or slots, or since the lag is too long`);
    else if (busTimeUs([...probes, probe]) < MAX_BUS_TIME_US) probes.push(probe);
    else texts.push(`no ${probeName} probe, since it does not fit a second of bus time`);
  };
  add('reverse-order', provoker.reverseOrder());
  add('back-to-back', provoker.backToBack());
  add('full-mailboxes', provoker.fullMailboxes());
  if (!mode.single) add('lost-arbitration', provoker.lostArbitration());
  add('off-tick', provoker.offTick());
  add('second-instance', provoker.secondInstance());
  if (!ownOnly) {
    if (!mode.single) add('error', provoker.error());
    if (!mode.single && mode.recover) add('bus-off', provoker.busOff());
    add('many-releases', provoker.manyReleases());
  }
  const queued = provoker.queue.length;
  if (queued > 1 && queued < MIN_QUEUED) texts.push(`only ${queued} messages, which ${queued} mailboxes would hold`);
  return { probes, limits: texts.map((text) => ({ node: name, text })) };
}
