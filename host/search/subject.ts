// What a search starts from: a campaign, or a bare message set.
import { parse, resolve } from 'node:path';
import { buildCampaign, loadCampaign } from '../extensions/campaigns.js';
import { InputError } from '../input/input-error.js';
import { loadMessageSet } from '../messages/load.js';
import type { Message, MessageSet } from '../messages/message-set.js';
import { requireBitrate } from '../messages/require-bitrate.js';
import { LAYOUTS } from '../protocols/rid.js';
import type { SearchedMessage } from '../record/search.js';
import type { AimedFault, Campaign } from '../campaign/campaign.js';
import { POLICIES, type PolicyName } from '../campaign/policies.js';
import { findCampaign } from '../campaign/testbeds.js';

export function loadSubject(name: string, bitrate?: number): Campaign {
  const path = findCampaign(name);
  const campaign = /\.ya?ml$/i.test(path) ? loadCampaign(path) : campaignOfSet(path, bitrate);
  refuseFd(campaign.set);
  return { ...campaign, bitrate: bitrate ?? campaign.bitrate };
}

/** The searches work out payloads, bits and instants from the classic frame. */
function refuseFd({ messages, file }: MessageSet): void {
  const fd = messages.find((message) => message.fd);
  if (!fd) return;
  const problem = `id ${fd.id} is a CAN FD frame, and the searches work on classic frames`;
  throw new InputError(
    { file, line: fd.line },
    problem,
    'exclude the CAN FD messages in a campaign, or use canrig run',
  );
}

/** Builds a campaign, so that the set meets the same checks and defaults as in a run. */
function campaignOfSet(file: string, givenBitrate: number | undefined): Campaign {
  const set = loadMessageSet(file);
  refuseFd(set);
  const { bitrate: stated, warnings } = set;
  const bitrate = requireBitrate(givenBitrate ?? stated, file);
  try {
    const campaign = buildCampaign({ name: parse(file).name, messages: resolve(file), bitrate });
    return { ...campaign, set: { ...campaign.set, file, warnings }, placeOf: () => ({ file }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const { line } = error.place;
    const problem = error.problem.replace(resolve(file), 'the set');
    throw new InputError({ file, line }, problem, `${error.fix} (a campaign can exclude messages and set minGap)`);
  }
}

/** A protocol decides itself when frames go, so a search's offsets and written files would not mean what they say. */
export function refuseProtocol({ protocol, placeOf }: Campaign): void {
  if (!protocol) return;
  const problem = `the searches work on plain CAN, not under ${protocol.name}`;
  throw new InputError(placeOf('protocol'), problem, 'remove the protocol, or use canrig run');
}

/** The campaign's traffic under some policies, with no fault, signals or expectations, and nothing waived. */
export function undisturbed(campaign: Campaign, policies: PolicyName[]): Campaign {
  refuseProtocol(campaign);
  const needsExtended =
    campaign.set.messages.length > LAYOUTS.standard.capacity && policies.some((name) => POLICIES[name].gated);
  return {
    ...campaign,
    policies,
    repeats: 1,
    faults: [],
    signals: undefined,
    protection: undefined,
    expectations: undefined,
    diagnostics: undefined,
    allow: [],
    layout: needsExtended ? 'extended' : campaign.layout,
  };
}

export function withMessages(campaign: Campaign, change: (message: Message) => Partial<Message>): Campaign {
  const messages = campaign.set.messages.map((message) => ({ ...message, ...change(message) }));
  return { ...campaign, set: { ...campaign.set, messages } };
}

/** One inverted bit in the first attempt of a frame, unless `rest` says otherwise. */
export function aimedFault(
  node: string,
  { id, extended }: Pick<Message, 'id' | 'extended'>,
  rest: Pick<AimedFault, 'bit'> & Partial<AimedFault>,
): AimedFault {
  return {
    kind: 'aimed',
    node,
    target: { id, extended },
    level: 'invert',
    lengthBits: [1, 1],
    repeat: 1,
    fromUs: 0,
    ...rest,
  };
}

export function describeMessage({ id, extended, name, node }: Message): SearchedMessage {
  return { id, extended, name, node };
}
