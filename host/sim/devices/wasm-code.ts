// A device's code as a WebAssembly module that was built against canrig.h.
import { MAX_FD_SIZE } from '../../can/frame.js';
import { DeviceFailure, type DeviceCalls, type DeviceCode, type Entry } from './ticked-device.js';

type Exports = Record<Entry, () => void> & { memory: { buffer: ArrayBuffer }; _initialize?: () => void };

/** Node has this global, but its types come only with those of the DOM. */
declare const WebAssembly: {
  Module: {
    new (bytes: Uint8Array): object;
    exports(module: object): { name: string }[];
    imports(module: object): { module: string; name: string }[];
  };
  Instance: new (module: object, imports: object) => { exports: Exports };
};

const IMPORTS = ['canrig_send', 'canrig_receive', 'canrig_state', 'canrig_recover', 'canrig_now_us'] as const;
/** The places in a `canrig_frame`, after its id. */
const FLAGS = 4;
const SIZE = 5;
const DATA = 8;
const MAX_STACK_NAMES = 5;

/** Gives a maker of fresh instances. It throws, with the cause, if the module is no device. */
export function compileWasmDevice(bytes: Uint8Array): () => DeviceCode {
  const module = new WebAssembly.Module(bytes);
  const imported = WebAssembly.Module.imports(module);
  const foreign = imported.find((each) => each.module !== 'canrig' || !IMPORTS.some((name) => name === each.name));
  if (foreign) throw new Error(`it imports ${foreign.module}.${foreign.name}, which canrig.h does not have`);
  const passesFrames = imported.some(({ name }) => name === 'canrig_send' || name === 'canrig_receive');
  const exported = WebAssembly.Module.exports(module).map(({ name }) => name);
  const missing = ['ecu_init', 'ecu_tick', ...(passesFrames ? ['memory'] : [])].find(
    (name) => !exported.includes(name),
  );
  if (missing) throw new Error(`it does not export ${missing}`);
  return () => codeOf(module);
}

function codeOf(module: object): DeviceCode {
  let exports: Exports;
  return (entry, calls) => {
    try {
      // A module may run code as it is instantiated, so that is a part of its first call.
      if (entry === 'ecu_init') {
        ({ exports } = new WebAssembly.Instance(module, { canrig: importsFor(calls, () => exports.memory.buffer) }));
        exports._initialize?.();
      }
      exports[entry]();
    } catch (error) {
      throw error instanceof DeviceFailure
        ? error
        : new DeviceFailure(`trapped in ${entry}: ${describeTrap(error as Error)}`);
    }
  };
}

function importsFor(calls: DeviceCalls, memory: () => ArrayBuffer): Record<(typeof IMPORTS)[number], unknown> {
  const frameAt = (address: number): { view: DataView; data: Uint8Array } => {
    const buffer = memory();
    if (address < 0 || address + DATA + MAX_FD_SIZE > buffer.byteLength) {
      throw new DeviceFailure('gave the address of a frame that lies outside its memory');
    }
    return { view: new DataView(buffer, address), data: new Uint8Array(buffer, address + DATA, MAX_FD_SIZE) };
  };
  return {
    canrig_send(address: number): boolean {
      const { view, data } = frameAt(address);
      return calls.send({ id: view.getUint32(0, true), flags: view.getUint8(FLAGS), size: view.getUint8(SIZE), data });
    },
    canrig_receive(address: number): boolean {
      const frame = calls.inbox.shift();
      if (!frame) return false;
      const { view, data } = frameAt(address);
      view.setUint32(0, frame.id, true);
      view.setUint32(FLAGS, frame.flags, true);
      view.setUint8(SIZE, frame.size);
      data.fill(0).set(frame.data);
      return true;
    },
    canrig_state: () => calls.stateCode,
    canrig_recover: () => calls.recover(),
    canrig_now_us: () => BigInt(calls.nowUs),
  };
}

/** With the functions that were running, innermost first, if the module has their names. */
function describeTrap({ message, stack = '' }: Error): string {
  const names = [...stack.matchAll(/at (\S+) \(wasm:/g)].map(([, name]) => name).slice(0, MAX_STACK_NAMES);
  return names.length > 0 ? `${message} (at ${names.join(', from ')})` : message;
}
