// The changes that the worst-case search tries on a scenario.
import { LEVELS } from '../../firmware-protocol/commands.js';
import { EOF_BITS, fieldLengthBits, FIELDS } from '../can/fields.js';
import type { Random } from '../can/random.js';
import { criticalityOf } from '../messages/message-set.js';
import { WHOLE_BUS, type AimedFault, type Campaign } from '../campaign/campaign.js';
import { POLICIES } from '../campaign/policies.js';
import { longestFirst, type CriticalInstant, type LoadedFlow, type Scenario } from './critical-instant.js';
import { aimedFault } from './subject.js';

const VICTIMS_TRIED = 3;
const BASE_ID_BITS = 11;
const AIMABLE_FIELDS = FIELDS.filter((field) => field !== 'sof');

function isSameAim(a: AimedFault, b: AimedFault): boolean {
  return JSON.stringify({ ...a, repeat: 1 }) === JSON.stringify({ ...b, repeat: 1 });
}

/** Two identical faults would hit the same bit of one frame, so they become one fault that repeats. */
function withFault(faults: AimedFault[], added: AimedFault): AimedFault[] {
  const same = faults.find((fault) => isSameAim(fault, added));
  return same
    ? faults.map((fault) => (fault === same ? { ...same, repeat: same.repeat + 1 } : fault))
    : [...faults, added];
}

function withoutFault(faults: AimedFault[], removed: AimedFault): AimedFault[] {
  return faults
    .map((fault) => (fault === removed ? { ...fault, repeat: fault.repeat - 1 } : fault))
    .filter(({ repeat }) => repeat > 0);
}

export class Moves {
  constructor(
    private readonly campaign: Campaign,
    private readonly instant: CriticalInstant,
    private readonly budget: { faults: number; lengthBits: number },
    private readonly random: Random,
  ) {}

  /** The likeliest places for one more fault. `endUs` is when the worst instance now ends. */
  withOneMoreFault(scenario: Scenario, endUs: number): Scenario[] {
    const { level, target } = this.instant;
    const survivors = longestFirst(level.filter((flow) => this.survivesAnotherError(flow, scenario)));
    // The message's own frame is worth a try, since higher ones that come meanwhile overtake it.
    const victims = survivors.filter((flow, index) => index < VICTIMS_TRIED || flow === target);
    const faults = [...victims, ...(scenario.blocker ? [scenario.blocker] : [])].flatMap((flow) =>
      this.atLastBit(flow),
    );
    return [
      ...faults.map((fault) => ({ ...scenario, faults: withFault(scenario.faults, fault) })),
      ...this.inversions(scenario, endUs),
    ];
  }

  /** A small random change, which may find what the guided steps miss. */
  varied(scenario: Scenario): Scenario {
    const { level, lower, target, instantUs, durationUs } = this.instant;
    const draw = this.random.fraction();
    if (this.budget.faults > 0 && draw < 0.7) return this.withMovedFault(scenario);
    if (draw > 0.9 && lower.length > 0) return { ...scenario, blocker: this.pick(lower) };
    if (draw > 0.8 && level.some(({ jitterUs }) => jitterUs > 0))
      return { ...scenario, seed: this.random.nextUint32() };
    const delayUs = this.random.integer(0, Math.min(target.periodUs, durationUs - instantUs));
    return { ...scenario, delaysUs: new Map(scenario.delaysUs).set(this.pick(level).rank, delayUs) };
  }

  /** Under `wcter` a frame that is hit too often is dropped, and so delays nobody. */
  private survivesAnotherError(flow: LoadedFlow, { faults }: Scenario): boolean {
    const { set, policies } = this.campaign;
    const receptions = set.nodes.filter((node) => node !== flow.node).map((node) => criticalityOf(flow.message!, node));
    const hits = faults.reduce((sum, { target, repeat }) => sum + (target?.id === flow.id ? repeat : 0), 0);
    return hits < (POLICIES[policies[0]!].retries(receptions) ?? Infinity);
  }

  /**
   * A sender that sees its last bit overwritten sends the whole frame again. A long fault on all also holds the bus.
   */
  private atLastBit(flow: LoadedFlow): AimedFault[] {
    const aim = { field: 'eof', bit: EOF_BITS - 1, level: 'dominant' } as const;
    const { lengthBits } = this.budget;
    const short = aimedFault(flow.node, flow, aim);
    return lengthBits === 1
      ? [short]
      : [short, aimedFault(WHOLE_BUS, flow, { ...aim, lengthBits: [lengthBits, lengthBits] })];
  }

  /** The sender misreads the first recessive bit of its identifier, and yields to a long frame of lower priority. */
  private inversions(scenario: Scenario, endUs: number): Scenario[] {
    const { target, lower, bitUs } = this.instant;
    const leadingZeros = ({ wire }: LoadedFlow): number =>
      Math.clz32(wire.extended ? wire.id >>> 18 : wire.id) - (32 - BASE_ID_BITS);
    const bit = leadingZeros(target);
    const rivals = lower.filter((flow) => flow.node !== target.node && leadingZeros(flow) === bit);
    const rival = longestFirst(rivals).find((flow) => flow !== scenario.blocker && !scenario.waiting.includes(flow));
    if (!rival || bit >= BASE_ID_BITS) return [];
    const fromUs = Math.max(0, Math.floor(endUs - target.lengthBits * bitUs));
    const fault = aimedFault(target.node, target, { field: 'id', bit, level: 'dominant', fromUs });
    return [{ ...scenario, waiting: [...scenario.waiting, rival], faults: [...scenario.faults, fault] }];
  }

  private withMovedFault(scenario: Scenario): Scenario {
    const { level, target, instantUs, durationUs } = this.instant;
    const { faults, blocker, waiting } = scenario;
    const isSpent = faults.reduce((sum, { repeat }) => sum + repeat, 0) >= this.budget.faults;
    const victim = this.pick([this.pick(level), blocker ?? target, this.pick([target, ...waiting])]);
    const shape = { extended: victim.wire.extended, size: victim.size };
    const field = this.pick(AIMABLE_FIELDS.filter((name) => fieldLengthBits(name, shape) > 0));
    const lengthBits = this.pick([this.budget.lengthBits, this.random.integer(1, this.budget.lengthBits)]);
    const fault = aimedFault(this.pick([target.node, this.pick([WHOLE_BUS, ...this.campaign.set.nodes])]), victim, {
      field,
      bit: this.random.integer(0, fieldLengthBits(field, { ...shape, extended: victim.extended }) - 1),
      level: lengthBits > 1 ? this.pick(LEVELS) : 'invert',
      lengthBits: [lengthBits, lengthBits],
      fromUs: this.pick([0, 0, this.random.integer(instantUs, durationUs)]),
    });
    return { ...scenario, faults: withFault(isSpent ? withoutFault(faults, this.pick(faults)) : faults, fault) };
  }

  private pick<T>(items: readonly T[]): T {
    return items[this.random.integer(0, items.length - 1)]!;
  }
}
