import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { buildCampaign } from '../../host/extensions/campaigns.js';
import { scratch } from '../support/cli.js';
import { capture, logOf, read } from './captures.js';

const logWithIds = (count) =>
  logOf(Array.from({ length: count }, (_, id) => [id * 500, `${id.toString(16).padStart(8, '0')}#00`]));
const campaignOn = (content) => () =>
  buildCampaign({ messages: 'a.log.gz', bitrate: '500k' }, scratch({ 'a.log.gz': content })('.'));

it.each([
  ['infer', 10_001, 'the capture has 10,001 identifiers'],
  ['infer', 20_001, 'the capture has more than 20,000 identifiers'],
  ['check', 10_000, 'the capture and the message set have 10,001 identifiers'],
])('%s names the limit on identifiers for a log with %i', async (command, count, cause) => {
  const path = scratch({ 'a.log': logWithIds(count), 'm.csv': 'id,node,size,period\n1,A,1,10' });
  const { stderr } = await capture(
    command,
    path('a.log'),
    ...(command === 'check' ? [path('m.csv')] : []),
    '--bitrate',
    '500k',
  );
  expect(stderr).toContain(`${cause}, over the limit of 10,000 identifiers`);
});

it("names the size limit of a campaign's gzipped capture", () => {
  const mebibyte = gzipSync(Buffer.alloc(2 ** 20, logWithIds(1)));
  expect(campaignOn(Buffer.concat(Array(257).fill(mebibyte)))).toThrow('unpacks to over the limit of 256 MiB');
});

it('tells a damaged gzip file from a gzipped message set', () => {
  expect(campaignOn(gzipSync(logWithIds(100)).subarray(0, 100))).toThrow('cut off or damaged');
  expect(campaignOn(gzipSync('id,size,period\n1,1,1\n'))).toThrow('compressed with gzip, not text; unpack it first');
});

it('names the limit on the text before the first frame', async () => {
  const log = `${'notes '.repeat(100)}\n`.repeat(2000) + logWithIds(1);
  await expect(read(log, { pieceBytes: 1 << 18 })).rejects.toThrow('within the limit of the first 1 MiB');
});
