// A physical ECU behind a lone adapter. Virtual nodes make the rest bus, so nothing that they measure is a result.
import type { AdapterBenchFile } from '../bench/bench-file.js';
import type { Bench } from '../bench/bench.js';
import { transportOpener } from '../bench/serial-wiring.js';
import type { Campaign } from '../campaign/campaign.js';
import { worstVerdict, type CaseResult, type Finding } from '../record/results.js';

/** The findings that rest on the virtual nodes' totals. */
const OF_VIRTUAL_NODES = [
  ...['bound-exceeded', 'no-bound', 'deadline-miss', 'lost-reception', 'uncounted', 'undrained', 'nothing-measured'],
  ...['never-released', 'waiting', 'duplicates', 'corrupt', 'end-state', 'no-recovery'],
];

const NO_RESPONSE_TIMES: Finding = {
  kind: 'adapter',
  verdict: 'pass',
  text: "the host played the rest bus through an adapter, so no response time was measured, and times are the host's",
};

/** An interface without a controller, as vcan, has no physical bus behind it. */
export async function adapterKind(file: AdapterBenchFile, { bitrate, dataBitrate }: Campaign): Promise<Bench['kind']> {
  const transport = await transportOpener(file, file.adapter, 'the adapter')({ bitrate, dataBitrate });
  const { virtual } = await transport.status().finally(() => transport.close());
  return virtual ? 'simulated' : 'physical';
}

export function withoutVirtualNodes(result: CaseResult): CaseResult {
  if (result.nodes.length === 0) return result;
  const kept = result.findings.filter(({ kind, defect }) => !OF_VIRTUAL_NODES.includes(kind) && defect === undefined);
  const verdict = worstVerdict(kept.map((finding) => finding.verdict));
  return { ...result, verdict, findings: [...kept, NO_RESPONSE_TIMES], messages: [], nodes: [], trace: undefined };
}
