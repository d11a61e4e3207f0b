import type { FrameDecoder } from '../../can/decoder.js';
import { arbitrationKey } from '../../can/identifier.js';
import type { SharedReceiver, Controller } from '../controller.js';
import { Inbox } from './inbox.js';

interface Member {
  controller: Controller;
  inbox: Inbox;
}

/**
 * Inboxes that expect the same of one message. Once they have accepted the same frame, they would all count each further
 * frame alike, so a proxy counts for them until one is read or hears a frame alone, or the listeners change.
 */
class InboxGroup {
  readonly members: Member[] = [];
  readonly proxy: Inbox;

  private inStep: Inbox[] = [];
  private sender: Controller | undefined;
  private listening: ReadonlySet<Controller> | undefined;

  constructor(model: Inbox) {
    this.proxy = new Inbox(model.config, model.time);
  }

  receive(frame: FrameDecoder, sender: Controller, listening: ReadonlySet<Controller>): void {
    if (sender === this.sender && listening === this.listening) this.proxy.receive(frame);
    else this.receiveEach(frame, sender, listening);
  }

  /** Hands the proxy's counts to the inboxes that it stood for. */
  settle(): void {
    if (this.sender === undefined) return;
    for (const inbox of this.inStep) inbox.absorb(this.proxy);
    this.sender = undefined;
  }

  private receiveEach(frame: FrameDecoder, sender: Controller, listening: ReadonlySet<Controller>): void {
    this.settle();
    this.inStep = [];
    for (const { controller, inbox } of this.members) {
      if (controller === sender || !listening.has(controller)) continue;
      inbox.receive(frame);
      this.inStep.push(inbox);
    }
    if (!this.proxy.receive(frame)) return;
    this.proxy.clearTotals();
    this.sender = sender;
    this.listening = listening;
  }
}

/** The inboxes of all nodes on one bus, so that a whole frame is checked once and not by each receiver. */
export class SharedInboxes implements SharedReceiver {
  private readonly groupsByKey = new Map<number, InboxGroup[]>();

  join(controller: Controller, inbox: Inbox): void {
    const key = arbitrationKey(inbox.config.id);
    const groups = this.groupsByKey.get(key) ?? [];
    this.groupsByKey.set(key, groups);
    let group = groups.find(({ proxy }) => proxy.countsLike(inbox));
    if (!group) groups.push((group = new InboxGroup(inbox)));
    group.members.push({ controller, inbox });
    inbox.group = group;
  }

  received(frame: FrameDecoder, sender: Controller, listening: ReadonlySet<Controller>): void {
    const groups = this.groupsByKey.get(arbitrationKey(frame));
    if (groups === undefined) return;
    for (let index = 0; index < groups.length; index++) groups[index]!.receive(frame, sender, listening);
  }
}

const inboxesByBus = new WeakMap<object, SharedInboxes>();

/** One for each bus, and so for each run. */
export function sharedInboxesOn(bus: object): SharedInboxes {
  const inboxes = inboxesByBus.get(bus) ?? new SharedInboxes();
  inboxesByBus.set(bus, inboxes);
  return inboxes;
}
