// One fault at each bit of a frame that has the bus to itself, classified from the boards' totals.
import type { Level } from '../../firmware-protocol/commands.js';
import { writePayload } from '../../firmware-protocol/payload.js';
import { DOMINANT, fieldAt, INTERMISSION_BITS, RECESSIVE, type Field } from '../can/fields.js';
import { dataFrame, formatFrame, parseBytes, type Frame } from '../can/frame.js';
import { byPriority, type Identifier } from '../can/identifier.js';
import { WireFrame } from '../can/wire-frame.js';
import { nameOf } from '../judge/findings.js';
import { criticalityOf, type Message } from '../messages/message-set.js';
import type { Finding } from '../record/results.js';
import { OUTCOMES, type BitCell, type BitMap, type BitsResult, type WireBit } from '../record/search.js';
import { WHOLE_BUS, type AimedFault, type Campaign } from '../campaign/campaign.js';
import { planCases } from '../campaign/plan.js';
import { POLICY_NAMES, type PolicyName } from '../campaign/policies.js';
import { scheduleFlows } from '../campaign/schedule.js';
import { classify, UNKNOWN } from './bit-outcome.js';
import { aimedFault, describeMessage, undisturbed, withMessages } from './subject.js';
import { Trials, type SearchOptions } from './trials.js';

/** Which faults `searchBits` tries. */
export interface BitsOptions extends SearchOptions {
  /** The default is the message of the highest priority. */
  message?: Identifier;
  /** Each gets a map. The default is every policy. */
  policies?: PolicyName[];
  /** Where the fault is injected; `bus` is all nodes at once. The default is every node, and `bus`. */
  nodes?: string[];
  /** The fields of the frame whose bits are tried. The default is every field. */
  fields?: Field[];
  /** What the fault does to the bit. The default is `invert`. */
  level?: Level;
  /** How long each fault lasts. The default is 1. */
  lengthBits?: number;
}

const RELEASE_US = 1000;
/** Longer than any error recovery at the lowest bit rate, so that timing plays no part in the outcome. */
const AMPLE_US = 100e6;

/** One cell of a map, and the campaign that fills it. */
interface Shot {
  cells: (BitCell | null)[];
  wireBit: number;
  field: Field;
  campaign: Campaign;
}

/**
 * Injects one fault at each bit of a frame in turn, and maps what each does.
 * @param subject The campaign that gives the messages, bit rate and bench. Its own faults are left out.
 * @param options The message, and the faults to try.
 */
export async function searchBits(subject: Campaign, options: BitsOptions = {}): Promise<BitsResult> {
  const { policies = [...POLICY_NAMES], level = 'invert', lengthBits = 1 } = options;
  const ordered = subject.set.messages.toSorted(byPriority);
  const message = ordered.find((other) => byPriority(other, options.message ?? other) === 0)!;
  const alone = withOneFrame(undisturbed(subject, policies), message);
  const maps = policies.map((policy) => emptyMap({ ...alone, policies: [policy] }, message, options));
  const faultAt = (node: string, bit: number): AimedFault =>
    aimedFault(node, message, { bit, level, lengthBits: [lengthBits, lengthBits] });
  const shots = maps.flatMap(({ bits, rows }, index) =>
    rows.flatMap(({ node, cells }) =>
      bits.flatMap(({ field }, wireBit): Shot[] => {
        const campaign = { ...alone, policies: [policies[index]!], faults: [faultAt(node, wireBit)] };
        return cells[wireBit] ? [{ cells, wireBit, field, campaign }] : [];
      }),
    ),
  );
  return Trials.during({ ...alone, faults: [faultAt(WHOLE_BUS, 1)] }, options, async (trials) => {
    await trials.untilStopped(async () => {
      for (const policy of policies) await checkQuiet(trials, { ...alone, policies: [policy] }, message);
      for (const [index, { cells, wireBit, field, campaign }] of shots.entries()) {
        cells[wireBit] = classify(await trials.run(campaign), message, field);
        options.onProgress?.((index + 1) / shots.length);
      }
    });
    const cells = shots.map(cellOf);
    const gravest = shots.filter((shot) => cellOf(shot) !== UNKNOWN).sort((a, b) => gravity(b) - gravity(a))[0];
    if (gravest) {
      await trials.keep(
        gravest.campaign,
        `The gravest outcome that canrig search bits found for id ${nameOf(message)}: ${cellOf(gravest).outcome}.`,
      );
    }
    const counts = Object.fromEntries(
      [...OUTCOMES, UNKNOWN.outcome].map((name) => [name, cells.filter(({ outcome }) => outcome === name).length]),
    ) as BitsResult['counts'];
    return {
      ...trials.conclude(findingsOn(cells)),
      message: describeMessage(message),
      level,
      lengthBits,
      counts,
      maps,
    };
  });
}

