// Small real runs, each of which shows one fact of a bench's wiring.
import type { Logger } from 'pino';
import { BenchError, orBenchError } from '../bench/bench-error.js';
import type { Bench, BenchNode } from '../bench/bench.js';
import type { GateDriver } from '../bench/drivers/gate-driver.js';
import type { InjectorProgram } from '../bench/drivers/injector-driver.js';
import type { NodeProgram } from '../bench/drivers/node-driver.js';
import { byPriority, type Identifier } from '../can/identifier.js';
import type { BoardChain, Totals } from '../judge/totals.js';
import { LAYOUTS, wireIdentifier } from '../protocols/rid.js';
import { driveCase } from '../run/drive.js';
import { MonitorWatch } from '../judge/monitor-watch.js';

export const PROBE_FRAMES = 5;
const PROBE_FAULTS = 5;
/** Longer than an error frame and its intermission. */
const FAULT_GAP_BITS = 64;
/** Gives the test frames an identifier of low priority that is not among those of diagnostics. */
const FIRST_RID = 104;
/** No stuff bits, so a fault in it is placed exactly. */
const PAYLOAD = new Uint8Array(8).fill(0x55);
const DEFAULT_BITRATE = 250e3;

export interface ProbeOptions {
  /** The default is 250 kbit/s, or what the slowest board can follow. */
  bitrate?: number;
  log: Logger;
  signal?: AbortSignal;
}

export interface Reach {
  /** The nodes that did not get every frame. */
  unreached: string[];
  retransmissions: number;
  observed?: MonitorWatch;
}

export class Prober {
  readonly bitrate: number;
  /** The identifier of the test frames: a RID, so that gates know it, which no declared device sends. */
  readonly id: Identifier;
  private readonly rid: number;
  private readonly periodUs: number;
  private readonly durationUs: number;

  constructor(
    private readonly bench: Bench,
    private readonly options: ProbeOptions,
  ) {
    this.bitrate = options.bitrate ?? Math.min(DEFAULT_BITRATE, ...bench.boards.map(({ greeting }) => greeting.rate));
    const idOf = (rid: number): Identifier => wireIdentifier(rid, LAYOUTS.standard, { id: 0, extended: false });
    const taken = [...bench.devices.values()].flat();
    let rid = FIRST_RID;
    while (rid > 1 && taken.some((message) => byPriority(message, idOf(rid)) === 0)) rid--;
    this.rid = rid;
    this.id = idOf(rid);
    this.periodUs = Math.max(20_000, this.bitsUs(1000));
    this.durationUs = PROBE_FRAMES * this.periodUs;
  }

  /** An empty run with every board. Returns each node's clock error, as a fraction of the injector's time. */
  async sync(): Promise<Map<string, number>> {
    const totals = await orBenchError(this.run(this.bench.nodes.map(({ name }) => this.chain(name))));
    if (!(totals instanceof BenchError)) {
      return new Map(totals.chains.map(({ program, markUs }) => [program.name, markUs / this.durationUs - 1]));
    }
    const unstarted: string[] = [];
    for (const board of this.bench.boards) {
      const { run, t } = await board.ping();
      if (run !== 0 && t === 0) unstarted.push(board.label);
    }
    if (unstarted.length === 0 || this.options.signal?.aborted) throw totals;
    const where = unstarted.length >= this.bench.boards.length - 1 ? 'at the injector' : 'from the injector to there';
    throw new BenchError(`no start pulse reached ${unstarted.join(', ')}; check the sync wire and its ground ${where}`);
  }

  /** One node sends, and all others listen. */
  async reach(sender: string, watched: boolean): Promise<Reach> {
    const observed = watched ? new MonitorWatch([this.id], this.bench.devices) : undefined;
    const { chains } = await this.run(this.traffic(sender), [], observed);
    const unreached = chains.filter(({ node }) => node.rx.some(({ frames }) => frames < PROBE_FRAMES));
    const { retries } = chains.find(({ program }) => program.name === sender)!.node.tx[0]!;
    return { unreached: unreached.map(({ program }) => program.name), retransmissions: retries, observed };
  }

