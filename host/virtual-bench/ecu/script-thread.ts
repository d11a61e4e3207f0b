// A JavaScript device. Each case gives it a new thread: its modules start afresh, and it cannot hang or end the host.
import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { realClock, sleep } from '../../bench/clock.js';
import { packagePath } from '../../record/package-path.js';
import { DeviceFailure, type DeviceCode } from '../../sim/devices/ticked-device.js';
import type { DeviceOutput } from './output.js';
import type { ScriptCall, ScriptNews, ScriptResult, ScriptSetup } from './script-messages.js';
import { DEVICE_TURN } from './script-messages.js';

const MAIN = packagePath('dist', 'host', 'virtual-bench', 'ecu', 'script-main.js');
const LOAD_LIMIT_MS = 10_000;
const CALL_LIMIT_MS = 2000;
const MAX_HEAP_MB = 512;

export class ScriptThread {
  private readonly worker: Worker;
  private readonly channel = new MessageChannel();
  private readonly turn = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  /** How many frames of the inbox the thread has been given. */
  private framesGiven = 0;

  constructor(
    path: string,
    env: Record<string, string>,
    private readonly output: DeviceOutput,
  ) {
    const port = this.channel.port2;
    const workerData: ScriptSetup = { url: pathToFileURL(path).href, port, turn: this.turn };
    this.worker = new Worker(MAIN, {
      workerData,
      transferList: [port],
      env: { ...process.env, ...env },
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    }).on('error', (error) => output.add(`${String(error)}\n`));
  }

  /** Rejects with a `DeviceFailure`. */
  async load(signal: AbortSignal): Promise<void> {
    const over = new AbortController();
    const loaded = await Promise.race([
      once(this.worker, 'message').then(Boolean, () => false),
      new Promise<void>((resolve) => this.worker.once('exit', () => resolve())),
      sleep(realClock, LOAD_LIMIT_MS, AbortSignal.any([signal, over.signal])),
    ]);
    over.abort();
    this.takeNews();
    if (!loaded && !signal.aborted) throw new DeviceFailure(`did not load within ${LOAD_LIMIT_MS / 1000} s`);
  }

  readonly code: DeviceCode = (entry, calls) => {
    const { nowUs, stateCode, freeMailboxes, inbox } = calls;
    const call: ScriptCall = { entry, nowUs, stateCode, freeMailboxes, received: inbox.slice(this.framesGiven) };
    this.channel.port1.postMessage(call);
    this.awaitTurn();
    const result = this.takeNews();
    if (!result) throw new DeviceFailure(`loops: ${entry} did not return within ${CALL_LIMIT_MS / 1000} s`);
    inbox.splice(0, result.framesRead);
    this.framesGiven = inbox.length;
    for (const frame of result.sent) calls.send(frame);
    if (result.recovers) calls.recover();
  };

  async end(): Promise<void> {
    this.channel.port1.close();
    await this.worker.terminate();
  }

  private awaitTurn(): void {
    Atomics.store(this.turn, 0, DEVICE_TURN);
    Atomics.notify(this.turn, 0);
    // The notice that ended the last call may wake this one.
    while (Atomics.wait(this.turn, 0, DEVICE_TURN, CALL_LIMIT_MS) === 'ok');
  }

  private takeNews(): ScriptResult | undefined {
    for (let taken; (taken = receiveMessageOnPort(this.channel.port1));) {
      const news = taken.message as ScriptNews;
      if (news.kind === 'result') return news;
      if (news.kind === 'failure') throw new DeviceFailure(news.problem);
      this.output.add(news.text);
    }
    return undefined;
  }
}
