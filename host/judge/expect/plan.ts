// Tells the checks of a case's expectations who sends what on this bench.
import type { Campaign } from '../../campaign/campaign.js';
import { watchedDevices } from '../../campaign/devices.js';
import type { Expectation, NamedMessage } from '../../campaign/expect/expectation.js';
import type { CaseProgram } from '../../campaign/programs.js';
import { longestFdFrameBits, longestFrameBits } from '../../can/fields.js';
import { MAX_CLASSIC_SIZE, MAX_FD_SIZE } from '../../can/frame.js';
import { byPriority } from '../../can/identifier.js';
import { HOST_SLEEP_US, HOST_STALL_US } from '../device-watch.js';
import type { Slack } from './sender-watch.js';
import type { ExpectationPlan } from './watch.js';

/** Two flags, the delimiter, the intermission, and the pause of an error-passive sender. */
const ERROR_FRAME_BITS = 12 + 8 + 3 + 8;

/** Undefined if the case expects nothing. `hostLagUs` gives how far a simulated bus has fallen behind real time. */
export function expectationPlanOf(
  campaign: Campaign,
  program: CaseProgram,
  hostLagUs: () => number,
): ExpectationPlan | undefined {
  const { expectations = [], protection = [], diagnostics, durationUs } = campaign;
  const devices = watchedDevices(campaign);
  const protectedMessages = protection.flatMap(({ id, extended, name, counter, checksum }) => {
    const [node] = [...devices].find(([, sent]) => sent.some((each) => byPriority(each, { id, extended }) === 0)) ?? [];
    return node === undefined ? [] : { message: { id, extended, name, node }, rule: { counter, checksum } };
  });
  if (expectations.length + protectedMessages.length === 0) return undefined;
  const bitUs = 1e6 / campaign.bitrate;
  const frameBits = campaign.dataBitrate
    ? longestFdFrameBits({ extended: true, size: MAX_FD_SIZE })
    : longestFrameBits({ extended: true, size: MAX_CLASSIC_SIZE });
  return {
    durationUs,
    timing: { bitUs, attemptUs: (frameBits + ERROR_FRAME_BITS) * bitUs },
    expectations,
    diagnostics,
    protectedMessages,
    firstReleases: program.chains.flatMap(({ node }) =>
      node.tx.map(({ id, offset, jitter }) => ({ wire: id, offsetUs: offset, jitterUs: jitter })),
    ),
    sender: (name) => ({
      ids: devices.get(name) ?? program.flows.filter(({ node }) => node === name).map(({ wire }) => wire),
      slack: () => hostSlackOf(campaign, name, hostLagUs()),
    }),
    unobservable: (expectation) => whyUnobservable(expectation, campaign, program),
  };
}

/** A program can be kept waiting by the host. It seems early only where the bus itself had fallen behind. */
export function hostSlackOf({ devices }: Campaign, node: string, lagUs = 0): Slack {
  const isHostTimed = devices?.some(({ name, hostTimed }) => name === node && hostTimed);
  return isHostTimed ? { earlyUs: HOST_SLEEP_US + lagUs, lateUs: HOST_STALL_US + lagUs } : { earlyUs: 0, lateUs: 0 };
}

/** The node that an expectation is about, if it is no device of the bench. */
export function standInFor(expectation: Expectation, { devices = [] }: Campaign): string | undefined {
  if (expectation.kind === 'error-frames') return undefined;
  const node = 'device' in expectation ? expectation.device : messageOf(expectation).node;
  return devices.some(({ name }) => name === node) ? undefined : node;
}

function messageOf(expectation: Exclude<Expectation, { device: string } | { kind: 'error-frames' }>): NamedMessage {
  return 'message' in expectation ? expectation.message : expectation.condition.layout;
}

function whyUnobservable(expectation: Expectation, campaign: Campaign, program: CaseProgram): string | undefined {
  const node = standInFor(expectation, campaign);
  if (node === undefined || expectation.kind === 'error-frames' || expectation.kind === 'bus-off-recovery')
    return undefined;
  const noDevice = `the bench has no device ${node}; give it one under devices`;
  if (expectation.kind === 'diagnostic') return noDevice;
  const flow = program.flows.find((each) => byPriority(each, messageOf(expectation)) === 0);
  if (flow && byPriority(flow, flow.wire) !== 0) return 'this policy sends the message under another id';
  const hasSignals = program.chains.some(({ node }) => node.restBus);
  return flow && (hasSignals || 'message' in expectation) ? undefined : noDevice;
}