  /** Whether anything acknowledges a node that is alone on the bus while the monitor listens. */
  async acknowledgedAlone(sender: string): Promise<boolean> {
    const alone = this.chain(sender, { tx: [this.sending()], mode: { single: true, recover: true } });
    const { chains } = await this.run([alone], [], new MonitorWatch([this.id], this.bench.devices));
    return chains[0]!.node.tx[0]!.sent > 0;
  }

  /**
   * The nodes that a channel disturbs. On an idle bus a dominant bit makes that node flag an error first, and the others
   * answer with theirs. A receiver that sees a dominant bit after its own flag adds 8 to its counter (CAN 2.0, fault
   * confinement, rule 2), so each fault costs it 9 and the others 1.
   */
  async disturbedBy(channel: number): Promise<string[]> {
    const fault = { ...this.fault(channel, 1), burst: PROBE_FAULTS, gap: this.bitsUs(FAULT_GAP_BITS) };
    const { chains } = await this.run(
      this.bench.nodes.map(({ name }) => this.chain(name)),
      [{ ...fault, from: this.periodUs }],
    );
    return chains.filter(({ node }) => node.status.maxrec > 3 * PROBE_FAULTS).map(({ program }) => program.name);
  }

  /** Whether a gate keeps a node's error flags off the bus: the gate sees the errors, and the sender meets no flag. */
  async guards(gate: GateDriver, node: BenchNode): Promise<boolean> {
    const sender = this.bench.nodes.find(({ name }) => name !== node.name)!.name;
    const chains = this.traffic(sender);
    chains.find(({ name }) => name === node.name)!.gate.entries = [
      { rid: this.rid, extended: false, size: 8, allow: 0 },
    ];
    const stuffError = { ...this.fault(node.channel, 8), id: this.id, field: 'data', bit: 8, repeat: 2 } as const;
    const nodes = this.bench.nodes.map((each) => ({ ...each, gate: each.name === node.name ? gate : undefined }));
    const totals = await this.run(chains, [stuffError], undefined, { ...this.bench, nodes });
    const of = (name: string): (typeof totals.chains)[number] =>
      totals.chains.find(({ program }) => program.name === name)!;
    return of(node.name).gate[0]!.gated > 0 && of(sender).node.errors.bit === 0;
  }

  /** The first of some gates that guards a node. */
  async findGate(node: BenchNode, gates: GateDriver[]): Promise<GateDriver | undefined> {
    for (const gate of gates) if (await this.guards(gate, node)) return gate;
    return undefined;
  }

  private bitsUs(bits: number): number {
    return Math.ceil((bits * 1e6) / this.bitrate);
  }

  private fault(ch: number, len: number): Omit<InjectorProgram[number], 'burst' | 'gap' | 'bit' | 'repeat'> {
    return { ch, level: 'dominant', len, maxlen: len, seed: 0, from: 0 };
  }

  private frames(): NodeProgram['rx'][number] {
    return { id: this.id, size: PAYLOAD.length, period: this.periodUs, offset: 0, seed: 0, data: PAYLOAD };
  }

  private sending(): NodeProgram['tx'][number] {
    return { ...this.frames(), deadline: this.durationUs, jitter: 0 };
  }

  private traffic(sender: string): BoardChain[] {
    return this.bench.nodes.map(({ name }) =>
      this.chain(name, name === sender ? { tx: [this.sending()] } : { rx: [this.frames()] }),
    );
  }

  private chain(name: string, tables: Partial<NodeProgram> = {}): BoardChain {
    return {
      name,
      node: { mode: { single: false, recover: true }, tx: [], rx: [], crashes: [], ...tables },
      gate: { layout: { extended: false, count: this.rid + 1 }, entries: [] },
    };
  }

  private async run(
    chains: BoardChain[],
    injector: InjectorProgram = [],
    observed?: MonitorWatch,
    bench = this.bench,
  ): Promise<Totals<BoardChain>> {
    const { bitrate, durationUs } = this;
    const program = { chains, injector, drainUs: durationUs };
    const totals = await driveCase(bench, program, { ...this.options, bitrate, durationUs, observed, onEvent() {} });
    if (!totals) throw new BenchError('interrupted');
    return totals;
  }
}
