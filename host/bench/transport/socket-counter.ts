import { randomInt } from 'node:crypto';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import type { CanKernel, RawChannel } from './can-kernel.js';

/**
 * Counts the frames that the kernel offered to one socket, which the addon cannot. The kernel counts the matches of
 * every filter. A filter and its inverse together pass each frame once, and a random identifier marks them as ours.
 */
export class SocketCounter {
  private readonly row: RegExp;

  constructor(
    channel: RawChannel,
    private readonly kernel: CanKernel,
  ) {
    const filter = { id: randomInt(MAX_EXTENDED_ID), mask: MAX_EXTENDED_ID };
    channel.setRxFilters([filter, { ...filter, invert: true }]);
    // The columns are device, identifier, mask, function, owner and matches.
    this.row = new RegExp(`^ *\\S+ +0*${filter.id.toString(16)} +1fffffff +\\S+ +\\S+ +(\\d+)`, 'm');
  }

  /** The socket's own frames count too. Undefined where the kernel does not publish its lists. */
  offered(): number | undefined {
    const [plain, inverse] = ['fil', 'inv'].map((list) =>
      this.row.exec(this.kernel.read(`/proc/net/can/rcvlist_${list}`) ?? ''),
    );
    return plain && inverse ? Number(plain[1]) + Number(inverse[1]) : undefined;
  }
}
