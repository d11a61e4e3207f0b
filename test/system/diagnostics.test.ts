// Our tester against stacks that we did not write: Scapy answers it, and tshark reads the exchange.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { canrig, ROOT, scratch } from '../support/cli.js';
import { run } from '../support/python-can.js';

const DTCS = Array.from({ length: 40 }, (_, number) => `P01${String(number).padStart(2, '0')}-11`);
const DBC = `VERSION ""
BU_: Scapy Gateway Body
BO_ 256 Command: 8 Gateway
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_ "GenMsgCycleTime" BO_ 256 10;
`;
const VIN = Buffer.from('CANRIG0123456789X and some more').toString('hex');

async function runScapy() {
  const path = scratch({
    'car.dbc': DBC,
    'bench.yaml': stringify({
      simulated: true,
      devices: { Scapy: { command: ['/usr/bin/python3', join(ROOT, 'test/system/scapy-ecu.py')], wait: '60s' } },
    }),
    'campaign.yaml': stringify({
      messages: 'car.dbc',
      bench: 'bench.yaml',
      bitrate: '500k',
      duration: '8s',
      faults: [
        { node: 'bus', drive: true, field: 'crc-delimiter', holdoff: '7ms' },
        { node: 'Scapy', rate: '50/s' },
      ],
      // Python is not quick on a busy host.
      diagnostics: { Scapy: { request: 0x7e0, response: 0x7e8, blockSize: 8, stMin: '1ms', p2: '1s', timeout: '2s' } },
      expect: [
        { device: 'Scapy', dtcs: DTCS, at: '2s' },
        { device: 'Scapy', request: `2E F190 ${VIN}`, response: '6E F190', at: '2s' },
        { device: 'Scapy', clearDtcs: true, at: '2s' },
        { device: 'Scapy', request: '11 01', at: '2s' },
      ],
    }),
  });
  const { code, stderr, json } = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--json');
  expect(code, stderr).toBe(1);
  const [result] = json().cases;
  return { path, result };
}

test("Scapy's 40 DTCs are read under bit faults, and tshark puts the same exchange together", async () => {
  const { path, result } = await runScapy();
  expect(result.expectations.map(({ verdict }) => verdict)).toEqual(['pass', 'pass', 'pass', 'fail']);
  expect(result.expectations[3].observed).toMatch('7F 11 10 (general reject)');
  const faults = readFileSync(path(`run/cases/${result.name}/faults.jsonl`), 'utf8')
    .trim()
    .split('\n')
    .map(JSON.parse);
  expect(faults.filter(({ id, drive }) => id === 0x7e8 && drive).length).toBeGreaterThan(0);

  await canrig('capture', 'convert', path(`run/cases/${result.name}/frames.log`), path('frames.pcapng'));
  const fields = (filter, ...names) =>
    run(
      'tshark',
      '-r',
      path('frames.pcapng'),
      '-o',
      'iso15765.can.ids:2016,2024',
      '-d',
      'iso15765.subdissector,uds',
      '-Y',
      filter,
      '-T',
      'fields',
      ...names.flatMap((name) => ['-e', name]),
    )
      .trim()
      .split('\n');
  // A frame that CAN delivered twice is in the log twice.
  const distinct = (lines) => lines.filter((line, index) => line !== lines[index - 1]);
  expect(distinct(fields('uds && can.id == 0x7e0', 'uds.sid'))).toEqual(['0x19', '0x2e', '0x14', '0x11']);
  expect(distinct(fields('uds.wdbi.data_record', 'uds.wdbi.data_identifier', 'uds.wdbi.data_record'))).toEqual([
    `0xf190\t${VIN}`,
  ]);
  expect(distinct(fields('iso15765.reassembled.length', 'iso15765.reassembled.length'))).toEqual(['163', '34']);
  const flowControl = fields(
    'can.id == 0x7e0 && iso15765.flow_status',
    'iso15765.flow_control.bs',
    'iso15765.flow_control.stmin',
  );
  expect(distinct(flowControl)).toEqual(['0x08\t1']);
});
