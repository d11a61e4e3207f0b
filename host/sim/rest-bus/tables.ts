// The rest bus's tables on a virtual node, and the requests that fill them. REST-BUS.md.
import { Refusal } from '../../../firmware-protocol/codec.js';
import type { Args } from '../../../firmware-protocol/commands.js';
import { alterationSlots } from '../../../firmware-protocol/rest-bus.js';
import { isLegalSize } from '../../can/frame.js';
import { fitsIn } from '../../protocols/e2e/bit-range.js';
import {
  checksumBytes,
  MAX_COUNTER_BITS,
  type BitRange,
  type Checksum,
  type Protection,
} from '../../protocols/e2e/rule.js';
import type { Handlers } from '../boards/board.js';
import type { BoardServices } from '../boards/node-protocol.js';
import { bitRangeOf, type RestEntries, type SignalChange } from './payload.js';

const MAX_COUNTER_STEP = 0xffff;

export class RestBusTables {
  private changes: SignalChange[] = [];
  private alterations: Args<'alter'>[] = [];
  private protections = new Map<number, Protection>();

  readonly handlers: Handlers = {
    step: (step) => this.storeChange(step),
    ramp: (ramp) => {
      if (ramp.float && ramp.len !== 32 && ramp.len !== 64) throw new Refusal('field', 'len');
      return this.storeChange(ramp);
    },
    counter: ({ i, modulus, ...bits }) => {
      const range = checkedRange(bits, this.message(i, 'i'));
      if (range.lengthBits > MAX_COUNTER_BITS) throw new Refusal('field', 'len');
      if (modulus > 2 ** range.lengthBits) throw new Refusal('field', 'modulus');
      return this.protect(i, { counter: { ...range, modulus } });
    },
    checksum: (request) => {
      const checksum = checksumOf(request);
      if (checksum.byte + checksumBytes(checksum) > this.message(request.i, 'i').size)
        throw new Refusal('field', 'byte');
      return this.protect(request.i, { checksum });
    },
    alter: (alteration) => {
      const { tx, first, end = Infinity, kind, value = 0 } = alteration;
      const message = this.sendings()[tx];
      if (!message) throw new Refusal('field', 'tx');
      const { fd } = message;
      if (end < first) throw new Refusal('field', 'end');
      if (kind === 'size' ? !isLegalSize(value, fd) : kind === 'counter' && value > MAX_COUNTER_STEP)
        throw new Refusal('field', 'value');
      return this.board.storeLive(
        this.alterations,
        alteration,
        () => this.alterNow(alteration),
        alterationSlots(this.board.slots),
      );
    },
  };

  constructor(
    private readonly board: BoardServices,
    private readonly sendings: () => readonly Args<'tx'>[],
    private readonly alterNow: (alteration: Args<'alter'>) => void,
  ) {}

  clear(): void {
    this.changes = [];
    this.alterations = [];
    this.protections = new Map();
  }

  /** What the tables hold for one `tx` slot, or undefined if that is nothing. */
  entriesOf(slot: number): RestEntries | undefined {
    const changes = this.changes.filter(({ tx }) => tx === slot);
    const alterations = this.alterations.filter(({ tx }) => tx === slot);
    const protection = this.protections.get(slot);
    return protection || changes.length + alterations.length > 0
      ? { changes, alterations, protection: protection ?? {} }
      : undefined;
  }

  private message(slot: number, key: 'i' | 'tx'): Args<'tx'> {
    this.board.requireIdle();
    const message = this.sendings()[slot];
    if (!message) throw new Refusal('field', key);
    return message;
  }

  private storeChange(change: SignalChange): object {
    checkedRange(change, this.message(change.tx, 'tx'));
    return this.board.store(this.changes, change);
  }

  private protect(slot: number, part: Protection): object {
    this.protections.set(slot, { ...this.protections.get(slot), ...part });
    return {};
  }
}

function checkedRange(bits: Pick<SignalChange, 'bit' | 'len' | 'big'>, { size }: Args<'tx'>): BitRange {
  const range = bitRangeOf(bits);
  if (!fitsIn(range, size)) throw new Refusal('field', 'bit');
  return range;
}

function checksumOf({ kind, byte, key = 0, mode = 'both', ids0, ids8 }: Args<'checksum'>): Checksum {
  const zeros = new Uint8Array(8);
  if (kind === 'profile-1') return { kind, byte, dataId: key, mode };
  if (kind === 'profile-2') return { kind, byte, dataIds: [...(ids0 ?? zeros), ...(ids8 ?? zeros)] };
  return kind === 'profile-5' ? { kind, byte, dataId: key } : { kind, byte, start: key & 0xff };
}
