// What a script can do on a running bench.
import type { SignalCondition } from '../campaign/expect/expectation.js';
import { equalTo } from '../campaign/expect/read-signal.js';
import { requestBytes } from '../campaign/expect/schema.js';
import { MAX_DURATION_US } from '../campaign/schema.js';
import type { Frame } from '../can/frame.js';
import { byPriority } from '../can/identifier.js';
import { formatTime } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import { ObjectSource } from '../input/key-source.js';
import { keys, timeUs } from '../input/schema.js';
import { isOf } from '../judge/expect/check.js';
import { ConditionTest } from '../judge/expect/condition.js';
import { findMessage, parseMessageKey } from '../messages/find-message.js';
import { MessageDecoder } from '../messages/signals/decode.js';
import { findSignal } from '../messages/signals/find.js';
import { rawValueOf, type SignalInput } from '../messages/signals/raw-value.js';
import { dtcsOf, readDtcsRequest } from '../protocols/uds/dtc.js';
import { describeUds } from '../protocols/uds/services.js';
import { inject, type FaultSpec, type Subject } from './inject.js';
import { SeenFrames, type SeenFrame, type TimedFrame } from './seen-frames.js';
import { setSignals } from './set-signals.js';

/** A time as a campaign gives it, such as `'150ms'`. A bare number is in milliseconds. */
export type Time = string | number;

const TIME = keys({ time: timeUs(0, MAX_DURATION_US) });
const REQUEST = keys({ request: requestBytes });

/** A running bench. Await each call before the next: in virtual time, the bus stands still between them. */
export class ScriptedBench {
  private readonly frames: SeenFrames;
  private call: Promise<unknown> | undefined;
  private isClosed = false;

  /** @param subject The running case. `runScript` makes the bench. */
  constructor(private readonly subject: Subject) {
    this.frames = new SeenFrames(subject.running);
  }

  /** From the start of the case. */
  get nowUs(): number {
    return this.subject.running.nowUs;
  }

  /** Lets that time pass. */
  advance(time: Time): Promise<void> {
    return this.act(() => this.pass(readTimeUs('advance', time)));
  }

  /** Gives signals of the rest bus these values from their next frames on, as in `{ 'Command.Speed': 84 }`. */
  set(signals: Record<string, SignalInput>): Promise<void> {
    return this.act(() => setSignals(this.subject, signals));
  }

  /** Starts a fault, written as in a campaign, now or at its `at`. Returns that time in µs, without waiting for it. */
  inject(fault: FaultSpec): Promise<number> {
    return this.act(() => inject(this.subject, fault));
  }

  /** Waits for the next frame of a message, given by name or id. Throws if none comes within the time. */
  waitForFrame(message: string | number, within: Time): Promise<SeenFrame> {
    return this.alone(async () => {
      const id = findMessage(this.subject.whole.set, parseMessageKey(String(message)), { file: 'waitForFrame' });
      const missed = (limit: string): string => `no frame of ${message} came ${limit}`;
      return this.waitFor((frame) => isOf(frame, id), readTimeUs('waitForFrame', within), missed);
    });
  }

  /**
   * Waits for a frame in which a signal has a physical value, a name of its value table, or a value that passes a test.
   * Throws if none comes within the time.
   */
  waitForValue(signal: string, value: SignalInput | ((value: number) => boolean), within: Time): Promise<SeenFrame> {
    return this.alone(async () => {
      const test = this.conditionOf(signal, typeof value === 'function' ? undefined : value);
      let last: Frame | undefined;
      const matches = (frame: Frame): boolean => {
        const reading = test.read(frame);
        if (!reading) return false;
        last = frame;
        return typeof value === 'function' ? value(reading.value) : reading.holds;
      };
      const wanted = typeof value === 'function' ? 'pass the test' : `become ${value}`;
      const missed = (limit: string): string =>
        `${signal} did not ${wanted} ${limit}; ${last ? `it was last ${test.describe(last)}` : 'no frame carried it'}`;
      return this.waitFor(matches, readTimeUs('waitForValue', within), missed);
    });
  }

