import { expect, it } from 'vitest';
import { driverCheck } from '../../support/driver-check.js';

const FD = 'id,node,size,period,fd,brs\n0x100,A,64,10,yes,yes\n0x120,A,12,20,yes,no\n0x200,B,4,20,no,no\n';
const probesOf = ({ nodes }, name: string) => nodes.find((node) => node.name === name).probes;

/** Notes what the boards are told to send and to inject, on a bench that calls itself physical. */
function onPhysicalBench() {
  const told = { tx: [], faults: [] };
  const alter = (bench) => {
    const spy = (driver, note) => {
      const load = driver.load.bind(driver);
      driver.load = (program) => (note(program), load(program));
    };
    spy(bench.injector, (faults) => told.faults.push(...faults));
    for (const { driver } of bench.nodes) spy(driver, ({ tx }) => told.tx.push(...tx));
    return { ...bench, kind: 'physical' };
  };
  return { told, alter };
}

it.each([
  { bitrate: '1M', bench: { nodes: { N1: { drift: '3000ppm', latency: '40us' }, N2: { drift: '-3000ppm' } } } },
  { bitrate: '10k', bench: { monitor: { resolution: '1ms', offset: '2s', drift: 80 } } },
  { bench: { injector: { slots: 1 }, nodes: { N1: { slots: 1 }, N2: { slots: 3, latency: '2ms' } } } },
  { policy: 'mrmc+', layout: 'extended' },
  { csv: FD, dataBitrate: '2M', bench: { monitor: { resolution: 'none' } } },
  { csv: FD, dataBitrate: '2M', nodes: { B: { classicOnly: true } } },
  { bench: { devices: { ECU: [{ id: 243, period: '1ms' }] } } },
])('passes sound nodes in under a second each: %j', async (keys) => {
  const { findings, nodes } = await driverCheck(keys);
  expect(findings).toEqual([]);
  expect(nodes.length).toBeGreaterThan(1);
  for (const { busTimeUs } of nodes) expect(busTimeUs).toBeLessThan(1e6);
});

it("leaves out what a node's mode rules out", async () => {
  const checked = await driverCheck({ nodes: { N1: { singleShot: true }, N2: { recover: false } } });
  const lacking = (name) => probesOf(checked, 'N3').filter((probe) => !probesOf(checked, name).includes(probe));
  expect(checked.findings).toEqual([]);
  expect(lacking('N1')).toEqual(['lost-arbitration', 'error', 'bus-off']);
  expect(lacking('N2')).toEqual(['bus-off']);
});

it('says what did not fit, and what did not work', async () => {
  const { limits } = await driverCheck({ bitrate: '50k', bench: { nodes: { N2: { noRetransmission: true } } } });
  expect(limits).toEqual([
    expect.stringMatching(/^N1, N2.* N3: no many-releases probe, since it does not fit/),
    'N2: the bus-off probe did not work, since the node did not go bus-off',
  ]);
});

const csv = 'id,node,size,period,data\n0x100,A,1,10,7F\n0x120,A,1,20,7F\n0x110,B,1,20,7F\n';
const bench = { devices: { ECU: [{ id: 0x300, period: '50ms' }] }, nodes: { A: { fifoQueue: true } } };

it.each([
  ['a declared device', (connected) => connected],
  ['a device that only its acknowledgement betrays', (connected) => ({ ...connected, devices: new Map() })],
])("sends only the campaign's own frames on a physical bus with %s", async (_, hide) => {
  const { told, alter } = onPhysicalBench();
  const { findings, limits } = await driverCheck({ csv, bench }, { alter: (connected) => hide(alter(connected)) });
  const frames = new Set(told.tx.map(({ id, data }) => `${id.id.toString(16)} ${data}`));
  expect([...frames].sort()).toEqual(['100 127', '110 127', '120 127']);
  expect(told.faults).toEqual([]);
  expect(limits[0]).toMatch(/^another device is on the bus/);
  expect(findings).toMatchObject([{ node: 'A', kind: 'priority-inversion' }]);
});

it('makes every probe on a physical bus that the nodes have to themselves', async () => {
  const checked = await driverCheck({ csv }, onPhysicalBench());
  expect(checked).toMatchObject({ findings: [], limits: [] });
  expect(probesOf(checked, 'B')).toHaveLength(9);
});
