import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, it } from 'vitest';
import { ROOT, scratch } from './support/cli.js';

const eslint = new ESLint({ cwd: ROOT, overrideConfig: typescript.configs.disableTypeChecked });

async function refusals(filePath: string, code: string) {
  const [result] = await eslint.lintText(code, { filePath });
  return result.messages.filter(({ ruleId }) => ruleId?.startsWith('no-restricted')).length;
}

it.each([
  ['host/model/x.ts', "import '../sim/bus.js';", 1],
  ['host/sim/deep/x.ts', "import '../../model/analyze.js';", 1],
  ['host/sim/x.ts', "await import('../model/analyze.js');", 1],
  ['host/can/x.ts', "import '../index.js';", 1],
  ['host/bench/x.ts', "import '../sim/bus.js';", 1],
  ['host/run/x.ts', "import type { X } from '../extensions/registry.js';", 1],
  ['host/campaign/x.ts', "import '../run/run.js';", 1],
  ['firmware-protocol/x.ts', "import '../host/bench/port.js';", 1],
  ['host/model/x.ts', "import '../can/fields.js';", 0],
  ['host/extensions/ftt/x.ts', "import '../../run/protocol.js';", 0],
])('the linter holds the direction of imports: %s with %s', async (filePath, code, errors) => {
  expect(await refusals(filePath, code)).toBe(errors);
});

it('gives every folder of host a floor', async () => {
  const folders = readdirSync(join(ROOT, 'host'), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  for (const { name } of folders) expect(await refusals(`host/${name}/x.ts`, "import '../index.js';"), name).toBe(1);
});

it('refuses a circle that only types close', () => {
  const path = scratch({
    'a.ts': "import type { B } from './b.js';\nexport interface A { b: B }",
    'b.ts': "import type { A } from './a.js';\nexport interface B { a: A }",
  });
  const config = join(ROOT, '.dependency-cruiser.json');
  const linter = join(ROOT, 'node_modules/dependency-cruiser/bin/dependency-cruise.mjs');
  const { status, stdout } = spawnSync(process.execPath, [linter, '--config', config, 'a.ts'], { cwd: path('.') });
  expect([status, String(stdout)]).toEqual([1, expect.stringContaining('no-circular')]);
});
