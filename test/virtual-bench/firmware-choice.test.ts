import { expect, it } from 'vitest';
import { checksum } from '../../firmware-protocol/line.js';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { buildVirtualBench } from '../../host/virtual-bench/wiring.js';
import { serialOutput } from '../../host/sim/firmware/serial-output.js';
import { scratch } from '../support/cli.js';

const FILES = { 'text.wasm': 'no module', 'empty.wasm': Buffer.from('0061736d01000000', 'hex'), 'folder/other': '' };

function build(text: string) {
  const path = scratch({ ...FILES, 'bench.yaml': `simulated: true\n${text}\n` });
  return buildVirtualBench(['A'], loadBenchFile(path('bench.yaml')));
}

it.each([
  ['firmware: absent.wasm', /bench.yaml:2: there is no file .*absent.wasm; give twin, c/],
  ['firmware: folder', /bench.yaml:2: there is no file .*folder.injector.wasm/],
  ['nodes:\n  A:\n    gate: { firmware: text.wasm }', /bench.yaml:4: .*text.wasm is no gate firmware/],
  ['injector: { firmware: empty.wasm }', /bench.yaml:2: .* is no injector firmware \(it does not export memory\)/],
  ['nodes:\n  A:\n    firmware: c\n    latency: 5us', /bench.yaml:5: latency has no effect on C firmware/],
])('refuses %j', (text, message) => {
  expect(() => build(text)).toThrow(message);
});

it('a board can go back to the TypeScript firmware, with all that it can imitate', () => {
  const bench = build(
    'firmware: absent\ninjector: { firmware: Twin }\nnodes:\n  A: { firmware: twin, latency: 5us, gate: { firmware: twin } }',
  );
  let greeting = '';
  bench.chains[0].node.send = (line) => (greeting = line);
  bench.chains[0].node.receive('>1 hello*????');
  expect(greeting).toMatch(/ lag=5 caps=sim(?!,wasm)/);
});

it('simulated firmware cannot pass for hardware, and its damaged lines stay damaged', () => {
  const lines: string[] = [];
  const take = serialOutput(['sim', 'wasm'], (line) => lines.push(line));
  const sealed = (body) => `${body}*${checksum(body)}`;
  Buffer.from(`${sealed('<1 ok caps=own')}\n<2 ok caps=*0000\n`).forEach(take);
  expect(lines).toEqual([sealed('<1 ok caps=sim,wasm,own'), '<2 ok caps=*0000']);
});
