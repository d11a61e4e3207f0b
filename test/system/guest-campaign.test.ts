import { expect, it } from 'vitest';
import { GUEST_EXCHANGE, runInGuest } from '../../scripts/guest/guest.js';
import { canrig, ROOT, scratch } from '../support/cli.js';

const FILES = {
  'messages.csv': 'id,node,size,period,rx:N3\n251,N1,8,50,none\n538,N2,4,100,high\n',
  'campaign.yaml': `
messages: messages.csv
bitrate: 125k
duration: 2s
policy: [standard, mrmc+]
faults:
  - { node: N3, id: 251, field: data, bit: 10, repeat: 3 }
`,
};

const framesOf = (log) => log.match(/\S+#\S*/g);

it(
  'a campaign on pseudo-terminals with its monitor on vcan gives the results of the simulated bench',
  { timeout: 660_000 },
  async () => {
    const campaign = scratch(FILES)('campaign.yaml');
    const { code, output, files } = await runInGuest(
      ['sh', 'test/system/guest/campaign.sh', GUEST_EXCHANGE, campaign],
      {
        cwd: ROOT,
        timeoutMs: 600_000,
      },
    );
    expect(code, output).toBe(0);
    expect(files['bench.yaml']).toContain('socketcan: vcan0');

    const outcome = ({ cases }) => cases.map(({ verdict, frames, messages }) => ({ verdict, frames, messages }));
    const simulated = await canrig('run', campaign, '--out', scratch()('run'), '--json');
    expect(outcome(JSON.parse(files['results.json']))).toEqual(outcome(simulated.json()));
    // Each of the two cases has 40 instances of one message and 20 of the other.
    expect(framesOf(files['frames.log'])).toHaveLength(120);
    // Before those, candump has the frames of the driver check.
    expect(JSON.parse(files['results.json']).driverCheck.nodes).not.toEqual([]);
    expect(framesOf(files['frames.log'])).toEqual(framesOf(files['candump.log']).slice(-120));
  },
);
