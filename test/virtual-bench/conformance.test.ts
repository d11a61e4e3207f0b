import { expect, it } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { sealed } from '../../host/bench-setup/conformance/terminal.js';
import { NODE_PROTOCOLS } from '../../host/extensions/registry.js';
import { buildVirtualBench } from '../../host/virtual-bench/wiring.js';
import { boardOf, conformanceOf } from './conformance.js';

/** A virtual board behind a defect in what it hears. */
function defective(role, mishear) {
  const bench = buildVirtualBench(['A', 'B'], undefined, NODE_PROTOCOLS);
  const board = boardOf(bench, role);
  const receive = board.receive.bind(board);
  board.receive = (line) => receive(mishear(line));
  return bench;
}

const reworded = (from, to) => (line) => (from.test(line) ? sealed(line.slice(0, -5).replace(from, to)) : line);

it.each(ROLES)('the virtual %s conforms, and the suite gives no pulse', async (role) => {
  const bench = buildVirtualBench(['A', 'B'], undefined, NODE_PROTOCOLS);
  let pulses = 0;
  bench.chains[1].node.startPulse = () => pulses++;
  const { greeting, checks, failed } = await conformanceOf(bench, role);
  expect([greeting.role, failed, pulses]).toEqual([role, [], 0]);
  expect(checks.length).toBeGreaterThan(15);
});

it.each([
  ['node', 'ignores a damaged line', (line) => line.replace(/^(>.*)\*....$/, '$1*????')],
  ['node', 'refuses unknown, missing and bad fields', reworded(/ colour=red/, '')],
  ['node', 'checks the fields of tx', reworded(/size=9/, 'size=8')],
  ['injector', 'aborts when the host falls silent, and not before', reworded(/watchdog=200/, 'watchdog=0')],
  ['gate', 'stops, and stays stopped until it is reset', reworded(/ stop\b/, ' reset')],
  ['gate', 'reads a line of 224 bytes and drops a longer one', (line) => line.slice(0, 128)],
])('a %s with one defect fails only "%s"', async (role, name, mishear) => {
  const { failed } = await conformanceOf(defective(role, mishear), role);
  expect(failed).toEqual([{ name, passed: false, cause: expect.stringContaining(' got ') }]);
});

it('a silent port fails the greeting, and nothing else is tried', async () => {
  const { greeting, checks } = await conformanceOf(
    defective('node', () => ''),
    'node',
  );
  expect(greeting).toBeUndefined();
  expect(checks).toEqual([{ name: 'greets', passed: false, cause: expect.stringContaining('no reply') }]);
});
