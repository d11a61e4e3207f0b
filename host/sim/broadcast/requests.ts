import { BROADCAST_CAPABILITY } from '../../../firmware-protocol/broadcast.js';
import { Refusal } from '../../../firmware-protocol/codec.js';
import type { Args } from '../../../firmware-protocol/commands.js';
import { byPriority } from '../../can/identifier.js';
import { protocolOfData } from '../../protocols/broadcast/identifiers.js';
import type { NodeProtocolFactory } from '../boards/node-protocol.js';
import { BroadcastNode } from './node.js';

/** The requests of BROADCAST.md on a virtual node. */
export const broadcastProtocol: NodeProtocolFactory = (board) => {
  let streams: Args<'stream'>[] = [];
  let node: BroadcastNode | undefined;
  const isInOrder = ({ i, id }: Args<'stream'>): boolean =>
    streams.every((other) => other.i === i || Math.sign(byPriority(other.id, id)) === Math.sign(other.i - i));
  return {
    capability: BROADCAST_CAPABILITY,
    handlers: {
      stream(stream) {
        if (!protocolOfData(stream.id) || !isInOrder(stream)) throw new Refusal('field', 'id');
        return board.store(streams, stream);
      },
      streamstat: ({ i }) => board.slotOf(node?.totals, i),
    },
    clear() {
      streams = [];
      node = undefined;
    },
    begin: (setup, bus) => (node = streams.length > 0 ? new BroadcastNode(setup, streams, board, bus) : undefined),
  };
};
