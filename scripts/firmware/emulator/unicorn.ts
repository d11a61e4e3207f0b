import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { produce, runTool } from '../toolchain.js';

/** Reads a register if there is no value, and otherwise writes it. `blocks` have begun so far. */
export type Access = (blocks: number, address: number, value?: number) => number;

/** See unicorn.c. Running returns the number of blocks in the trace. */
interface Addon {
  create(
    cortex: number,
    flash: Uint8Array,
    ram: Uint8Array,
    trace: Uint32Array,
    access: Access,
    stepwise: 0 | 1,
  ): object;
  wake(core: object): number;
  interrupt(core: object, handler: number): number;
  destroy(core: object): void;
}

let addon: Addon | undefined;

/** Compiles the addon on first use. */
export function unicorn(): Addon {
  if (addon) return addon;
  const headers = join(dirname(process.execPath), '..', 'include', 'node');
  const source = fileURLToPath(new URL('unicorn.c', import.meta.url));
  const args = ['-O2', '-Wall', '-Werror', '-shared', '-fPIC', `-I${headers}`, source, '-lunicorn'];
  const path = produce('unicorn.node', (output) => runTool('gcc', [...args, '-o', output]));
  return (addon = createRequire(import.meta.url)(path) as Addon);
}