  /**
   * Sends a UDS request, such as `'22 F1 90'`, to a device under the campaign's `diagnostics`. Returns the final response,
   * also a negative one, or no bytes if the request suppressed it. Throws if none comes.
   */
  request(device: string, request: string | ArrayLike<number>): Promise<Uint8Array> {
    return this.act(async () => {
      const text =
        typeof request === 'string'
          ? request
          : Array.from(request, (byte) => byte.toString(16).padStart(2, '0')).join('');
      const bytes = new ObjectSource('request', { request: text }, '.').read(REQUEST).request;
      this.refuseBlindness('request');
      const outcome = await this.subject.running.request(device, bytes);
      if (outcome.kind === 'response') return outcome.data;
      if (outcome.kind === 'suppressed') return new Uint8Array();
      throw new Error(`${device} did not answer ${describeUds(Uint8Array.from(bytes))}: ${outcome.reason}`);
    });
  }

  /** The device's trouble codes, as `U0100-87`. By default, those that are "test failed" or "confirmed". */
  async readDtcs(device: string, statusMask?: number): Promise<string[]> {
    const response = await this.request(device, readDtcsRequest(statusMask));
    const dtcs = dtcsOf(response);
    if (!dtcs) throw new Error(`${device} answered ${describeUds(response)}, which is no list of DTCs`);
    return dtcs.map(({ name }) => name);
  }

  /** Refuses further calls, and lets one that is under way end. Returns whether there was one. */
  static async close(bench: ScriptedBench): Promise<boolean> {
    const { call } = bench;
    bench.isClosed = true;
    await call?.catch(() => {});
    return call !== undefined;
  }

  private alone<T>(action: () => Promise<T>): Promise<T> {
    if (this.isClosed) return Promise.reject(scriptEnded());
    if (this.call) return Promise.reject(new InputError(SCRIPT, 'two calls overlap', 'await each before the next'));
    const call = action().finally(() => (this.call = undefined));
    this.call = call;
    return call;
  }

  private act<T>(action: () => Promise<T>): Promise<T> {
    return this.alone(async () => {
      this.frames.forget();
      return action();
    });
  }

  /** Past the duration the rest bus is silent, which a script would take for the device's doing. */
  private async pass(timeUs: number): Promise<void> {
    const { running, whole } = this.subject;
    if (this.isClosed) throw scriptEnded();
    if (running.nowUs + timeUs > whole.durationUs) {
      const problem = `the script needs more than the campaign's ${formatTime(whole.durationUs)}`;
      throw new InputError(whole.placeOf('duration'), problem, 'lengthen the duration');
    }
    if (!(await running.advance(timeUs))) throw scriptEnded();
  }

  private async waitFor(
    matches: (frame: Frame) => boolean,
    withinUs: number,
    describeMiss: (limit: string) => string,
  ): Promise<SeenFrame> {
    this.refuseBlindness('a wait');
    const limit = `within ${formatTime(withinUs)} of ${formatTime(this.nowUs)}`;
    const found = await this.frames.next(matches, withinUs, (stepUs) => this.pass(stepUs));
    if (!found) throw new Error(describeMiss(limit));
    return this.decoded(found);
  }

  private decoded({ timeUs, frame }: TimedFrame): SeenFrame {
    const layout = this.subject.whole.set.layouts?.find((each) => byPriority(each, frame) === 0);
    return { timeUs, frame, signals: layout ? new MessageDecoder(layout).decode(frame.data) : {} };
  }

  private conditionOf(key: string, value: SignalInput | undefined): ConditionTest {
    const place = { file: `waitForValue(${key})` };
    const { layout, signal } = findSignal(this.subject.whole.set, key, place);
    const holds = value === undefined ? ANY_VALUE : equalTo(signal, rawValueOf(signal, value, place));
    return new ConditionTest({ layout, signal: signal.name, holds });
  }

  private refuseBlindness(what: string): void {
    if (this.subject.running.parts.observed) return;
    throw new InputError(SCRIPT, `${what} needs a monitor, and the bench has none`, 'add one to the bench file');
  }
}

const SCRIPT = { file: 'the script' };
const ANY_VALUE: SignalCondition['holds'] = { range: [-Infinity, Infinity] };

function scriptEnded(): InputError {
  return new InputError(SCRIPT, 'the bench no longer runs', 'use it only inside runScript, and await each call');
}

function readTimeUs(call: string, time: Time): number {
  return new ObjectSource(call, { time }, '.').read(TIME).time;
}
