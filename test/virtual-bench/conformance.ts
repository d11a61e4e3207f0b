import { checkConformance } from '../../host/bench-setup/conformance/conformance.js';
import { VirtualClock } from '../../host/sim/boards/virtual-clock.js';
import { virtualPort } from '../../host/sim/boards/virtual-port.js';

export function boardOf(bench, role) {
  return role === 'injector' ? bench.injector : bench.chains[0][role];
}

/** Runs the suite on one board of a virtual bench. */
export async function conformanceOf(bench, role) {
  const port = { stream: virtualPort(boardOf(bench, role)), close: async () => {} };
  const { greeting, checks } = await checkConformance(port, new VirtualClock(bench));
  return { greeting, checks, failed: checks.filter(({ passed }) => !passed) };
}
