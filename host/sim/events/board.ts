import { Refusal } from '../../../firmware-protocol/codec.js';
import type { Args } from '../../../firmware-protocol/commands.js';
import { EVENTS_CAPABILITY, XR_CAPABILITY } from '../../../firmware-protocol/events.js';
import { MAX_STANDARD_ID } from '../../can/identifier.js';
import { FILTER_SIZES, mostHashes } from '../../protocols/events/bloom.js';
import { countIds, mostSources, usesXr } from '../../protocols/events/layout.js';
import type { BoardServices, NodeProtocol } from '../boards/node-protocol.js';
import { sharedInboxesOn } from '../node/shared-inboxes.js';
import { SinkNode } from './sink-node.js';
import { SourceNode } from './source-node.js';

function wrongKeyOf(network: Args<'evnet'>): string | undefined {
  const { method, sources, nodes, id, m, k, exclusive, poll } = network;
  const wrong = {
    sources: sources < nodes || sources > mostSources(network),
    id: id + countIds(network) - 1 > MAX_STANDARD_ID,
    m: !FILTER_SIZES.some((size) => size === m),
    k: k < 1 || k > mostHashes(m),
    exclusive: exclusive && method !== 'bitmap',
    poll: poll !== undefined && !usesXr(network),
  };
  return Object.entries(wrong).find(([, isWrong]) => isWrong)?.[0];
}

/** The requests of event notification on a virtual node. */
export function eventsOnBoard(board: BoardServices): NodeProtocol {
  let network: Args<'evnet'> | undefined;
  let config: Args<'evsource'> | undefined;
  let source: SourceNode | undefined;
  let sink: SinkNode | undefined;
  return {
    capability: EVENTS_CAPABILITY,
    handlers: {
      evnet(args) {
        board.requireIdle();
        const wrongKey = wrongKeyOf(args);
        if (wrongKey) throw new Refusal('field', wrongKey);
        network = args;
        config = undefined;
        return {};
      },
      evsource(args) {
        board.requireIdle();
        if (args.node >= board.started(network).nodes) throw new Refusal('field', 'node');
        config = args;
        return {};
      },
      evstat: () => board.started(source).backlog.totals,
      evhist: ({ from }) => board.started(source).backlog.readHistogram(from),
      evsink: () => board.started(sink).totals,
    },
    clear: () => (network = config = source = sink = undefined),
    begin(setup, bus) {
      if (!network) return undefined;
      bus.stuffBitsTakeTime = network.stuffing;
      if (!config) return (sink = new SinkNode(setup, board, network));
      return (source = new SourceNode(setup, board, network, config, sharedInboxesOn(bus)));
    },
  };
}

/** CAN XR is a trait of the controller, and has no request of its own. */
export function xrOnBoard(): NodeProtocol {
  return { capability: XR_CAPABILITY, handlers: {}, clear: () => {}, begin: () => undefined };
}
