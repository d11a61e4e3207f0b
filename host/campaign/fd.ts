// What a campaign with CAN FD messages needs, and what it cannot have.
import { FD_CAPABILITY } from '../../firmware-protocol/commands.js';
import type { Bench } from '../bench/bench.js';
import { formatBitrate } from '../can/units.js';
import { InputError } from '../input/input-error.js';
import { listNames } from '../messages/wording.js';
import type { Campaign } from './campaign.js';
import { POLICIES } from './policies.js';

function fdIds({ set }: Campaign): string {
  return listNames(set.messages.filter(({ fd }) => fd).map(({ id }) => String(id)));
}

/** The data bit rate of a campaign that has CAN FD messages, and undefined for any other, whatever its files say. */
export function checkedDataBitrate(campaign: Campaign, stated: number | undefined): number | undefined {
  const { set, bitrate, placeOf } = campaign;
  if (!set.messages.some(({ fd }) => fd)) return undefined;
  refuseClassicFeatures(campaign);
  if (!set.messages.some(({ bitRateSwitch }) => bitRateSwitch)) return Math.max(bitrate, stated ?? 0);
  if (stated === undefined) {
    const problem = 'dataBitrate is missing, and CAN FD messages switch to it';
    throw new InputError(placeOf(), problem, 'add a line such as dataBitrate: 2M');
  }
  if (stated < bitrate) {
    const problem = `the data bit rate ${formatBitrate(stated)} is below the nominal ${formatBitrate(bitrate)}`;
    throw new InputError(placeOf('dataBitrate'), problem, 'give a higher dataBitrate');
  }
  return stated;
}

function refuseClassicFeatures(campaign: Campaign): void {
  const { set, policies, protocol, placeOf } = campaign;
  const orExclude = `or exclude the CAN FD messages: ${fdIds(campaign)}`;
  if (protocol) {
    const problem = `the protocol ${protocol.name} works on classic frames only`;
    throw new InputError(placeOf('protocol'), problem, `remove it, ${orExclude}`);
  }
  const gated = policies.find((policy) => POLICIES[policy].gated);
  if (gated) {
    const problem = `the gates of the policy ${gated} cannot follow CAN FD frames`;
    throw new InputError(placeOf('policy'), problem, `use standard or wcter, ${orExclude}`);
  }
  const unsendable = set.messages.find(({ fd, node }) => fd && isClassicOnly(campaign, node));
  if (unsendable) {
    const { id, node } = unsendable;
    const problem = `${node} is classic only, but sends the CAN FD message ${id}`;
    throw new InputError(placeOf('nodes', node), problem, 'remove classicOnly, or exclude the message');
  }
}

export function isClassicOnly({ nodes }: Campaign, node: string): boolean {
  return nodes.get(node)?.classicOnly === true;
}

/** Why there is no bound, if a classic-only node destroys CAN FD frames: the model allows only for injected errors. */
export function destroysFdFrames(campaign: Campaign): string | undefined {
  const classic = campaign.set.nodes.filter((node) => isClassicOnly(campaign, node));
  if (campaign.dataBitrate === undefined || classic.length === 0) return undefined;
  return `a classic-only node destroys CAN FD frames: ${listNames(classic)}`;
}

export function refuseClassicBoards(campaign: Campaign, { injector, nodes }: Bench): void {
  const { set, dataBitrate, placeOf } = campaign;
  if (dataBitrate === undefined) return;
  const fdNodes = nodes.filter(({ name }) => set.nodes.includes(name) && !isClassicOnly(campaign, name));
  const boards = [...fdNodes.map(({ driver }) => driver), injector];
  const lacking = boards.filter(({ greeting }) => !greeting.caps.includes(FD_CAPABILITY));
  if (lacking.length > 0) {
    throw new InputError(
      placeOf('messages'),
      `${listNames(lacking.map(({ label }) => label))} cannot do CAN FD: the greeting lists no ${FD_CAPABILITY}, ` +
        'as with bxCAN, a classic controller that destroys FD frames',
      `use boards that can, such as the default simulated ones, or exclude the CAN FD messages: ${fdIds(campaign)}`,
    );
  }
  const slow = boards.find(({ greeting }) => greeting.rate < dataBitrate);
  if (!slow) return;
  const problem = `${slow.label} cannot follow ${formatBitrate(dataBitrate)}`;
  throw new InputError(placeOf('dataBitrate'), problem, `use at most ${formatBitrate(slow.greeting.rate)}`);
}
