import { NODE_STATES } from '../../../firmware-protocol/commands.js';
import { MAX_EXTENDED_ID } from '../../can/identifier.js';
import type { BoardOptions } from '../boards/board.js';
import type { Controller } from '../controller.js';
import type { BenchNode } from './firmware.js';
import { Mailboxes, type FrameWords } from './mailboxes.js';
import { WasmBoard, type WasmImage } from './wasm-board.js';

/** In the order of `Attempt` in node.h. */
const OUTCOMES = [undefined, 'sent', 'lost-arbitration', 'error', 'withdrawn'];
const ID_EXTENDED = 1 << 31;

/** The C firmware of a node, above the simulated controller. */
export class WasmNode extends WasmBoard implements BenchNode {
  private mailboxes = new Mailboxes(() => {});
  private phase: 'prepared' | 'joined' | 'left' = 'left';
  private held = false;

  constructor(image: WasmImage, options: BoardOptions) {
    super(options);
    this.boot(image, {
      can_prepare: (recovers) => void this.prepare(recovers === 1),
      can_join: () => void this.join(),
      can_leave: () => void this.leave(),
      can_load: (mailbox, id, dlc, low, high) =>
        void this.mailboxes.load(mailbox, { id: id & MAX_EXTENDED_ID, extended: id < 0, dlc, low, high }),
      can_withdraw: (mailbox) => void this.mailboxes.withdraw(mailbox),
      can_outcome: (mailbox) => this.takeOutcome(mailbox),
      can_status: (address) => void this.writeStatus(address),
      is_held: () => this.held,
    });
  }

  get controller(): Controller | undefined {
    return this.phase === 'joined' ? this.mailboxes.controller : undefined;
  }

  readonly holdLine = (held: boolean): void => {
    this.held = held;
    this.call('node_service');
  };

  private prepare(recovers: boolean): void {
    this.mailboxes = new Mailboxes((frame) => this.interrupt(frame));
    this.mailboxes.controller.recovers = recovers;
    this.phase = 'prepared';
    this.held = false;
  }

  private join(): void {
    if (this.phase === 'left') this.mailboxes.controller.switchOn();
    this.phase = 'joined';
  }

  private leave(): void {
    this.mailboxes.leaveBus();
    this.phase = 'left';
  }

  private interrupt(frame: FrameWords | undefined): void {
    // The firmware reads the status itself after what it did to the controller.
    if (this.inFirmware) return;
    if (!frame) return void this.call('node_service');
    const { id, extended, dlc, remote, low, high } = frame;
    this.call('node_receive', extended ? id | ID_EXTENDED : id, dlc, Number(remote), low, high);
  }

  private takeOutcome(mailbox: number): number {
    const outcome = this.mailboxes.outcomes[mailbox];
    this.mailboxes.outcomes[mailbox] = undefined;
    return OUTCOMES.indexOf(outcome);
  }

  /** In the order of `CanStatus` in node.h. */
  private writeStatus(address: number): void {
    const { counters, detected } = this.mailboxes.controller;
    const { state, transmit, receive, highestTransmit, highestReceive } = counters;
    const { bit, stuff, crc, form, ack, overload } = detected;
    const words = [NODE_STATES.indexOf(state), transmit, receive, highestTransmit, highestReceive];
    words.push(bit, stuff, crc, form, ack, overload);
    new Uint32Array(this.exports.memory.buffer, address, words.length).set(words);
  }
}
