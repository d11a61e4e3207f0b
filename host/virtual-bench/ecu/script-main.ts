// The thread of a JavaScript device. It runs only while the simulation waits for it, so its time is virtual.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import type { DeviceFrame } from '../../sim/devices/device-frame.js';
import type { Entry } from '../../sim/devices/ticked-device.js';
import { MAX_OUTPUT_CHARACTERS, OUTPUT_FLOOD } from './output.js';
import type { ScriptCall, ScriptNews, ScriptResult, ScriptSetup } from './script-messages.js';
import { DEVICE_TURN, HOST_TURN } from './script-messages.js';

/** Each write is a message to the host, so it counts for this much at least. */
const LEAST_WRITE_CHARACTERS = 64;

type Script = Record<Entry, (calls: object) => unknown>;

const { url, port, turn } = workerData as ScriptSetup;
const inbox: DeviceFrame[] = [];
let call: ScriptCall;
let result: ScriptResult;
let printedInCall = 0;

const calls = {
  canrig_send({
    id,
    flags = 0,
    data = [],
    size = data.length,
  }: Omit<Partial<DeviceFrame>, 'data'> & { id: number; data?: number[] }): number {
    if (result.sent.length === call.freeMailboxes) return 0;
    result.sent.push({ id, flags, size, data: Uint8Array.from(data) });
    return 1;
  },
  canrig_receive(): DeviceFrame | undefined {
    if (inbox.length > 0) result.framesRead++;
    return inbox.shift();
  },
  canrig_state: () => call.stateCode,
  canrig_recover: () => void (result.recovers = true),
  canrig_now_us: () => call.nowUs,
};

function handBack(news: ScriptNews): void {
  port.postMessage(news);
  Atomics.store(turn, 0, HOST_TURN);
  Atomics.notify(turn, 0);
}

function fail(problem: string): never {
  handBack({ kind: 'failure', problem });
  return process.exit();
}

/** A thread's own streams need its event loop, which does not turn here. */
function print(chunk: string | Uint8Array): boolean {
  const text = typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString();
  port.postMessage({ kind: 'output', text } satisfies ScriptNews);
  printedInCall += Math.max(text.length, LEAST_WRITE_CHARACTERS);
  if (printedInCall > MAX_OUTPUT_CHARACTERS) fail(OUTPUT_FLOOD);
  return true;
}

function describe(error: unknown): string {
  const place = error instanceof Error && /\/([^/\n]+:\d+):\d+\)?$/m.exec(error.stack ?? '');
  return `${String(error)}${place ? ` (at ${place[1]})` : ''}`;
}

async function load(): Promise<Script> {
  const module = await import(url).catch((error: unknown) => fail(`could not be loaded: ${describe(error)}`));
  const script: Script = 'ecu_tick' in module ? module : { ...module, ...module.default };
  const missing = (['ecu_init', 'ecu_tick'] as const).find((name) => typeof script[name] !== 'function');
  return missing ? fail(`does not export the function ${missing}`) : script;
}

function serve(script: Script): void {
  while (Atomics.load(turn, 0) !== DEVICE_TURN) Atomics.wait(turn, 0, HOST_TURN);
  call = receiveMessageOnPort(port)!.message as ScriptCall;
  result = { kind: 'result', sent: [], framesRead: 0, recovers: false };
  printedInCall = 0;
  inbox.push(...call.received);
  try {
    if (script[call.entry](calls) instanceof Promise)
      fail(`has an async ${call.entry}, but time stands still in a call`);
  } catch (error) {
    fail(`threw in ${call.entry}: ${describe(error)}`);
  }
  handBack(result);
}

process.stdout.write = process.stderr.write = print;
process.on('exit', (code) => handBack({ kind: 'failure', problem: `exited with status ${code}` }));
const script = await load();
parentPort!.postMessage('loaded');
for (;;) serve(script);
