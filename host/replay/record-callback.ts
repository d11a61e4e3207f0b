import type { BusRecord } from '../can/bus-record.js';
import type { ReplayOptions } from './options.js';

/** Calls a replay's `onRecord`. The simulated bus can neither wait for it nor take its error, so both are kept here. */
export class RecordCallback {
  /** While `onRecord` is at work. It never rejects. */
  busy: Promise<unknown> | undefined;
  failure: unknown;

  constructor(private readonly options: ReplayOptions) {}

  call(record: BusRecord, interfaceName: string): void {
    const fail = (error: unknown): void => void (this.failure ??= error);
    try {
      const result = this.options.onRecord?.(record, interfaceName);
      if (!(result instanceof Promise)) return;
      const busy = Promise.all([this.busy, result.catch(fail)]).then(() => {
        if (this.busy === busy) this.busy = undefined;
      });
      this.busy = busy;
    } catch (error) {
      fail(error);
    }
  }

  /** Waits for the last call, unless the replay is stopped. */
  async finished(): Promise<void> {
    const {
      busy,
      options: { signal },
    } = this;
    if (!busy || signal?.aborted) return;
    await new Promise((resolve) => {
      signal?.addEventListener('abort', resolve, { once: true });
      void busy.then(resolve).then(() => signal?.removeEventListener('abort', resolve));
    });
  }
}
