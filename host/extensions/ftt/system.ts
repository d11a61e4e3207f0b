// The FTT-CAN design of a campaign's messages.
import type { Traffic } from '../../campaign/campaign.js';
import { formatTime } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import type { Message, MessageSet } from '../../messages/message-set.js';
import { describeId } from '../../messages/wording.js';
import { bitsIn, design, microsecondsFor, type Design, type DesignGoal } from '../../model/ftt/design.js';
import { inSchedulingOrder, workloadOf } from '../../model/ftt/streams.js';
import type { Workload } from '../../model/ftt/workload.js';
import { canEncode, MAX_COPIES, MAX_REPLICATED, MAX_STREAMS } from '../../protocols/ftt/trigger.js';
import type { FttSettings } from './settings.js';

export interface FttSystem {
  goal: DesignGoal;
  /** The synchronous messages, in the order of the workload and of the design's responses. */
  messages: Message[];
  workload: Workload;
  design: Design;
}

/** What `canrig analyze` and a campaign both have. */
export type Source = Pick<Traffic, 'set' | 'bitrate' | 'dataBitrate' | 'placeOf'>;

function refuseMessage(set: MessageSet, message: Message, problem: string, fix: string): InputError {
  return new InputError({ file: set.file, line: message.line }, `${describeId(message)} ${problem}`, fix);
}

const OR_ASYNCHRONOUS = 'or list the message under asynchronous';

function synchronousMessages({ set, placeOf }: Source, { asynchronous, cycle }: FttSettings): Message[] {
  // The analysis has one bit error rate, for the nominal bit rate, and the boards' FTT-CAN sends only classic frames.
  const fd = set.messages.find((message) => message.fd);
  if (fd) throw refuseMessage(set, fd, 'is a CAN FD frame, and FTT-CAN works on classic frames only', 'exclude it');
  const place = placeOf('protocol', 'asynchronous');
  const unknown = asynchronous.find((id) => !set.messages.some((message) => message.id === id));
  if (unknown !== undefined) throw new InputError(place, `${set.file} has no id ${unknown}`, 'list ids of the set');
  const messages = set.messages.filter(({ id }) => !asynchronous.includes(id));
  if (messages.length === 0)
    throw new InputError(place, 'no synchronous message is left', 'FTT-CAN needs a periodic one');
  for (const message of messages) {
    if (message.periodUs < cycle) {
      throw refuseMessage(
        set,
        message,
        `has a period below the cycle of ${formatTime(cycle)}`,
        `shorten the cycle, ${OR_ASYNCHRONOUS}`,
      );
    }
    if (message.jitterUs > 0) {
      throw refuseMessage(
        set,
        message,
        'has a jitter, but the master releases it with a cycle',
        `remove that, ${OR_ASYNCHRONOUS}`,
      );
    }
  }
  return messages;
}

export function designSystem(source: Source, settings: FttSettings): FttSystem {
  const { bitrate } = source;
  const goal: DesignGoal = {
    bitrate,
    cycleUs: settings.cycle,
    ber: settings.ber,
    unreliability: settings.unreliability,
    errorFrameBits: settings.errorFrameBits,
    guardUs: settings.guard,
    edf: settings.scheduler === 'edf',
    windowUs: settings.window,
    serverErrors: settings.server?.errors,
    serverPeriodUs: settings.server?.period,
  };
  const messages = inSchedulingOrder(synchronousMessages(source, settings), settings.scheduler === 'rate-monotonic');
  const workload = workloadOf(messages, goal.cycleUs, source);
  const made = design(workload, goal);
  if (settings.window !== undefined && bitsIn(settings.window, bitrate) > made.roomBits) {
    throw new InputError(
      source.placeOf('protocol', 'window'),
      'the window leaves no room in the cycle for the trigger, TM_Ret, the guard and error frames',
      made.roomBits > 0 ? `use at most ${formatTime(microsecondsFor(made.roomBits, bitrate))}` : 'lengthen the cycle',
    );
  }
  // The streams that pass admission may wait longer than any that has a bound in the whole set.
  const longestCycles = workload.streams.reduce((most, { deadlineCycles }) => Math.max(most, deadlineCycles), 0);
  const horizonCycles = settings.admission && !made.schedulable ? longestCycles + 1 : made.horizonCycles;
  return { goal, messages, workload, design: { ...made, horizonCycles } };
}

/** Why boards cannot run a design that can still be analysed. */
export function obstaclesTo({ messages, workload, design, goal }: FttSystem, { set, placeOf }: Source): InputError[] {
  const { repLevel } = design.recovery;
  const at = (key: string, problem: string, fix: string): InputError =>
    new InputError(placeOf('protocol', key), problem, fix);
  const relax = 'lower ber or raise unreliability';
  const offGrid = (['period', 'offset'] as const).map((key) => {
    const message = messages.find((each) => (each[`${key}Us`] ?? 0) % goal.cycleUs !== 0);
    const problem = `has ${key === 'period' ? 'a' : 'an'} ${key} that is no multiple of the cycle of ${formatTime(goal.cycleUs)}`;
    return message && refuseMessage(set, message, problem, `choose a cycle that divides it, ${OR_ASYNCHRONOUS}`);
  });
  return [
    messages.length > MAX_STREAMS &&
      at(
        'name',
        `the trigger message has ${MAX_STREAMS} bits, for ${messages.length} synchronous messages`,
        'list some under asynchronous, or exclude them',
      ),
    ...offGrid,
    design.beyondMethod &&
      at('ber', 'at this bit error rate a window holds more errors than the method can take', relax),
    !canEncode(repLevel) &&
      at(
        'ber',
        `the replica levels are ${repLevel.join('-')}, and TM_Ret holds up to ${MAX_COPIES} copies of ${MAX_REPLICATED} messages`,
        relax,
      ),
    design.windowBits < workload.longestFrameBits &&
      (goal.windowUs === undefined
        ? at('cycle', 'the cycle has no room for the longest frame beside the trigger', 'lengthen it')
        : at('window', 'the window is shorter than the longest frame', 'lengthen it')),
  ].filter((obstacle) => obstacle instanceof InputError);
}
