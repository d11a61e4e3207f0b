// The C firmware, compiled to WebAssembly, against the TypeScript inTypeScript.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { ROLES } from '../../firmware-protocol/commands.js';
import { loadBenchFile } from '../../host/bench/bench-file.js';
import { buildVirtualBench } from '../../host/virtual-bench/wiring.js';
import { buildWasm, OUTPUT } from '../../scripts/firmware/toolchain.js';
import { randomCampaign } from '../support/random-campaign.js';
import { conformanceOf } from '../virtual-bench/conformance.js';
import { trace } from '../virtual-bench/trace.js';
import { kinds, runCampaignFile } from '../support/campaigns.js';
import { changedNode } from '../support/changed-firmware.js';
import { scratch } from '../support/cli.js';

const SEEDS = Number(process.env.CANRIG_FIRMWARE_SEEDS ?? 40);

beforeAll(() => ROLES.forEach((role) => buildWasm(role)));

it.each(ROLES)('the %s conforms', async (role) => {
  const file = loadBenchFile(scratch({ 'bench.yaml': 'simulated: true\nfirmware: c' })('bench.yaml'));
  const { greeting, failed } = await conformanceOf(buildVirtualBench(['A', 'B'], file), role);
  expect([greeting.role, greeting.caps.slice(0, 2), failed]).toEqual([role, ['sim', 'wasm'], []]);
});

/** A random campaign, without the latency that only a twin can imitate, and with the modes that it lacks. */
function campaignFor(seed: number) {
  const keys = randomCampaign(seed);
  const drifts = Object.entries(keys.bench?.nodes ?? {}).map(([name, { drift }]) => [name, { drift }]);
  const nodes = { A: { singleShot: seed % 7 === 0 }, B: { recover: seed % 5 !== 0 } };
  return { ...keys, nodes, bench: { nodes: Object.fromEntries(drifts) } };
}

it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
  'random campaign %i gives the same frames, events, totals and results on C and TypeScript boards',
  async (seed) => {
    const keys = campaignFor(seed);
    const inTypeScript = await trace(keys);
    expect(await trace({ ...keys, bench: { ...keys.bench, firmware: 'c' } })).toEqual(inTypeScript);
    expect(inTypeScript.results.map(({ verdict }) => verdict)).not.toContain('error');
  },
);

it.each([
  ['bus-off and recovery', [{ node: 'N1', id: 242, field: 'data', bit: 3, repeat: 40, holdoff: '200ms' }]],
  [
    'an overload that outlasts the drain',
    [
      { node: 'N2', babble: 'flood', id: 1 },
      { node: 'N1', ber: 0.02 },
    ],
  ],
  ['faults in nearly every bit', [{ node: 'N3', every: '7us', length: [1, 3], until: '50ms' }]],
  ['random arrivals a nanosecond past the start of a bit', [{ node: 'N3', rate: '100000/s', length: [1, 3] }]],
  ['a line stuck for long', [{ node: 'bus', at: '100ms', level: 'dominant', length: 60_000 }]],
  [
    'crashes that overlap and touch',
    [
      { node: 'N1', crash: '100ms', restart: '300ms' },
      { node: 'N1', crash: '200ms', restart: '400ms' },
      { node: 'N1', crash: '500ms' },
    ],
  ],
  [
    'many slots on one channel',
    ['invert', 'dominant', 'recessive'].flatMap((level) => [
      { node: 'N2', rate: '300/s', level, length: [1, 60] },
      { node: 'N2', field: 'id', bit: 0, level, repeat: 2, holdoff: '30ms', length: [1, 9] },
      { node: 'bus', field: 'intermission', bit: 2, level, repeat: 1, holdoff: '70ms' },
    ]),
  ],
])('C and TypeScript boards agree on %s, alone and mixed', async (_, faults) => {
  const keys = { faults, policy: ['wcter', 'mrmc+'] };
  const inTypeScript = await trace(keys);
  const mixed = { nodes: { N2: { firmware: 'c' }, N3: { gate: { firmware: 'c' } } } };
  expect(await trace({ ...keys, bench: { firmware: 'c' } })).toEqual(inTypeScript);
  expect(await trace({ ...keys, bench: mixed })).toEqual(inTypeScript);
});

it('the run record says which firmware ran on each board, and that the bench was simulated', async () => {
  const run = await runCampaignFile({ bench: { nodes: { N2: { firmware: `${OUTPUT}/node.wasm` } } } });
  const { boards } = JSON.parse(readFileSync(run.path('run/run.json'), 'utf8')).bench;
  const capsOf = (label) => boards.find((board) => board.label === label).caps;
  expect([run.code, run.results.bench.kind, capsOf('node N1')]).toEqual([
    0,
    'simulated',
    expect.not.arrayContaining(['wasm']),
  ]);
  expect(capsOf('node N2').slice(0, 3)).toEqual(['sim', 'wasm', expect.stringMatching(/^sha256-[0-9a-f]{12}$/)]);
});

it('the bxCAN firmware is refused for CAN FD, except as the classic-only node that it is', async () => {
  const csv = 'id,node,size,period,fd\n1,A,64,10,yes\n2,B,12,10,yes\n3,C,8,10,no';
  const keys = { csv, dataBitrate: '2M', duration: '100ms' };
  const refused = await runCampaignFile({ ...keys, bench: { firmware: 'c' } });
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringMatching(/node A, .* cannot do CAN FD.*bxCAN/)]);

  const classic = { ...keys, nodes: { C: { classicOnly: true } } };
  const { code, first } = await runCampaignFile({ ...classic, bench: { nodes: { C: { firmware: 'c' } } } });
  expect([code, first.messages[0].received]).toEqual([1, { B: 10, C: 0 }]);
  expect(first.messages).toEqual((await runCampaignFile(classic)).first.messages);
});

it('a campaign fails firmware whose queue has a priority inversion', async () => {
  const rows = [1, 2, 3, 4, 5, 6].map((id) => `${100 + id},A,8,20,0`);
  const others = [1, 2, 3, 4, 5, 6].map((id) => `${50 + id},B,8,20,0`);
  const csv = ['id,node,size,period,offset', '1,A,8,20,0.1', ...rows, ...others].join('\n');
  const firmware = changedNode('node/queue.c', 'hal_can_withdraw(mailbox);', '');
  const [sound, changed] = [
    await runCampaignFile({ csv, bench: { firmware: 'c' } }),
    await runCampaignFile({ csv, bench: { nodes: { A: { firmware } } } }),
  ];
  expect([sound.code, changed.code]).toEqual([0, 1]);
  expect(kinds(changed.first)).toContain('bound-exceeded');
});

it('firmware that crashes is a bench error, and the log has the cause', async () => {
  const firmware = changedNode(
    'node/inbox.c',
    'if (inbox->frames++ == 0',
    'if (inbox->frames > 3) __builtin_trap();\nif (inbox->frames++ == 0',
  );
  const run = await runCampaignFile({ bench: { nodes: { N2: { firmware } } } });
  expect([run.code, run.results.verdict]).toEqual([3, 'error']);
  expect(readFileSync(run.path('run/canrig.log'), 'utf8')).toContain('the firmware crashed in node_receive');
});

it('firmware of another role is refused', async () => {
  const run = await runCampaignFile({ bench: { injector: { firmware: `${OUTPUT}/gate.wasm` } } });
  expect([run.code, run.stderr]).toEqual([2, expect.stringMatching(/bench.yaml:3: .* is no injector firmware/)]);
});
