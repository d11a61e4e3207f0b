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

// With the F407's lag, each of these rates leaves no room for one probe.
it.each([
  [true, '250k', 'lost-arbitration'],
  [false, '125k', 'many-releases'],
])('passes the ARM images in the emulator (monitor: %s) at %s, but for %s', async (monitor, bitrate, leftOut) => {
  const arm = new ArmFirmware();
  onTestFinished(() => arm.close());
  const wire = (names) => simulatedWiring(names, arm.bench(names, ['node']));
  const result = await driverCheck({ bitrate }, { monitor, wire });
  expect(result.findings).toEqual([]);
  expect(result.nodes.map(({ probes }) => probes.length)).toEqual([8, 8, 8]);
  expect(JSON.stringify(result)).toContain(`no ${leftOut} probe`);
});
