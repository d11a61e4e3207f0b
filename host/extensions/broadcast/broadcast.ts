// Atomic broadcast after Pinho and Vasques. docs/atomic-broadcast.md describes it.
import type { Campaign } from '../../campaign/campaign.js';
import { InputError } from '../../input/input-error.js';
import type { MessageSet } from '../../messages/message-set.js';
import { nameOf } from '../../judge/findings.js';
import { broadcastProtocol } from '../../sim/broadcast/requests.js';
import { analyzeBroadcast } from './analysis.js';
import { designOf, whyProtocolCannotRun } from './design.js';
import { planBroadcast } from './plan.js';
import { broadcastKeys, type BroadcastSettings } from './settings.js';
import type { Protocol } from '../../run/protocol.js';

/** The checker holds a case's delivery logs in memory. */
const MAX_DELIVERIES = 5e6;

function refuseOtherModes({ policies, layout, nodes, placeOf }: Campaign): void {
  const refuse = (path: string[], problem: string): never => {
    throw new InputError(placeOf(...path), `atomic broadcast ${problem}`, `remove ${path.at(-1)}`);
  };
  if (policies.some((policy) => policy !== 'standard')) refuse(['policy'], 'needs every error flagged and retried');
  if (layout === 'extended') refuse(['layout'], 'has an identifier layout of its own');
  for (const [name, { singleShot }] of nodes) {
    if (singleShot) refuse(['nodes', name, 'singleShot'], 'needs automatic retransmission');
  }
}

function refuseLongLogs({ set, durationUs, placeOf }: Campaign): void {
  const instances = set.messages.reduce((count, { periodUs }) => count + Math.ceil(durationUs / periodUs), 0);
  const deliveries = instances * set.nodes.length;
  if (deliveries <= MAX_DELIVERIES) return;
  const problem = `a case would log ${deliveries} deliveries, and the checker takes ${MAX_DELIVERIES}`;
  throw new InputError(placeOf('duration'), problem, 'shorten the duration and add repeats');
}

function prepare(campaign: Campaign, settings: BroadcastSettings): Campaign {
  const { set, bitrate } = campaign;
  refuseOtherModes(campaign);
  refuseLongLogs(campaign);
  const { streams } = designOf(set, bitrate, settings);
  for (const stream of streams) {
    const problem = whyProtocolCannotRun(stream);
    if (!problem) continue;
    throw new InputError(
      { file: set.file, line: stream.message.line },
      `id ${nameOf(stream.message)} cannot use ${stream.protocol}: ${problem}`,
      'give it a longer period or a lighter protocol, raise the bit rate, or assume fewer errors',
    );
  }
  if (streams.some(({ protocol }) => protocol !== 'unreliable')) return campaign;
  const warning = `${set.file}: every stream is unreliable; name imd, 2m or 2m-gd in a broadcast column`;
  return { ...campaign, set: { ...set, warnings: [...set.warnings, warning] } };
}

/** Without this warning, a pass on plain CAN could be taken for a test of the protocols that the set names. */
function unusedColumnWarnings({ file, messages }: MessageSet): string[] {
  const named = messages.some(({ broadcast = 'unreliable' }) => broadcast !== 'unreliable');
  if (!named) return [];
  return [`${file}: the broadcast column has no effect, as the campaign lacks protocol: { name: broadcast }`];
}

export const broadcast: Protocol<BroadcastSettings> = {
  keys: broadcastKeys,
  unusedColumnWarnings,
  prepare,
  onVirtualNode: [broadcastProtocol],
  planCase: planBroadcast,
  utilization: ({ set, bitrate }, settings) => designOf(set, bitrate, settings).utilization,
  analyze: analyzeBroadcast,
};