function cellOf({ cells, wireBit }: Shot): BitCell {
  return cells[wireBit]!;
}

function gravity(shot: Shot): number {
  const { outcome, critical } = cellOf(shot);
  return OUTCOMES.findIndex((name) => name === outcome) + (critical ? OUTCOMES.length : 0);
}

/** The other messages stay in the set, since ranks, gates and the receivers' tables depend on them. */
function withOneFrame(campaign: Campaign, message: Message): Campaign {
  const durationUs = 2 * RELEASE_US;
  const once = { offsetUs: RELEASE_US, jitterUs: 0, periodUs: AMPLE_US, deadlineUs: AMPLE_US };
  return { ...withMessages(campaign, (other) => (other === message ? once : { offsetUs: durationUs })), durationUs };
}

/** A bench that loses the frame with no fault at all would make every cell wrong. */
async function checkQuiet(trials: Trials, campaign: Campaign, message: Message): Promise<void> {
  const { outcome } = classify({ ...(await trials.run(campaign)), faults: 1 }, message, 'id');
  if (outcome === 'masked') return;
  trials.stop = {
    kind: 'bench-error',
    verdict: 'error',
    text: `with no fault the outcome is already: ${outcome}; check the bench`,
  };
}

function emptyMap(campaign: Campaign, message: Message, { nodes, fields }: BitsOptions): BitMap {
  const flow = scheduleFlows(campaign, planCases(campaign)[0]!).find((other) => byPriority(other, message) === 0)!;
  const frame = dataFrame(flow.wire, message.data ? parseBytes(message.data)! : new Uint8Array(message.size));
  if (!message.data) writePayload(frame.data, flow.seed, 0);
  const bits = wireBitsOf(frame);
  const rows = (nodes ?? [...campaign.set.nodes, WHOLE_BUS]).map((node): BitMap['rows'][number] => ({
    node,
    role: node === WHOLE_BUS ? 'all' : node === message.node ? 'sender' : criticalityOf(message, node).level,
    cells: bits.map(({ field }) => (fields === undefined || fields.includes(field) ? UNKNOWN : null)),
  }));
  return { policy: campaign.policies[0]!, frame: formatFrame(frame), bits, rows };
}

function wireBitsOf(frame: Frame): WireBit[] {
  const wire = new WireFrame().load(frame);
  const shape = { extended: frame.extended, size: frame.data.length };
  let position = -1;
  return Array.from({ length: wire.length + INTERMISSION_BITS }, (_, index) => {
    const stuff = index < wire.length && wire.stuffed[index] === 1;
    if (!stuff) position++;
    const level = index === wire.ackSlot ? DOMINANT : index < wire.length ? wire.levels[index]! : RECESSIVE;
    return { ...fieldAt(position, shape)!, stuff, level };
  });
}

function findingsOn(cells: BitCell[]): Finding[] {
  const about = (
    kind: string,
    verdict: Finding['verdict'],
    what: string,
    test: (cell: BitCell) => boolean,
  ): Finding[] => {
    const count = cells.filter(test).length;
    return count > 0 ? [{ kind, verdict, text: `${what}: ${count} of ${cells.length} faults` }] : [];
  };
  return [
    ...about('corrupt', 'fail', 'a wrong frame was accepted', ({ outcome }) => outcome === 'corruption'),
    ...about(
      'lost-reception',
      'fail',
      'high reception lost',
      ({ outcome, critical }) => critical && outcome !== 'corruption',
    ),
    ...about('unknown', 'inconclusive', 'not tried, never struck or without whole totals', (cell) => cell === UNKNOWN),
  ];
}
