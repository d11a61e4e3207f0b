import { appendFileSync, closeSync, existsSync, openSync } from 'node:fs';
import { sleepUntil } from '../bench/clock.js';
import { RATE_RANGES, type TransportRates } from '../bench/transport/rates.js';
import type { BusRecord } from '../can/bus-record.js';
import { decodeErrorReport, describeErrorReport } from '../can/error-report.js';
import { InputError } from '../input/input-error.js';
import { checkNumberOptions } from '../input/number-options.js';
import { RecordingLog } from './log.js';
import { sourceOf, type Listeners, type RecordedBus } from './source.js';

/** Where a recording goes, and when it ends. The simulated bus needs `durationUs` or `count`. */
export interface RecordOptions extends TransportRates {
  /** The candump log to write. */
  out?: string;
  /** Replace `out` if it exists. */
  force?: boolean;
  /** Stop after this long. Default: when the signal aborts. */
  durationUs?: number;
  /** Stop after this many frames. */
  count?: number;
  /** The interface's name in the log. Default: that of a SocketCAN interface, else `can0`, or `sim0` if simulated. */
  name?: string;
  /** Never acknowledge a frame. It is set on an slcan adapter, and checked on SocketCAN. */
  listenOnly?: boolean;
  /** With `listenOnly`, accept an adapter that cannot listen only. The summary then has `acknowledged`. */
  allowAck?: boolean;
  /** Ends the recording, which then resolves as usual. */
  signal?: AbortSignal;
  /** Gets the log's text, some whole lines at a time. */
  onText?: (text: string) => void;
  /** Gets each frame, error frame and loss that is logged. */
  onRecord?: (record: BusRecord) => void;
  /** Called once the bus is open, with its name. */
  onStart?: (busName: string) => void;
  /** Gets each problem that the recording goes on after, and each change of the controller's error state. */
  onWarning?: (text: string) => void;
  /** Gets the summary at the end, also of a recording that failed midway and is about to reject. */
  onSummary?: (summary: RecordingSummary) => void;
}

/** What a recording holds. `canrig capture record --json` prints it. */
export interface RecordingSummary {
  /** Data and remote frames. */
  frames: number;
  /** Error frames, which are the interface's reports. */
  errorFrames: number;
  /** Places where frames went missing, each a `DROPCOUNT` line. The log is complete only if this is 0. */
  losses: number;
  /** At least this many frames went missing. Some losses have no known size. */
  lostFrames: number;
  /** The bus was the simulated one. */
  simulated: boolean;
  /** Present if the adapter could not listen only, and `allowAck` accepted that. */
  acknowledged?: true;
}

/**
 * Logs a bus in candump format, with error frames and with losses marked, as `canrig capture record` does.
 * @param bus The interface to listen to, or a message set for a simulated bus.
 * @param options The file or the callbacks that get the log, and when to stop.
 * @returns The totals. Rejects with an `InputError` for bad options, and with a `BenchError` if the bus fails. What was
 *   recorded until then stays in the log.
 */
export async function recordBus(bus: RecordedBus, options: RecordOptions = {}): Promise<RecordingSummary> {
  checkOptions(bus, options);
  const source = await sourceOf(bus, options);
  const { name = source.name, out, durationUs = Infinity, count = Infinity, signal } = options;
  const stop = new AbortController();
  const ended = signal ? AbortSignal.any([signal, stop.signal]) : stop.signal;
  const log = new RecordingLog(name, count, stop, options.onRecord);
  const transport = await source.open(listenersOf(log, name, options), ended);
  let file: number | undefined;
  let acknowledged = false;
  try {
    if (options.listenOnly && options.allowAck) acknowledged = (await transport.status()).listenOnly === false;
    // After the bus, so that an earlier log is not overwritten if the bus cannot be opened.
    file = out === undefined ? undefined : createFile(out);
    log.writeTo((text) => {
      if (file !== undefined) appendFileSync(file, text);
      options.onText?.(text);
    });
    options.onStart?.(transport.name);
    await sleepUntil(source.clock, source.clock.nowMs() + durationUs / 1000, ended);
  } finally {
    stop.abort();
    await transport.close();
    log.flush();
    if (file !== undefined) closeSync(file);
  }
  const summary: RecordingSummary = { ...log.totals, simulated: bus.kind === 'sim' };
  if (acknowledged) summary.acknowledged = true;
  options.onSummary?.(summary);
  if (log.failure) throw log.failure;
  return summary;
}

function listenersOf(log: RecordingLog, name: string, { onWarning = () => {} }: RecordOptions): Listeners {
  return {
    onRecord(record) {
      if (record.kind === 'error' && decodeErrorReport(record).state)
        onWarning(`${name}: ${describeErrorReport(record)}`);
      log.add(record);
    },
    onWarning,
    onFailure: (error) => log.fail(error),
  };
}

function checkOptions(bus: RecordedBus, options: RecordOptions): void {
  checkNumberOptions(options, { durationUs: { least: 0 }, count: { least: 1, whole: true }, ...RATE_RANGES });
  const { name, out, force, durationUs = Infinity, count = Infinity } = options;
  if (bus.kind === 'sim' && durationUs === Infinity && count === Infinity) {
    const file = `sim:${typeof bus.messages === 'string' ? bus.messages : bus.messages.file}`;
    throw new InputError({ file }, 'simulated time would run without end', 'add --duration or -n');
  }
  if (name !== undefined && !/^[!-~]{1,15}$/.test(name)) {
    throw new InputError({ file: '--name' }, `"${name}" is no interface name`, 'use up to 15 letters and digits');
  }
  if (out === undefined) return;
  if (/\.(asc|blf|trc|pcapng|gz)$/i.test(out)) {
    const fix = 'name a .log file, and run capture convert on it';
    throw new InputError({ file: out }, 'a recording is plain candump text', fix);
  }
  if (!force && existsSync(out)) {
    throw new InputError({ file: out }, 'this exists', 'name another file, or add --force to replace it');
  }
}

function createFile(path: string): number {
  try {
    return openSync(path, 'w');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError({ file: path }, `cannot write this (${code})`, 'name another file with --out');
  }
}
