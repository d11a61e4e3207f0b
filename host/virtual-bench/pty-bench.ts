// Virtual boards on pseudo-terminals, in real time, for a host that drives them as it would physical ones.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { BenchError } from '../bench/bench-error.js';
import { openTransport } from '../bench/transport/open.js';
import type { Transport } from '../bench/transport/transport.js';
import { openPseudoTerminal, type PseudoTerminal } from '../sim/boards/pseudo-terminal.js';
import { SlcanAdapter } from '../sim/boards/slcan-adapter.js';
import type { VirtualBench } from '../sim/boards/virtual-bench.js';
import { virtualPort, type LineDevice } from '../sim/boards/virtual-port.js';

const TICK_MS = 2;
/** After a stall the bench falls behind real time. Catching up would starve its lines and trip the watchdogs. */
const MAX_STEP_MS = 20;

export interface PtyBench {
  /** The text of a bench file that names the pseudo-terminals. */
  benchFile: string;
  /** Resolves, with the cause, if a pseudo-terminal goes away or the monitor's interface takes no more frames. */
  broken: Promise<BenchError>;
  close(): Promise<void>;
}

/** With `socketcan`, the bus's frames go to that interface, which is then the monitor in place of an slcan adapter. */
export async function servePtyBench(names: string[], bench: VirtualBench, socketcan?: string): Promise<PtyBench> {
  const mirror = socketcan === undefined ? undefined : await openTransport({ kind: 'socketcan', name: socketcan });
  const folder = mkdtempSync(join(tmpdir(), 'canrig-bench-'));
  const terminals: PseudoTerminal[] = [];
  const ticker = keepRealTime(bench);
  const close = async (): Promise<void> => {
    clearInterval(ticker);
    await mirror?.close();
    await Promise.all(terminals.map((terminal) => terminal.close()));
    rmSync(folder, { recursive: true, force: true });
  };
  const serve = async (device: LineDevice, name: string, lineEnd?: string): Promise<string> => {
    terminals.push(await openPseudoTerminal(virtualPort(device, lineEnd), join(folder, name)));
    return join(folder, name);
  };
  try {
    const injector = { port: await serve(bench.injector, 'injector') };
    const monitor = mirror ? { socketcan } : { slcan: await serve(new SlcanAdapter(bench), 'monitor', '\r') };
    const nodes = new Map<string, object>();
    for (const { channel, node, gate } of bench.chains) {
      const port = await serve(node, `node-${channel}`);
      nodes.set(names[channel]!, { port, channel, gate: gate && { port: await serve(gate, `gate-${channel}`) } });
    }
    const gone = terminals.map(({ ended }) => ended.then(() => new BenchError('a pseudo-terminal went away')));
    const broken = Promise.race(mirror ? [...gone, mirrorFrames(bench, mirror)] : gone);
    return { benchFile: stringify({ injector, monitor, nodes }), broken, close };
  } catch (error) {
    await close();
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new BenchError(
      missing ? 'socat is not installed; on Debian, run apt-get install socat' : (error as Error).message,
    );
  }
}

/** Resolves with the first failure. */
function mirrorFrames(bench: VirtualBench, mirror: Transport): Promise<BenchError> {
  return new Promise((resolve) => (bench.onFrame = (frame) => void mirror.send(frame).catch(resolve)));
}

function keepRealTime(bench: VirtualBench): NodeJS.Timeout {
  let lastMs = performance.now();
  return setInterval(() => {
    const nowMs = performance.now();
    bench.advanceTo(bench.nowUs + Math.round(1000 * Math.min(nowMs - lastMs, MAX_STEP_MS)));
    lastMs = nowMs;
  }, TICK_MS);
}
