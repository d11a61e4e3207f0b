import type { CaptureEvent, CaptureSink, FrameSlot } from '../record.js';

/** Turns records into the bytes of a file, which the caller takes as they come. */
export abstract class CaptureWriter implements CaptureSink {
  /** What the format could not hold. */
  readonly notes = new Set<string>();
  protected bytes = Buffer.allocUnsafe(1 << 20);
  protected length = 0;

  abstract frame(slot: FrameSlot): void;
  abstract event(event: CaptureEvent): void;

  /** Writes what ends a file, in a format that has such a thing. */
  end?(): void;

  /** The bytes since the last call. They are valid until the next record. */
  take(): Buffer {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  protected reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (this.length + count));
  }

  protected line(text: string): void {
    this.reserve(3 * text.length + 1);
    this.length += this.bytes.write(`${text}\n`, this.length);
  }
}
