import { Refusal } from '../../../firmware-protocol/codec.js';
import {
  FD_CAPABILITY,
  LIVE_CAPABILITY,
  MAX_CRASHES,
  type Args,
  type Greeting,
} from '../../../firmware-protocol/commands.js';
import { BLOCK_BYTES, REST_BUS_CAPABILITY } from '../../../firmware-protocol/rest-bus.js';
import { dataFrame, fdFrame, isLegalSize } from '../../can/frame.js';
import { VirtualBoard, type BoardOptions, type Handlers } from './board.js';
import type { Bus } from '../bus.js';
import type { Controller } from '../controller.js';
import { DefectiveNode, mishandlesController } from '../node/defective-node.js';
import { releaseTiming, type Defects } from '../node/defects.js';
import { Node, type NodeSetup } from '../node/node.js';
import { sharedInboxesOn } from '../node/shared-inboxes.js';
import { RestBusTables } from '../rest-bus/tables.js';
import type { NodeProtocol, NodeProtocolFactory } from './node-protocol.js';

/** How a virtual node's firmware and crystal behave. */
export interface NodeTraits extends Defects {
  driftPpm?: number;
  /** Each release is late by up to this much, and the greeting says so. */
  latencyUs?: number;
}

type Tables = Pick<NodeSetup, 'mode' | 'tx' | 'rx' | 'crashes'>;

function emptyTables(): Tables {
  return { mode: { single: false, recover: true }, tx: [], rx: [], crashes: [] };
}

function checkedMessage<T extends Args<'tx'> | Args<'rx'>>(message: T): T {
  if (!isLegalSize(message.size, message.fd)) throw new Refusal('field', 'size');
  if ('brs' in message && message.brs && !message.fd) throw new Refusal('field', 'brs');
  if (message.data && message.data.length !== message.size) throw new Refusal('field', 'data');
  return message;
}

/** A virtual node board. */
export class NodeBoard extends VirtualBoard {
  private tables = emptyTables();
  private node: Node | undefined;
  private runsProtocol = false;
  /** The number of the last `send` that was taken. */
  private lastSent: number | undefined;

  private readonly restBus = new RestBusTables(
    this,
    () => this.tables.tx,
    (alteration) => this.alterNow(alteration),
  );
  private readonly protocols: NodeProtocol[];

  protected override readonly capabilities: string[];
  protected readonly handlers: Handlers = {
    mode: (mode) => {
      this.requireIdle();
      this.tables.mode = mode;
      return {};
    },
    tx: (message) => this.store(this.tables.tx, checkedMessage(message)),
    rx: (message) => {
      if (message.period === 0) throw new Refusal('field', 'period');
      return this.store(this.tables.rx, checkedMessage(message));
    },
    payload: ({ i, table, data }) => {
      this.requireIdle();
      const message = this.slotOf<Args<'rx'>>(this.tables[table], i);
      this.tables[table][i] = checkedMessage({ ...message, data });
      return {};
    },
    crash: (crash) => {
      if ((crash.restart ?? Infinity) <= crash.at) throw new Refusal('field', 'restart');
      return this.store(this.tables.crashes, crash, MAX_CRASHES);
    },
    txstat: ({ i }) => this.slotOf(this.node?.outboxes, i).readTotals(),
    hist: ({ i, from }) => this.slotOf(this.node?.outboxes, i).readHistogram(from),
    rxstat: ({ i }) => this.slotOf(this.node?.inboxes, i).totals,
    nodestat: () => this.started(this.node).readStatus(),
    errstat: () => this.started(this.node).controller.detected,
    ...this.restBus.handlers,
    set: (bits) => {
      const outbox = this.slotOf(this.plainNode().outboxes, bits.i);
      if (BLOCK_BYTES * bits.block >= this.slotOf(this.tables.tx, bits.i).size) throw new Refusal('field', 'block');
      outbox.setBits(bits);
      return {};
    },
    send: (request) => ({ taken: this.sendNow(request) }),
  };

  constructor(
    private readonly traits: BoardOptions & NodeTraits,
    protocols: readonly NodeProtocolFactory[],
  ) {
    super(traits);
    this.protocols = protocols.map((create) => create(this));
    this.capabilities = [
      FD_CAPABILITY,
      ...this.protocols.map(({ capability }) => capability),
      REST_BUS_CAPABILITY,
      LIVE_CAPABILITY,
    ];
    Object.assign(this.handlers, ...this.protocols.map(({ handlers }) => handlers));
  }

  /** The controller of the run in progress. */
  get controller(): Controller | undefined {
    return this.state === 'running' ? this.node?.controller : undefined;
  }

  protected describe(): Pick<Greeting, 'role' | 'lag'> {
    return { role: 'node', lag: this.traits.latencyUs ?? 0 };
  }

  protected clearTables(): void {
    this.tables = emptyTables();
    this.node = this.lastSent = undefined;
    this.restBus.clear();
    for (const protocol of this.protocols) protocol.clear();
  }

  protected override checkArm({ drate }: Args<'arm'>): void {
    if (drate === undefined && this.tables.tx.some(({ fd }) => fd)) throw new Refusal('field', 'drate');
  }

  protected begin(bus: Bus, arm: Args<'arm'>): void {
    const { traits } = this;
    const setup = { ...this.tables, arm, timing: releaseTiming(traits.latencyUs ?? 0, traits), defects: traits };
    for (const protocol of this.protocols) this.node ??= protocol.begin(setup, bus);
    this.runsProtocol = this.node !== undefined;
    const plain = { ...setup, restEntries: setup.tx.map((_, slot) => this.restBus.entriesOf(slot)) };
    if (mishandlesController(traits)) this.node ??= new DefectiveNode(plain, this, bus);
    this.node ??= new Node(plain, this, (values) => this.emit({ name: 'state', values }), sharedInboxesOn(bus));
    bus.addAlarm(this.node);
  }

  protected halt(): void {
    this.node!.halt();
  }

  protected get finished(): boolean {
    return this.node!.done;
  }

  private plainNode(): Node {
    return this.started(this.state === 'running' && !this.runsProtocol ? this.node : undefined);
  }

  private alterNow(alteration: Args<'alter'>): void {
    if (!this.plainNode().alter(alteration)) throw new Refusal('field', 'first');
  }

  private sendNow({ n, id, data, fd, brs = false }: Args<'send'>): boolean {
    const node = this.plainNode();
    if (fd && this.armed?.drate === undefined) throw new Refusal('field', 'fd');
    if (brs && !fd) throw new Refusal('field', 'brs');
    if (!isLegalSize(data.length, fd)) throw new Refusal('field', 'data');
    const taken = n === this.lastSent || node.sendNow(fd ? fdFrame(id, data, brs) : dataFrame(id, data));
    if (taken) this.lastSent = n;
    return taken;
  }
}
