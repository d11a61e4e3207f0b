// The record has no bit trace. These bits are rebuilt from a logged frame and the recorded position of a fault.
import { CRC_ERROR, FORM_ERROR, FrameDecoder, MORE, STUFF_ERROR } from '../../can/decoder.js';
import { DOMINANT, fieldAt, RECESSIVE, type Field } from '../../can/fields.js';
import type { Frame } from '../../can/frame.js';
import { WireFrame } from '../../can/wire-frame.js';
import type { InjectedFault } from '../../record/results.js';
import type { Attempt, Episode } from './episode.js';

export interface Bit {
  /** On the bus. */
  level: number;
  /** On the disturbed receive path. */
  seen: number;
  faulted: boolean;
  stuffed: boolean;
  /** A stuff bit has the field of the bit before it. */
  field: Field;
}

export interface HitBits {
  attempt: Attempt;
  fault: InjectedFault;
  /** From SOF, for as long as the level of the bus follows from the record. */
  bits: Bit[];
  /** The error that a receiver on the disturbed path finds, and at which bit. */
  detected?: { error: string; wireBit: number };
}

const ERRORS = new Map([
  [STUFF_ERROR, 'stuff error'],
  [FORM_ERROR, 'form error'],
  [CRC_ERROR, 'CRC error'],
]);

/** A frame as a healthy bus carries it, acknowledged. */
export function bitsOf(frame: Frame): Bit[] {
  const wire = new WireFrame().load(frame);
  wire.levels[wire.ackSlot] = DOMINANT;
  const shape = { extended: frame.extended, size: frame.data.length };
  let position = -1;
  return Array.from(wire.levels.subarray(0, wire.length), (level, index) => {
    const stuffed = wire.stuffed[index] === 1;
    if (!stuffed) position++;
    return { level, seen: level, faulted: false, stuffed, field: fieldAt(position, shape)!.field };
  });
}

/** A broken attempt had the content of its retransmission, unless the sender gave that instance up. */
function frameOf(attempt: Attempt, { attempts }: Episode): Frame | undefined {
  const { frame, message, outcome, startUs } = attempt;
  if (frame || !message || outcome !== 'broken') return frame;
  const next = attempts.find((other) => other.message === message && other.frame && other.startUs > startUs);
  if (!next || message.dropped + message.wiped === 0) return next?.frame;
  // Two instances are a period apart, less the longest that one has waited.
  return next.endUs - startUs < message.periodUs - (message.measuredUs ?? Infinity) ? next.frame : undefined;
}

function disturb(bits: Bit[], { wireBit, lengthBits, level }: InjectedFault): void {
  for (const bit of bits.slice(wireBit, wireBit! + lengthBits)) {
    bit.faulted = true;
    bit.seen = level === 'invert' ? bit.level ^ 1 : level === 'dominant' ? DOMINANT : RECESSIVE;
  }
}

function detect(bits: Bit[]): HitBits['detected'] {
  const decoder = new FrameDecoder();
  decoder.start();
  for (let wireBit = 1; wireBit < bits.length; wireBit++) {
    const outcome = decoder.push(bits[wireBit]!.seen);
    if (outcome === MORE) continue;
    const error = ERRORS.get(outcome);
    return error ? { error, wireBit } : undefined;
  }
  return undefined;
}

/** The bits of an attempt that a fault hit, if its frame is known. */
export function rebuildBits(attempt: Attempt, episode: Episode): HitBits | undefined {
  const frame = frameOf(attempt, episode);
  if (!frame) return undefined;
  const bits = bitsOf(frame);
  const changes = (fault: InjectedFault): boolean => {
    const trial = bitsOf(frame);
    disturb(trial, fault);
    return trial.some(({ level, seen }) => level !== seen);
  };
  const fault = attempt.faults.find(changes) ?? attempt.faults[0];
  const hit = fault && bits[fault.wireBit!];
  // The injector names the field of every bit but a stuff bit. If it saw another, this is not the frame that it hit.
  if (!fault || !hit || fault.field !== (hit.stuffed ? undefined : hit.field)) return undefined;
  const others = attempt.faults.filter((other) => other.node !== fault.node && changes(other));
  for (const same of attempt.faults.filter(({ node }) => node === fault.node)) disturb(bits, same);
  const misread = bits.findIndex(({ level, seen }) => level !== seen);
  // A node that drives the bit compares it at once: the sender, any contender in arbitration, a receiver in the ACK
  // slot.
  const driven =
    misread >= 0 &&
    (['bus', attempt.message?.node].includes(fault.node) || ['sof', 'id', 'ack'].includes(bits[misread]!.field));
  const detected = driven ? undefined : detect(bits);
  if (attempt.outcome === 'sent') return { attempt, fault, bits, detected };
  const own = detected?.wireBit ?? (misread < 0 ? fault.wireBit! : misread);
  const last = Math.min(own, ...others.map(({ wireBit }) => wireBit!));
  return { attempt, fault, bits: bits.slice(0, last + 1), detected: last === own ? detected : undefined };
}

/** The hit that mattered most: one that broke the message itself, then one that broke another frame, then any. */
export function chooseHit(episode: Episode): HitBits | undefined {
  const weight = ({ outcome, message }: Attempt): number =>
    (outcome === 'broken' ? 2 : 0) + (message === episode.message ? 1 : 0);
  for (const attempt of episode.attempts.toSorted((a, b) => weight(b) - weight(a))) {
    const hit = rebuildBits(attempt, episode);
    if (hit) return hit;
  }
  return undefined;
}
