import { onTestFinished } from 'vitest';
import { arbitrationKey } from '../../host/can/identifier.js';
import { ReceptionCounter } from '../../host/judge/receptions.js';
import { Inbox } from '../../host/sim/node/inbox.js';
import { Outbox } from '../../host/sim/node/outbox.js';
import { SharedInboxes } from '../../host/sim/node/shared-inboxes.js';

/** Unlike a spy, it keeps no list of the calls. */
function wrap(target, method: string, wrapper) {
  const original = target[method];
  target[method] = function (...args) {
    return wrapper(this, () => original.apply(this, args), ...args);
  };
  onTestFinished(() => void (target[method] = original));
}

/**
 * Looks into the simulator, which knows the instance that each frame carries. The list that it returns grows by each
 * reception that the judge counts, with the true count beside it.
 */
export function watchTrueReceptions() {
  const instanceOnBus = new Map();
  const received = new Map();
  const judged = [];
  wrap(Outbox.prototype, 'headFrame', (outbox, headFrame) => {
    instanceOnBus.set(arbitrationKey(outbox.config.id), outbox.finished);
    return headFrame();
  });
  wrap(SharedInboxes.prototype, 'received', (_, __, frame, sender, listening) => {
    for (const controller of listening) if (controller !== sender) controller.client.received(frame);
  });
  wrap(Inbox.prototype, 'receive', (inbox, receive) => {
    if (!receive()) return false;
    const id = arbitrationKey(inbox.config.id);
    const key = `${inbox.time.traits.uid} ${id}`;
    received.set(key, (received.get(key) ?? new Set()).add(instanceOnBus.get(id)));
    return true;
  });
  wrap(ReceptionCounter.prototype, 'count', (_, count, flow, __, receivers) => {
    const receptions = count();
    for (const [i, reception] of receptions.entries()) {
      const key = `virtual-node-${receivers[i].chain.channel} ${arbitrationKey(flow.wire)}`;
      judged.push({ ...reception, id: flow.id, truth: received.get(key)?.size ?? 0 });
      received.delete(key);
    }
    return receptions;
  });
  return judged;
}
