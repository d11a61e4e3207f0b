// A user's firmware in virtual time: a WebAssembly or a JavaScript module.
import { readFileSync, statSync } from 'node:fs';
import type { FirmwareEcu } from '../../bench/ecu-keys.js';
import type { InputError } from '../../input/input-error.js';
import type { DeviceSite } from '../../sim/devices/device-controller.js';
import { DeviceFailure, TickedDevice, type DeviceCode } from '../../sim/devices/ticked-device.js';
import { compileWasmDevice } from '../../sim/devices/wasm-code.js';
import type { DeviceRunner, RunnerCase } from './runner.js';
import { ScriptThread } from './script-thread.js';

const MAX_MODULE_BYTES = 16 * 2 ** 20;

export class FirmwareRunner implements DeviceRunner {
  device: TickedDevice | undefined;
  private readonly instantiate: (() => DeviceCode) | undefined;
  private thread: ScriptThread | undefined;

  /** Throws what `refuse` makes if the file is no device. */
  constructor(
    readonly ecu: FirmwareEcu,
    private readonly path: string,
    refuse: (problem: string, fix: string) => InputError,
  ) {
    const file = statSync(path, { throwIfNoEntry: false });
    if (!file?.isFile()) throw refuse(`there is no file ${path}`, 'build it, or correct the path');
    if (!/\.wasm$/i.test(path)) return;
    try {
      if (file.size > MAX_MODULE_BYTES) throw new Error('it is larger than 16 MiB');
      this.instantiate = compileWasmDevice(readFileSync(path));
    } catch (error) {
      throw refuse(`${path} is no device (${(error as Error).message})`, 'build it as docs/devices.md says');
    }
  }

  async start(testCase: RunnerCase): Promise<void> {
    if (this.instantiate) return;
    this.thread = new ScriptThread(this.path, this.ecu.env, testCase.output);
    try {
      await this.thread.load(testCase.signal);
    } catch (error) {
      if (!(error instanceof DeviceFailure)) throw error;
      testCase.fail(error.message);
    }
  }

  join(site: DeviceSite): void {
    this.device = new TickedDevice(site, this.thread?.code ?? this.instantiate!(), this.ecu);
  }

  async stop(): Promise<void> {
    const { device, thread } = this;
    this.device = this.thread = undefined;
    device?.halt();
    await thread?.end();
  }
}
