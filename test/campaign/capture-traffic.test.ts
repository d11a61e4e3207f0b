import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { loadCampaign } from '../../host/extensions/campaigns.js';
import { convert, logOf, periodic, read, text } from '../capture/captures.js';
import { canrig, scratch } from '../support/cli.js';

const LOG = logOf(
  periodic('100#1122', 10_000, 100),
  periodic('18FF0001#AABBCC', 20_010, 50, () => 3000).with(7, [143_070, '18FF0001#000000']),
  [50_000, 56_000, 400_000, 910_000].map((timeUs) => [timeUs + 5000, '300#01']),
  [[7000, '400#R']],
);

function campaign(messages, { files = {}, ...keys } = {}) {
  const yaml = stringify({ messages, bitrate: '500k', duration: '1s', ...keys });
  return scratch({ 'drive.log': LOG, 'set.csv': 'id,size,period\n1,1,10\n', 'campaign.yaml': yaml, ...files });
}

const messagesOf = (...args) => loadCampaign(campaign(...args)('campaign.yaml')).set.messages;

describe("a capture as a campaign's traffic", () => {
  it('is sent with its periods, phases and payloads, by the named nodes, with faults on top', async () => {
    const path = campaign(
      { capture: 'drive.log', senders: { Engine: '0x100-0x1FF', Body: [0x18ff0001, 0x300], Dash: [] } },
      { faults: [{ node: 'Dash', id: 0x100, field: 'data', bit: 3, repeat: 2 }] },
    );
    const run = await canrig('run', path('campaign.yaml'), '--out', path('run'), '--json');
    const [first] = run.json().cases;
    expect(run.code).toBe(0);
    expect(first.nodes.map(({ name }) => name)).toEqual(['Engine', 'Body', 'Dash']);
    expect(first.messages).toMatchObject([{ id: 0x100, sent: 100, retransmissions: 2 }, { sent: 4 }, { sent: 50 }]);

    const { records } = await read(readFileSync(path(`run/cases/${first.name}/frames.log`)));
    const [fast, slow] = [0x100, 0x18ff0001].map((id) => records.filter(({ frame }) => frame?.id === id));
    expect(slow[7].frame.data).toEqual(Uint8Array.of(0xaa, 0xbb, 0xcc));
    expect(Math.abs(slow[10].timeUs - fast[20].timeUs - 3100)).toBeLessThan(100);
    for (const note of [
      '155 frames in 990 ms',
      'mean rate: 0x300',
      'commonest is sent: 0x18FF0001',
      'left out: 0x400',
    ]) {
      expect(run.stdout).toContain(note);
    }
  });

  it('may be named plainly, in any format', async () => {
    const files = { 'drive.asc.gz': gzipSync(await convert(LOG, 'asc')), 'wide.log': Buffer.from(LOG, 'utf16le') };
    const expected = messagesOf({ capture: 'drive.log' });
    expect(expected).toHaveLength(3);
    for (const name of ['drive.log', ...Object.keys(files)]) expect(messagesOf(name, { files })).toEqual(expected);
  });

  it('can leave phases and payloads to the campaign, and send events at their shortest gap', () => {
    const keys = { capture: 'drive.log', phases: false, payloads: false, sporadic: 'shortest', exclude: { id: 0x100 } };
    expect(messagesOf(keys)).toMatchObject([{ id: 0x300, periodUs: 6000, offsetUs: undefined, data: undefined }, {}]);
  });

  it.each([
    [{ capture: 'absent.log' }, /yaml:2: .*does not exist/],
    [{ capture: 'set.csv' }, /seems to be a table/],
    [{ capture: 'drive.log', file: 'set.csv' }, /either file or capture/],
    [{ file: 'set.csv', phases: false }, /yaml:3: phases applies to a capture/],
    [{ capture: 'drive.log', senders: { A: 0x101 } }, /yaml:4: .*no data frame with id 0x101/],
    ['two.log', /several buses .*interface: NAME/],
    ['bad.csv', /bad.csv:2: /],
  ])('refuses %j', (messages, cause) => {
    const files = { 'two.log': LOG + text('(1700000002.0) can1 100#'), 'bad.csv': 'id,size,period\n1,99,10\n' };
    expect(() => messagesOf(messages, { files })).toThrow(cause);
  });
});
