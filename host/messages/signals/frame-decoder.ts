// Matches frames to the messages of a database.
import { arbitrationKey, type Identifier } from '../../can/identifier.js';
import type { Place } from '../../input/input-error.js';
import { MessageDecoder } from './decode.js';
import { findSignals, layoutsOf, type SignalSource } from './find.js';
import type { MessageLayout } from './signal.js';

/** J1939's null address, which databases write for "any sender". */
const ANY_SOURCE = 0xfe;
/** Below this PDU format, the byte that follows is a destination address and no part of the PGN. */
const FIRST_BROADCAST_FORMAT = 240;

/** The J1939 parameter group number in a 29-bit id. */
export function pgnOf(id: number): number {
  const group = (id >> 8) & 0x3ffff;
  return ((group >> 8) & 0xff) < FIRST_BROADCAST_FORMAT ? group & ~0xff : group;
}

/** Finds the decoder for each frame of a bus. */
export class FrameDecoder {
  private readonly byId = new Map<number, MessageDecoder>();
  private readonly byPgn = new Map<number, MessageDecoder[]>();

  /**
   * @param set A message set with signals.
   * @param signals The signals to decode, each as `Message.Signal` or as a bare name. The default is all.
   * @param place Where the user named those.
   */
  constructor(set: SignalSource, signals?: readonly string[], place: Place = { file: set.file }) {
    const layouts = layoutsOf(set, { file: set.file });
    const wanted =
      signals && new Set(signals.flatMap((path) => findSignals(set, path, place)).map(({ signal }) => signal));
    for (const layout of layouts) {
      this.add(new MessageDecoder(layout, wanted && layout.signals.filter((signal) => wanted.has(signal))));
    }
  }

  /** Undefined for a frame that the database does not define. A J1939 frame is matched by its PGN if not by its id. */
  decoderOf(frame: Identifier): MessageDecoder | undefined {
    return this.byId.get(arbitrationKey(frame)) ?? (frame.extended ? this.decoderOfGroup(frame.id) : undefined);
  }

  private add(decoder: MessageDecoder): void {
    const { layout } = decoder;
    this.byId.set(arbitrationKey(layout), decoder);
    if (layout.j1939) this.byPgn.set(pgnOf(layout.id), [...(this.byPgn.get(pgnOf(layout.id)) ?? []), decoder]);
  }

  /** A proprietary PGN means something else from each sender, so among several definitions the addresses must agree. */
  private decoderOfGroup(id: number): MessageDecoder | undefined {
    const group = this.byPgn.get(pgnOf(id));
    if (!group || group.length === 1) return group?.[0];
    const first = (matches: (layout: MessageLayout) => boolean): MessageDecoder | undefined =>
      group.find(({ layout }) => matches(layout));
    return (
      first((layout) => (layout.id & 0xffff) === (id & 0xffff)) ??
      first((layout) => (layout.id & 0xff) === (id & 0xff)) ??
      first((layout) => (layout.id & 0xff) === ANY_SOURCE)
    );
  }
}
