// Turns the frames of a capture into signal values.
import { formatIdentifier, type Identifier } from '../can/identifier.js';
import type { Place } from '../input/input-error.js';
import type { MessageDecoder, SignalValues } from '../messages/signals/decode.js';
import type { SignalSource } from '../messages/signals/find.js';
import { FrameDecoder } from '../messages/signals/frame-decoder.js';
import { formatCount, listNames } from '../messages/wording.js';
import type { CaptureReader } from './read.js';
import type { CaptureSink, FrameSlot } from './record.js';

/** A frame's own time and identifier, with its physical values. */
export interface DecodedFrame extends Identifier {
  timeUs: number;
  /** The message's. */
  name: string;
  values: SignalValues;
}

/** Options of `decodeCapture`. */
export interface DecodeOptions {
  /** Each is `Message.Signal`, or a bare name for that signal in every message. Frames with none of them are skipped. */
  signals?: readonly string[];
  /** Where the user named those. */
  namedAt?: Place;
  /** Awaited after each piece of the capture, so that output can drain. */
  pause?: () => Promise<void>;
}

/** The payload is valid only during the call. With the decoder, it gives labels and raw values. */
export type DecodedListener = (frame: DecodedFrame, decoder: MessageDecoder, data: Uint8Array) => void;

const MAX_REMEMBERED_IDS = 10_000;

/**
 * Decodes every data frame that the database defines. Resolves with notes on the frames that it could not.
 * @param reader The capture.
 * @param set A message set with signals.
 * @param listener Takes each frame, in the order of the capture.
 * @param options The signals to decode.
 */
export async function decodeCapture(
  reader: CaptureReader,
  set: SignalSource,
  listener: DecodedListener,
  options: DecodeOptions = {},
): Promise<string[]> {
  const { signals, namedAt, pause } = options;
  const sink = new DecodingSink(new FrameDecoder(set, signals, namedAt), listener, signals !== undefined);
  const { timed } = await reader.scan(sink, pause);
  return [...(timed ? [] : ['the capture has no times, so every frame is at 0']), ...sink.notes(set.file)];
}

class DecodingSink implements CaptureSink {
  private decoded = 0;
  private unknown = 0;
  private short = 0;
  private readonly unknownIds = new Set<string>();
  private readonly shortNames = new Set<string>();
  private readonly interfaces = new Set<string>();

  constructor(
    private readonly decoders: FrameDecoder,
    private readonly listener: DecodedListener,
    private readonly isSelective: boolean,
  ) {}

  frame(slot: FrameSlot): void {
    if (slot.remote) return;
    const decoder = this.decoders.decoderOf(slot);
    if (!decoder) {
      this.unknown += 1;
      if (this.unknownIds.size < MAX_REMEMBERED_IDS) this.unknownIds.add(`0x${formatIdentifier(slot)}`);
      return;
    }
    const { timeUs, id, extended, size, data } = slot;
    const { name } = decoder.layout;
    if (size < decoder.layout.size) {
      this.short += 1;
      this.shortNames.add(name);
    }
    const values = decoder.decode(data, size);
    if (this.isSelective && Object.keys(values).length === 0) return;
    this.decoded += 1;
    this.interfaces.add(slot.interface);
    this.listener({ timeUs, id, extended, name, values }, decoder, data.subarray(0, size));
  }

  event(): void {}

  notes(database: string): string[] {
    const frames = (count: number): string => `${formatCount(count)} ${count === 1 ? 'frame' : 'frames'}`;
    return [
      this.unknown > 0 &&
        !this.isSelective &&
        `skipped ${frames(this.unknown)} that ${database} does not define: ${listNames([...this.unknownIds].sort())}`,
      this.short > 0 &&
        `${frames(this.short)} had fewer bytes than defined, so signals may be missing: ${listNames([...this.shortNames])}`,
      this.interfaces.size > 1 &&
        `frames of ${listNames([...this.interfaces])} were all decoded with one database; choose a bus with --interface`,
      this.decoded === 0 && `no frame holds ${this.isSelective ? 'the chosen signals' : `a message of ${database}`}`,
    ].filter((note) => note !== false);
  }
}
