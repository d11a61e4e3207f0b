// The driver check raises no false alarm on the reference firmware.
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { simulatedWiring } from '../../host/virtual-bench/wiring.js';
import { ArmFirmware } from '../../scripts/firmware/emulator/arm-firmware.js';
import { buildImage } from '../../scripts/firmware/images.js';
import { buildWasm } from '../../scripts/firmware/toolchain.js';
import { driverCheck } from '../support/driver-check.js';

beforeAll(() => {
  for (const role of ROLES) buildWasm(role);
  for (const role of ROLES) buildImage(role);
});

function expectWholeAndSound({ findings, nodes }) {
  expect(findings).toEqual([]);
  expect(nodes.map(({ probes }) => probes.length)).toEqual([9, 9, 9]);
}

it.each([true, false])('passes the C firmware as WebAssembly (monitor: %s)', async (monitor) => {
  expectWholeAndSound(await driverCheck({ bench: { firmware: 'c' } }, { monitor }));
});

it.each([true, false])('passes the ARM images in the emulator (monitor: %s)', async (monitor) => {
  const arm = new ArmFirmware();
  onTestFinished(() => arm.close());
  expectWholeAndSound(
    await driverCheck({}, { monitor, wire: (names) => simulatedWiring(names, arm.bench(names, ['node'])) }),
  );
});
