import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The path of a public sample file. A test that reads one belongs in test/samples, and fails without it. */
export function sample(name = '') {
  const folder = process.env.CANRIG_SAMPLES;
  if (!folder || !existsSync(folder)) throw new Error('Set CANRIG_SAMPLES to the folder of public sample files.');
  return join(folder, name);
}
