import type { Args, Reply } from '../../../firmware-protocol/commands.js';
import type { FrameDecoder } from '../../can/decoder.js';
import { codeOf, type EventCode } from '../../protocols/events/codes.js';
import { countIds } from '../../protocols/events/layout.js';
import type { BoardServices } from '../boards/node-protocol.js';
import { Node, type NodeSetup } from '../node/node.js';

/** Looks for every source in every frame. Its controller is an ordinary one, which knows nothing of CAN XR. */
export class SinkNode extends Node {
  readonly totals: Reply<'evsink'> = { frames: 0, detected: 0 };

  private readonly code: EventCode;

  constructor(
    setup: NodeSetup,
    private readonly board: BoardServices,
    private readonly network: Args<'evnet'>,
  ) {
    super(setup, board, (values) => board.emit({ name: 'state', values }));
    this.code = codeOf(network);
  }

  override received(frame: FrameDecoder): void {
    const { id, extended, remote, data, size } = frame;
    const { network, totals } = this;
    if (extended || remote || id < network.id || id >= network.id + countIds(network)) return super.received(frame);
    totals.frames++;
    totals.detected += this.code.decode(id, data, size).length;
    if (network.trace)
      this.board.emit({ name: 'evheard', values: { t: this.time.nowUs(), id, data: data.slice(0, size) } });
  }
}
