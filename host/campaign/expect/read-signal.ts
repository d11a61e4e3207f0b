import { formatTime } from '../../can/units.js';
import { findSignal } from '../../messages/signals/find.js';
import { rawValueOf } from '../../messages/signals/raw-value.js';
import { signalNamed, type MessageLayout, type Signal, type SignalValue } from '../../messages/signals/signal.js';
import type { Entry } from './entry.js';
import type { Expectation, SignalCondition } from './expectation.js';
import { describeLimits, describeWindow } from './wording.js';

export function readSignalExpectation(entry: Entry): Expectation[] {
  const { layout, signal } = findSignal(entry.set, entry.required('signal', 'name one'), entry.placeOf('signal'));
  const { holds, words } = readHolds(entry, signal);
  const condition = { layout: { ...layout, signals: withMultiplexers(layout, signal) }, signal: signal.name, holds };
  const subject = `${layout.name}.${signal.name}`;
  const window = entry.window();
  const limitsUs = entry.keys.within;
  if (!limitsUs)
    return [{ kind: 'signal', name: `${subject} is ${words}${describeWindow(window)}`, condition, ...window }];

  const { fromUs, untilUs } = window;
  if (untilUs !== undefined && untilUs < fromUs + limitsUs[1]) {
    const fix = 'until says how long the value must then stay, so make it later than at and within together';
    throw entry.error('until', 'until comes before the time to react is over', fix);
  }
  const when = `${describeLimits(limitsUs)} ${limitsUs[0] > 0 ? 'after' : 'of'} ${fromUs > 0 ? formatTime(fromUs) : 'the start'}`;
  const stays = untilUs === undefined ? '' : `, and stays until ${formatTime(untilUs)}`;
  return [{ kind: 'reaction', name: `${subject} becomes ${words} ${when}${stays}`, condition, limitsUs, ...window }];
}

function readHolds(entry: Entry, signal: Signal): { holds: SignalCondition['holds']; words: string } {
  const { equals, range } = entry.keys;
  const unit = signal.unit && typeof equals !== 'string' ? ` ${signal.unit}` : '';
  if (range && equals !== undefined) throw entry.error('range', 'range does not go with equals', 'keep one');
  if (range) {
    for (const end of range) rawValueOf(signal, end, entry.placeOf('range'));
    return { holds: { range }, words: `${range[0]} to ${range[1]}${unit}` };
  }
  const value = entry.required('equals', 'give a value with equals, or [least, most] with range');
  const raw = rawValueOf(signal, value, entry.placeOf('equals'));
  return { holds: equalTo(signal, raw), words: `${value}${unit}` };
}

export function equalTo({ type, lengthBits }: Signal, raw: SignalValue): SignalCondition['holds'] {
  return { raw: String(type === 'float' && lengthBits === 32 ? Math.fround(Number(raw)) : raw) };
}

/** Without their lines, so that an edit elsewhere in the database does not make this another campaign. */
function withMultiplexers(layout: MessageLayout, signal: Signal): Signal[] {
  const multiplexer = signal.multiplexing && signalNamed(layout, signal.multiplexing.multiplexer);
  return [{ ...signal, line: undefined }, ...(multiplexer ? withMultiplexers(layout, multiplexer) : [])];
}
